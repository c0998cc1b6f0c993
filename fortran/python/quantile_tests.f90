! f2py wrappers for tests, contrasts and bands on a quantile regression that has been fitted.

! The Wald statistic that `coef` is 0 if there is one quantile, and otherwise that it is the same at
! all. It is negative if the covariance is singular.
subroutine quantile_wald(tau, ntau, coef, s, roots, depth, is_joint, statistic, report)
    !f2py threadsafe
    use nagreg_bridge, only: python_observer, write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_wald, only: test_equality, test_zeros
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: ntau, s, depth, is_joint
    !f2py intent(hide) ntau, s, depth
    real(wp), intent(in) :: tau(ntau), coef(s, ntau), roots(depth, s, ntau)
    real(wp), intent(out) :: statistic
    character(800), intent(out) :: report

    type(python_observer) :: observer
    type(status_type) :: status

    if (ntau == 1) then
        call test_zeros(coef(:, 1), roots(:, :, 1), statistic, observer, status)
    else
        call test_equality(tau, coef, roots, is_joint /= 0, statistic, observer, status)
    end if
    call write_report(status, report, observer)
end subroutine quantile_wald

! The same hypotheses, tested by the `draws`.
subroutine quantile_largest(coef, s, ntau, draws, b, used, df, beyond, statistic, p_value, report)
    !f2py threadsafe
    use nagreg_bridge, only: python_observer, write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_largest, only: test_largest
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: s, ntau, b
    !f2py intent(hide) s, ntau, b
    real(wp), intent(in) :: coef(s, ntau), draws(b, s, ntau), df, beyond
    logical, intent(in) :: used(s, ntau)
    real(wp), intent(out) :: statistic, p_value
    character(800), intent(out) :: report

    type(python_observer) :: observer
    type(status_type) :: status

    call test_largest(coef, draws, used, df, beyond, statistic, p_value, observer, status)
    call write_report(status, report, observer)
end subroutine quantile_largest

! The root of one estimate's sum over quantiles. It has `depth` rows if `is_joint`, and otherwise
! that many for each quantile.
subroutine quantile_combine(tau, ntau, roots, depth, is_joint, multipliers, rows, root)
    !f2py threadsafe
    use nagreg_kinds, only: wp
    use nagreg_quantile_wald, only: combine_quantiles
    implicit none (type, external)
    integer, intent(in) :: ntau, depth, is_joint, rows
    !f2py intent(hide) ntau, depth
    real(wp), intent(in) :: tau(ntau), roots(depth, 1, ntau), multipliers(ntau)
    real(wp), intent(out) :: root(rows, 1)

    call combine_quantiles(tau, roots, is_joint /= 0, multipliers, root)
end subroutine quantile_combine

! The standard error of an estimate whose draws differ from it by `changes`, and its limits' `ends`.
subroutine quantile_spread(changes, b, interval, level, df, error, ends)
    !f2py threadsafe
    use nagreg_kinds, only: wp
    use nagreg_quantile_settings, only: quantile_settings
    use nagreg_quantile_spread, only: measure_spread
    implicit none (type, external)
    integer, intent(in) :: b, interval
    !f2py intent(hide) b
    real(wp), intent(inout) :: changes(b)
    real(wp), intent(in) :: level, df
    real(wp), intent(out) :: error, ends(2)

    call measure_spread(changes, df, quantile_settings(interval, level), error, ends)
end subroutine quantile_spread

subroutine quantile_band(draws, b, ntau, level, df, beyond, factor)
    !f2py threadsafe
    use nagreg_kinds, only: wp
    use nagreg_quantile_largest, only: band_factor
    implicit none (type, external)
    integer, intent(in) :: b, ntau
    !f2py intent(hide) b, ntau
    real(wp), intent(inout) :: draws(b, ntau)
    real(wp), intent(in) :: level, df, beyond
    real(wp), intent(out) :: factor

    factor = band_factor(draws, level, df, beyond)
end subroutine quantile_band
