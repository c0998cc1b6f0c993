!> The one way by which the library's text reaches a Fortran unit.
!>
!> In `print *, g01faf(...)` the program locks unit 6 before the call, and any use of that unit
!> from within would wait forever. Fortran has no way to ask, since `inquire` waits too. So
!> unit_probe.c has another thread inquire, and sees whether it comes back. Text that the unit
!> cannot take goes to standard error through C, since Fortran's unit for that may be busy too.
module nagreg_outlet
    use, intrinsic :: iso_c_binding, only: c_bool, c_char, c_int
    implicit none (type, external)
    private
    public :: wait_for_unit

    !> It serves for one call of the library. The next call may come from another statement.
    type, public :: outlet_type
        private
        !> A negative unit is silent.
        integer :: unit = -1
        logical :: is_busy = .false.
    contains
        procedure, non_overridable :: aim_at
        procedure, non_overridable :: write_line
        procedure, non_overridable :: write_lines
    end type outlet_type

    interface
        logical(c_bool) function unit_is_busy(unit) bind(c, name="nagreg_unit_is_busy")
            import :: c_bool, c_int
            implicit none (type, external)
            integer(c_int), value, intent(in) :: unit
        end function unit_is_busy

        subroutine print_error(text, length) bind(c, name="nagreg_print_error")
            import :: c_char, c_int
            implicit none (type, external)
            character(kind=c_char), intent(in) :: text(*)
            integer(c_int), value, intent(in) :: length
        end subroutine print_error
    end interface

contains

    !> The unit is probed only if it is a new one.
    subroutine aim_at(self, unit)
        class(outlet_type), intent(inout) :: self
        integer, intent(in) :: unit

        if (unit == self%unit) return
        self%unit = unit
        if (unit >= 0) self%is_busy = unit_is_busy(unit)
    end subroutine aim_at

    subroutine write_line(self, text)
        class(outlet_type), intent(in) :: self
        character(*), intent(in) :: text

        call self%write_lines([text], shortest=len(text))
    end subroutine write_line

    !> Write at once, so that the text can be read while a long call runs.
    subroutine write_lines(self, lines, shortest)
        class(outlet_type), intent(in) :: self
        character(*), intent(in) :: lines(:)
        !> Lines lose their last blanks, down to this length.
        integer, intent(in) :: shortest

        integer :: i, io_status

        if (self%unit < 0 .or. size(lines) == 0) return
        if (.not. self%is_busy) then
            ! One statement keeps the lines together. With a critical section instead, a thread
            ! could wait to enter it while holding the unit.
            write (self%unit, "(a)", iostat=io_status) &
                (lines(i)(:max(shortest, len_trim(lines(i)))), i=1, size(lines))
            if (io_status == 0) flush (self%unit, iostat=io_status)
            if (io_status == 0) return
        end if
        !$omp critical (nagreg_standard_error)
        do i = 1, size(lines)
            call print_error(lines(i), max(shortest, len_trim(lines(i))))
        end do
        !$omp end critical (nagreg_standard_error)
    end subroutine write_lines

    !> What the probe's thread does.
    subroutine wait_for_unit(unit) bind(c, name="nagreg_wait_for_unit")
        integer(c_int), value, intent(in) :: unit

        logical :: is_open
        integer :: io_status

        ! allow(unchecked-stat)
        inquire (unit, opened=is_open, iostat=io_status)
    end subroutine wait_for_unit
end module nagreg_outlet
