! The external procedures for quantile regression.

subroutine g02qgf(sorder, intcpt, weight, n, m, dat, lddat, isx, ip, y, wt, ntau, tau, df, b, bl, &
                  bu, ch, res, iopts, opts, state, info, ifail)
    use nagreg_caller, only: caller_type
    use nagreg_g02qgf, only: run_g02qgf
    use nagreg_ifail, only: conclude
    use nagreg_kinds, only: wp
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: sorder, n, m, lddat, isx(m), ip, ntau, iopts(*)
    character(1), intent(in) :: intcpt, weight
    real(wp), intent(in) :: dat(lddat, *), y(n), wt(*), tau(ntau), opts(*)
    real(wp), intent(out) :: df
    real(wp), intent(inout) :: b(ip, ntau), bl(ip, *), bu(ip, *), ch(ip, ip, *), res(n, *)
    integer, intent(inout) :: state(*), ifail
    integer, intent(out) :: info(ntau)

    type(caller_type) :: caller
    type(status_type) :: status

    call caller%enter()
    call run_g02qgf(sorder, intcpt, weight, n, m, dat, lddat, isx, ip, y, wt, ntau, tau, df, b, &
                    bl, bu, ch, res, iopts, opts, state, info, caller, status)
    call conclude(caller, "G02QGF", status, ifail)
end subroutine g02qgf

subroutine g02qff(n, m, x, y, ntau, tau, df, b, bl, bu, info, ifail)
    use nagreg_caller, only: caller_type
    use nagreg_g02qgf, only: run_g02qff
    use nagreg_ifail, only: conclude
    use nagreg_kinds, only: wp
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: n, m, ntau
    real(wp), intent(in) :: x(n, m), y(n), tau(ntau)
    real(wp), intent(out) :: df, b(m, ntau), bl(m, ntau), bu(m, ntau)
    integer, intent(out) :: info(ntau)
    integer, intent(inout) :: ifail

    type(caller_type) :: caller
    type(status_type) :: status

    call caller%enter()
    call run_g02qff(n, m, x, y, ntau, tau, df, b, bl, bu, info, caller, status)
    call conclude(caller, "G02QFF", status, ifail)
end subroutine g02qff
