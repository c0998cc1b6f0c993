! The external procedures for stepwise regression.

subroutine g02buf(mean, weight, n, m, x, ldx, wt, sw, wmean, c, ifail)
    use nagreg_narrowed_fits, only: call_g02buf
    use nagreg_ifail, only: caller_type, conclude, ik, status_type, wp
    implicit none (type, external)
    character(1), intent(in) :: mean, weight
    integer(ik), intent(in) :: n, m, ldx
    real(wp), intent(in) :: x(ldx, m), wt(*)
    real(wp), intent(out) :: sw, wmean(m), c((m * m + m) / 2)
    integer(ik), intent(inout) :: ifail

    type(caller_type) :: caller
    type(status_type) :: status

    call caller%enter(status)
    call call_g02buf(mean, weight, n, m, x, ldx, wt, sw, wmean, c, caller, status)
    call conclude(caller, "G02BUF", status, ifail)
end subroutine g02buf

subroutine g02eff(m, n, wmean, c, sw, isx, fin, fout, tau, b, se, rsq, rms, df, monlev, monfun, &
                  iuser, ruser, ifail)
    use nagreg_narrowed_fits, only: call_g02eff
    use nagreg_monitor, only: monitor, monitoring_caller
    use nagreg_ifail, only: conclude, ik, status_type, wp
    implicit none (type, external)
    integer(ik), intent(in) :: m, n, monlev
    real(wp), intent(in) :: wmean(m + 1), c((m + 1) * (m + 2) / 2), sw, fin, fout, tau
    integer(ik), intent(inout) :: isx(m), ifail
    real(wp), intent(out) :: b(m + 1), se(m + 1), rsq, rms
    integer(ik), intent(out) :: df
    procedure(monitor) :: monfun
    integer(ik), intent(inout), target :: iuser(*)
    real(wp), intent(inout), target :: ruser(*)

    type(monitoring_caller) :: caller
    type(status_type) :: status

    call caller%enter(status)
    if (monlev == 1) call caller%attach(monfun, iuser, ruser)
    call call_g02eff(m, n, wmean, c, sw, isx, fin, fout, tau, b, se, rsq, rms, df, monlev, &
                     caller, status)
    call conclude(caller, "G02EFF", status, ifail)
end subroutine g02eff

subroutine g02efh(flag, var, val, iuser, ruser)
    use nagreg_g02eff, only: g02efh_lines, g02efh_width
    use nagreg_ifail, only: advisory_unit, ik, wp, write_to_unit
    implicit none (type, external)
    character(1), intent(in) :: flag
    integer(ik), intent(in) :: var
    real(wp), intent(in) :: val
    integer(ik), intent(inout) :: iuser(*)
    real(wp), intent(inout) :: ruser(*)

    character(g02efh_width) :: lines(2)
    integer :: count

    associate (unused_iuser => iuser(:0), unused_ruser => ruser(:0))
    end associate
    call g02efh_lines(flag, int(var), val, lines, count)
    call write_to_unit(advisory_unit, lines(:count), shortest=1)
end subroutine g02efh
