! f2py wrappers for quantile regression. Python has checked that the extents agree.

! The last extents of the conditional outputs. They are 0 for damaged options, which g02qgf reports.
subroutine g02qgf_extents(iopts, opts, ntau, limits, planes, residuals, needs_start, needs_state)
    use nagreg_kinds, only: wp
    use nagreg_options, only: options_are_intact
    use nagreg_quantile_options, only: outputs_wanted, read_options
    use nagreg_quantile_settings, only: bootstrap_interval, quantile_settings
    implicit none (type, external)
    integer, intent(in) :: iopts(100), ntau
    real(wp), intent(in) :: opts(100)
    integer, intent(out) :: limits, planes, residuals
    logical, intent(out) :: needs_start, needs_state

    type(quantile_settings) :: settings
    type(outputs_wanted) :: wanted

    if (options_are_intact(iopts, opts)) call read_options(iopts, opts, ntau, settings, wanted)
    limits = merge(ntau, 0, wanted%limits)
    planes = wanted%planes
    residuals = merge(ntau, 0, wanted%residuals)
    needs_start = settings%use_start
    needs_state = settings%interval == bootstrap_interval
end subroutine g02qgf_extents

subroutine g02qgf(sorder, intcpt, dat, d1, d2, transposed, isx, m, y, n, wt, weights, tau, ntau, &
                  start, starts, iopts, opts, state, ip, limits, planes, residuals, df, b, bl, bu, &
                  ch, res, info, report)
    !f2py threadsafe
    use nagreg_bridge, only: python_observer, write_report
    use nagreg_g02qgf, only: run_g02qgf
    use nagreg_kinds, only: wp
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: sorder, intcpt, d1, d2, transposed, m, n, weights, ntau, starts, ip
    !f2py intent(hide) d1, d2, m, n, weights, ntau, starts
    integer, intent(in) :: isx(m), iopts(100), limits, planes, residuals
    real(wp), intent(in) :: dat(d1, d2), y(n), wt(weights), tau(ntau), start(starts), opts(100)
    integer, intent(inout) :: state(633)
    real(wp), intent(out) :: df, b(ip, ntau), bl(ip, limits), bu(ip, limits), ch(ip, ip, planes)
    real(wp), intent(out) :: res(n, residuals)
    integer, intent(out) :: info(ntau)
    character(800), intent(out) :: report

    type(python_observer) :: observer
    type(status_type) :: status
    integer :: l

    df = 0
    do l = 1, merge(ntau, 0, starts > 0)
        b(:, l) = start((l - 1) * ip + 1:l * ip)
    end do
    call run_g02qgf(sorder, achar(intcpt), merge("W", "U", weights > 0), n, m, dat, d1, isx, ip, &
                    y, wt, ntau, tau, df, b, bl, bu, ch, res, iopts, opts, state, info, observer, &
                    status, transposed /= 0)
    call write_report(status, report, observer)
end subroutine g02qgf

subroutine g02qff(x, x1, x2, row_major, y, n, tau, ntau, m, df, b, bl, bu, info, report)
    !f2py threadsafe
    use nagreg_bridge, only: python_observer, write_report
    use nagreg_g02qgf, only: run_g02qff
    use nagreg_kinds, only: wp
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, ntau, m
    !f2py intent(hide) x1, x2, n, ntau
    real(wp), intent(in) :: x(x1, x2), y(n), tau(ntau)
    real(wp), intent(out) :: df, b(m, ntau), bl(m, ntau), bu(m, ntau)
    integer, intent(out) :: info(ntau)
    character(800), intent(out) :: report

    type(python_observer) :: observer
    type(status_type) :: status

    df = 0
    call run_g02qff(n, m, x, y, ntau, tau, df, b, bl, bu, info, observer, status, row_major /= 0)
    call write_report(status, report, observer)
end subroutine g02qff

! For callers that must know before they make room for the outputs.
subroutine check_quantile_request(rows, terms, tau, ntau, level, resamples, report)
    use nagreg_bridge, only: write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_regression, only: check_request
    use nagreg_quantile_settings, only: quantile_settings
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: rows, terms, ntau, resamples
    !f2py intent(hide) ntau
    real(wp), intent(in) :: tau(ntau), level
    character(800), intent(out) :: report

    type(status_type) :: status

    call check_request(rows, terms, tau, quantile_settings(level=level, resamples=resamples), &
                       status)
    call write_report(status, report)
end subroutine check_quantile_request

! `limits` is the number of quantiles, or 0 without an interval. `weights` may be empty.
subroutine quantile_data(x, x1, x2, row_major, y, n, weights, given, tau, ntau, intercept, &
                         interval, level, bandwidth, resamples, seed, seeds, big, fast_paths, p, &
                         limits, coef, errors, lower, upper, cov, residuals, objective, dropped, &
                         df, info, report)
    !f2py threadsafe
    use nagreg_bridge, only: numpy_view, python_observer, write_report
    use nagreg_generator, only: generator_type, mersenne_twister, seed_generator
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_quantile_regression, only: quantile_regression
    use nagreg_quantile_settings, only: quantile_settings
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given, ntau, intercept, interval, bandwidth
    integer, intent(in) :: resamples, seeds, seed(seeds), fast_paths, p, limits
    !f2py intent(hide) x1, x2, n, given, ntau, seeds
    real(wp), intent(in), target :: x(x1, x2), weights(given)
    real(wp), intent(in) :: y(n), tau(ntau), level, big
    real(wp), intent(out) :: coef(p, ntau), errors(p, limits), lower(p, limits), upper(p, limits)
    real(wp), intent(out) :: cov(p, p, limits), residuals(n, ntau), objective(ntau), df
    logical, intent(out) :: dropped(p)
    integer, intent(out) :: info(ntau)
    character(800), intent(out) :: report

    type(quantile_settings) :: settings
    type(generator_type) :: generator
    type(python_observer) :: observer
    type(status_type) :: status
    real(wp), pointer, contiguous :: weights_if_any(:)
    integer, allocatable :: columns(:)
    integer :: j

    df = 0
    settings = quantile_settings(interval=interval, level=level, bandwidth=bandwidth, &
                                 resamples=resamples, big=big, fast_paths=fast_paths /= 0)
    if (seeds > 0) call seed_generator(mersenne_twister, 0, seed, generator)
    nullify (weights_if_any)
    if (given > 0) weights_if_any => weights
    call reserve(columns, p - intercept, status)
    if (.not. status%failed()) then
        do j = 1, size(columns)
            columns(j) = j
        end do
        call quantile_regression(numpy_view(x, x1, x2, row_major), columns, intercept /= 0, y, &
                                 tau, settings, coef, df, info, observer, status, weights_if_any, &
                                 generator, lower, upper, errors, cov, residuals, objective, &
                                 dropped)
    end if
    call write_report(status, report, observer)
end subroutine quantile_data
