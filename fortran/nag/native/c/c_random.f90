!> The C functions for random numbers.
module nagreg_c_random
    use, intrinsic :: iso_c_binding, only: c_double, c_int, c_ptr
    use nagreg_c_caller, only: c_caller_type, conclude, read_enumeration
    use nagreg_g05kff, only: run_g05kff, run_g05kgf, run_g05saf
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: g05kfc, g05kgc, g05sac

    integer, parameter :: nag_basic = 2150, generator_count = 6

contains

    subroutine g05kfc(genid, subid, seed, lseed, state, lstate, fail) bind(c)
        integer(c_int), value, intent(in) :: genid, subid, lseed
        integer(c_int), intent(in) :: seed(*)
        integer(c_int), intent(inout) :: state(*), lstate
        type(c_ptr), value, intent(in) :: fail

        type(c_caller_type) :: caller
        type(status_type) :: status
        integer :: id

        call caller%enter()
        call read_enumeration(genid, "genid", "Nag_BaseRNG", nag_basic, generator_count, id, status)
        if (.not. status%failed()) call run_g05kff(id, subid, seed, lseed, state, lstate, status)
        call conclude(caller, "g05kfc", status, fail)
    end subroutine g05kfc

    subroutine g05kgc(genid, subid, state, lstate, fail) bind(c)
        integer(c_int), value, intent(in) :: genid, subid
        integer(c_int), intent(inout) :: state(*), lstate
        type(c_ptr), value, intent(in) :: fail

        type(c_caller_type) :: caller
        type(status_type) :: status
        integer :: id

        call caller%enter()
        call read_enumeration(genid, "genid", "Nag_BaseRNG", nag_basic, generator_count, id, status)
        if (.not. status%failed()) call run_g05kgf(id, subid, state, lstate, status)
        call conclude(caller, "g05kgc", status, fail)
    end subroutine g05kgc

    subroutine g05sac(n, state, x, fail) bind(c)
        integer(c_int), value, intent(in) :: n
        integer(c_int), intent(inout) :: state(*)
        real(c_double), intent(out) :: x(n)
        type(c_ptr), value, intent(in) :: fail

        type(c_caller_type) :: caller
        type(status_type) :: status

        call caller%enter()
        call run_g05saf(n, state, x, status)
        call conclude(caller, "g05sac", status, fail)
    end subroutine g05sac
end module nagreg_c_random
