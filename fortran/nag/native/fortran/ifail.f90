!> NAG's `ifail` convention and the units for messages, with all else that the external
!> procedures share.
module nagreg_ifail
    use, intrinsic :: iso_c_binding, only: c_int
    use, intrinsic :: iso_fortran_env, only: error_unit, output_unit
    use nagreg_caller, only: caller_type
    use nagreg_integers, only: fits, require_32_bits
    use nagreg_kinds, only: wp
    use nagreg_outlet, only: outlet_type
    use nagreg_status, only: message_length, status_type, success
    use nagreg_width, only: ik
    implicit none (type, external)
    private
    public :: conclude, unit_of, write_to_unit
    public :: caller_type, ik, require_32_bits, status_type, wp

    !> As in NAG's library, these belong to the whole process. x04aaf and x04abf set them.
    integer(ik), public :: message_unit = output_unit, advisory_unit = output_unit

    !> NAG's messages have this margin, in records of at most 80 characters.
    character(*), parameter :: margin = " ** "
    integer, parameter :: line_length = 80 - len(margin)

    interface
        !> Unlike `stop`, this adds no text of its own. The program's units are still flushed.
        subroutine end_process(exit_status) bind(c, name="exit")
            import :: c_int
            implicit none (type, external)
            integer(c_int), value, intent(in) :: exit_status
        end subroutine end_process
    end interface

contains

    !> End a call as the entry value of `ifail` asks: 0 stops, below 0 reports, above 0 is silent.
    subroutine conclude(caller, routine, status, ifail)
        class(caller_type), intent(in) :: caller
        character(6), intent(in) :: routine
        type(status_type), intent(in) :: status
        integer(ik), intent(inout) :: ifail

        call caller%leave()
        if (status%code /= success .and. ifail <= 0) then
            call report(routine, status, is_hard=ifail == 0)
            if (ifail == 0) call end_process(1)
        end if
        ifail = status%code
    end subroutine conclude

    !> No unit has a number past 32 bits, so text for one goes to standard error.
    pure integer function unit_of(setting)
        integer(ik), intent(in) :: setting

        unit_of = error_unit
        if (fits(setting) .or. setting < 0) unit_of = int(max(setting, -1_ik))
    end function unit_of

    subroutine write_to_unit(setting, lines, shortest)
        integer(ik), intent(in) :: setting
        character(*), intent(in) :: lines(:)
        integer, intent(in) :: shortest

        type(outlet_type) :: outlet

        if (size(lines) > 0) call outlet%aim_at(unit_of(setting))
        call outlet%write_lines(lines, shortest)
    end subroutine write_to_unit

    subroutine report(routine, status, is_hard)
        character(6), intent(in) :: routine
        type(status_type), intent(in) :: status
        logical, intent(in) :: is_hard

        character(len(margin) + line_length) :: lines(message_length + 2)
        integer :: count

        call wrap(status%message(), lines, count)
        write (lines(count + 1), "(4a, i6)") margin, "ABNORMAL EXIT from NAG Library routine ", &
            routine, ": IFAIL =", status%code
        lines(count + 2) = margin // "NAG soft failure - control returned"
        if (is_hard) lines(count + 2) = margin // "NAG hard failure - execution terminated"
        call write_to_unit(message_unit, lines(:count + 2), shortest=0)
    end subroutine report

    pure subroutine wrap(text, lines, count)
        character(*), intent(in) :: text
        character(*), intent(out) :: lines(:)
        integer, intent(out) :: count

        character(message_length) :: rest
        integer :: break, last

        rest = text
        count = 0
        do while (rest /= "")
            break = index(rest(:line_length + 1), new_line(""))
            if (break == 0) break = index(rest(:line_length + 1), " ", back=.true.)
            last = merge(line_length, break - 1, break == 0)
            count = count + 1
            lines(count) = margin // rest(:last)
            rest = rest(max(break, last) + 1:)
        end do
    end subroutine wrap
end module nagreg_ifail
