! The external procedures for options.

subroutine g02zkf(optstr, iopts, liopts, opts, lopts, ifail)
    use nagreg_caller, only: caller_type
    use nagreg_g02zkf, only: run_g02zkf
    use nagreg_ifail, only: advisory_unit, conclude
    use nagreg_kinds, only: wp
    use nagreg_status, only: status_type
    implicit none (type, external)
    character(*), intent(in) :: optstr
    integer, intent(in) :: liopts, lopts
    integer, intent(inout) :: iopts(liopts), ifail
    real(wp), intent(inout) :: opts(lopts)

    type(caller_type) :: caller
    type(status_type) :: status

    call caller%enter()
    call run_g02zkf(optstr, iopts, liopts, opts, lopts, advisory_unit, status)
    call conclude(caller, "G02ZKF", status, ifail)
end subroutine g02zkf

subroutine g02zlf(optstr, ivalue, rvalue, cvalue, optype, iopts, opts, ifail)
    use nagreg_caller, only: caller_type
    use nagreg_g02zkf, only: run_g02zlf
    use nagreg_ifail, only: conclude
    use nagreg_kinds, only: wp
    use nagreg_status, only: status_type
    implicit none (type, external)
    character(*), intent(in) :: optstr
    integer, intent(out) :: ivalue, optype
    real(wp), intent(out) :: rvalue
    character(*), intent(out) :: cvalue
    integer, intent(in) :: iopts(*)
    real(wp), intent(in) :: opts(*)
    integer, intent(inout) :: ifail

    type(caller_type) :: caller
    type(status_type) :: status

    call caller%enter()
    call run_g02zlf(optstr, ivalue, rvalue, cvalue, optype, iopts, opts, status)
    call conclude(caller, "G02ZLF", status, ifail)
end subroutine g02zlf
