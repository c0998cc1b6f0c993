! The external procedures for stepwise regression.

subroutine g02buf(mean, weight, n, m, x, ldx, wt, sw, wmean, c, ifail)
    use nagreg_caller, only: caller_type
    use nagreg_g02buf, only: run_g02buf
    use nagreg_ifail, only: conclude
    use nagreg_kinds, only: wp
    use nagreg_status, only: status_type
    implicit none (type, external)
    character(1), intent(in) :: mean, weight
    integer, intent(in) :: n, m, ldx
    real(wp), intent(in) :: x(ldx, m), wt(*)
    real(wp), intent(out) :: sw, wmean(m), c((m * m + m) / 2)
    integer, intent(inout) :: ifail

    type(caller_type) :: caller
    type(status_type) :: status

    call caller%enter()
    call run_g02buf(mean, weight, n, m, x, ldx, wt, sw, wmean, c, status, caller)
    call conclude(caller, "G02BUF", status, ifail)
end subroutine g02buf

subroutine g02eff(m, n, wmean, c, sw, isx, fin, fout, tau, b, se, rsq, rms, df, monlev, monfun, &
                  iuser, ruser, ifail)
    use nagreg_g02eff, only: run_g02eff
    use nagreg_ifail, only: conclude
    use nagreg_kinds, only: wp
    use nagreg_monitor, only: monitor, monitoring_caller
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: m, n, monlev
    real(wp), intent(in) :: wmean(m + 1), c((m + 1) * (m + 2) / 2), sw, fin, fout, tau
    integer, intent(inout) :: isx(m), ifail
    real(wp), intent(out) :: b(m + 1), se(m + 1), rsq, rms
    integer, intent(out) :: df
    procedure(monitor) :: monfun
    integer, intent(inout), target :: iuser(*)
    real(wp), intent(inout), target :: ruser(*)

    type(monitoring_caller) :: caller
    type(status_type) :: status

    call caller%enter()
    if (monlev == 1) call caller%attach(monfun, iuser, ruser)
    call run_g02eff(m, n, wmean, c, sw, isx, fin, fout, tau, b, se, rsq, rms, df, monlev, &
                    status, caller)
    call conclude(caller, "G02EFF", status, ifail)
end subroutine g02eff

subroutine g02efh(flag, var, val, iuser, ruser)
    use nagreg_caller, only: write_to_unit
    use nagreg_g02eff, only: g02efh_lines, g02efh_width
    use nagreg_ifail, only: advisory_unit
    use nagreg_kinds, only: wp
    implicit none (type, external)
    character(1), intent(in) :: flag
    integer, intent(in) :: var
    real(wp), intent(in) :: val
    integer, intent(inout) :: iuser(*)
    real(wp), intent(inout) :: ruser(*)

    character(g02efh_width) :: lines(2)
    integer :: count, i

    associate (unused_iuser => iuser(:0), unused_ruser => ruser(:0))
    end associate
    call g02efh_lines(flag, var, val, lines, count)
    do i = 1, count
        call write_to_unit(advisory_unit, lines(i)(:max(1, len_trim(lines(i)))))
    end do
end subroutine g02efh
