! The external procedure for bounded least squares.

subroutine e04pcf(itype, m, n, a, lda, b, bl, bu, tol, x, rnorm, nfree, w, indx, ifail)
    use nagreg_caller, only: caller_type
    use nagreg_e04pcf, only: run_e04pcf
    use nagreg_ifail, only: conclude
    use nagreg_kinds, only: wp
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: itype, m, n, lda
    real(wp), intent(inout) :: a(lda, *), b(m), x(n), rnorm, w(n)
    real(wp), intent(in) :: bl(n), bu(n), tol
    integer, intent(inout) :: nfree, indx(n), ifail

    type(caller_type) :: caller
    type(status_type) :: status

    call caller%enter()
    call run_e04pcf(itype, m, n, a, lda, b, bl, bu, tol, x, rnorm, nfree, w, indx, caller, status)
    call conclude(caller, "E04PCF", status, ifail)
end subroutine e04pcf
