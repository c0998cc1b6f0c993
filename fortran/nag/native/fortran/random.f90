! The external procedures for random numbers.

subroutine g05kff(genid, subid, seed, lseed, state, lstate, ifail)
    use nagreg_caller, only: caller_type
    use nagreg_g05kff, only: run_g05kff
    use nagreg_ifail, only: conclude
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: genid, subid, lseed, seed(lseed)
    integer, intent(inout) :: lstate
    integer, intent(inout) :: state(*), ifail

    type(caller_type) :: caller
    type(status_type) :: status

    call caller%enter()
    call run_g05kff(genid, subid, seed, lseed, state, lstate, status)
    call conclude(caller, "G05KFF", status, ifail)
end subroutine g05kff

subroutine g05kgf(genid, subid, state, lstate, ifail)
    use nagreg_caller, only: caller_type
    use nagreg_g05kff, only: run_g05kgf
    use nagreg_ifail, only: conclude
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: genid, subid
    integer, intent(inout) :: lstate
    integer, intent(inout) :: state(*), ifail

    type(caller_type) :: caller
    type(status_type) :: status

    call caller%enter()
    call run_g05kgf(genid, subid, state, lstate, status)
    call conclude(caller, "G05KGF", status, ifail)
end subroutine g05kgf

subroutine g05saf(n, state, x, ifail)
    use nagreg_caller, only: caller_type
    use nagreg_g05kff, only: run_g05saf
    use nagreg_ifail, only: conclude
    use nagreg_kinds, only: wp
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: n
    integer, intent(inout) :: state(*), ifail
    real(wp), intent(out) :: x(n)

    type(caller_type) :: caller
    type(status_type) :: status

    call caller%enter()
    call run_g05saf(n, state, x, status)
    call conclude(caller, "G05SAF", status, ifail)
end subroutine g05saf
