!> The Fortran or C program that called us, for the length of one call.
module nagreg_caller
    use, intrinsic :: iso_c_binding, only: c_int64_t
    use omp_lib, only: omp_get_level, omp_get_max_threads, omp_set_num_threads
    use nagreg_blas_lapack, only: dnrm2
    use nagreg_kinds, only: wp
    use nagreg_observer, only: event_type, observer_type, text_event
    use nagreg_outlet, only: outlet_type
    use nagreg_status, only: internal_error, status_type
    implicit none (type, external)
    private

    type, public, extends(observer_type) :: caller_type
        integer(c_int64_t), private :: floating_point_state(8) = 0
        !> The thread count to put back, or 0 if it was left alone.
        integer, private :: threads = 0
        type(outlet_type), private :: outlet
    contains
        procedure :: receive
        procedure, non_overridable :: enter
        procedure, non_overridable :: leave
    end type caller_type

    interface
        subroutine hold_traps(saved) bind(c, name="nagreg_hold_traps")
            import :: c_int64_t
            implicit none (type, external)
            integer(c_int64_t), intent(out) :: saved(8)
        end subroutine hold_traps

        subroutine restore_traps(saved) bind(c, name="nagreg_restore_traps")
            import :: c_int64_t
            implicit none (type, external)
            integer(c_int64_t), intent(in) :: saved(8)
        end subroutine restore_traps

        !> LAPACK's division of a vector, which hands `n` and `incx` on to dscal.
        subroutine drscl(n, divisor, x, incx)
            import :: wp
            implicit none (type, external)
            integer, intent(in) :: n, incx
            real(wp), intent(in) :: divisor
            real(wp), intent(inout) :: x(*)
        end subroutine drscl
    end interface

contains

    !> The core computes with infinities and finds NaN by its spread, so traps must be off.
    subroutine enter(self, status)
        class(caller_type), intent(inout) :: self
        !> Given by routines that call BLAS. It fails if they cannot.
        type(status_type), intent(inout), optional :: status

        self%entry_level = omp_get_level()
        if (has_traps()) then
            ! The program's other threads keep their traps, so they cannot share the work.
            self%threads = omp_get_max_threads()
            call omp_set_num_threads(1)
        end if
        call hold_traps(self%floating_point_state)
        if (present(status)) call require_32_bit_blas(status)
    end subroutine enter

    !> A BLAS for 64-bit integers has the same names as ours, and takes its place if the program
    !> links one. Such a BLAS reads the pair (1, -1) as one negative length, and does nothing.
    !> If LAPACK is linked statically, the dscal of libnagreg64_dscal.a does the same to it.
    subroutine require_32_bit_blas(status)
        type(status_type), intent(inout) :: status

        integer, volatile :: length(2), stride(2)
        real(wp) :: x(1)

        length = [1, -1]
        stride = [1, 0]
        x = 1
        call drscl(length(1), 0.5_wp, x, stride(1))
        if (dnrm2(length(1), x, stride(1)) == 2) return
        call status%fail(internal_error, "NE_INTERNAL_ERROR", "The program is linked to a BLAS " &
                         // "for 64-bit integers, which hides the 32-bit one that is needed here.")
    end subroutine require_32_bit_blas

    subroutine leave(self)
        class(caller_type), intent(in) :: self

        if (self%threads > 0) call omp_set_num_threads(self%threads)
        call restore_traps(self%floating_point_state)
    end subroutine leave

    logical function has_traps()
        use, intrinsic :: ieee_exceptions, only: ieee_all, ieee_get_halting_mode

        logical :: halting(size(ieee_all))

        call ieee_get_halting_mode(ieee_all, halting)
        has_traps = any(halting)
    end function has_traps

    subroutine receive(self, event)
        class(caller_type), intent(inout) :: self
        type(event_type), intent(in) :: event

        if (event%flag /= text_event) return
        call self%outlet%aim_at(event%number)
        call self%outlet%write_line(trim(event%text))
    end subroutine receive
end module nagreg_caller
