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
subroutine check_quantile_request(rows, terms, tau, ntau, report)
    use nagreg_bridge, only: write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_problem, only: check_request
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: rows, terms, ntau
    !f2py intent(hide) ntau
    real(wp), intent(in) :: tau(ntau)
    character(800), intent(out) :: report

    type(status_type) :: status

    call check_request(rows, terms, tau, status)
    call write_report(status, report)
end subroutine check_quantile_request

! A row of the table of interval methods. The name is empty after the last.
subroutine quantile_method(code, name, title, evidence, resamples, gives_errors)
    use nagreg_quantile_methods, only: interval_method, look_up_method
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: code
    character(80), intent(out) :: name, title
    integer, intent(out) :: evidence
    logical, intent(out) :: resamples, gives_errors

    type(interval_method) :: method
    type(status_type) :: status

    call look_up_method(code, method, status)
    name = method%name
    title = method%title
    evidence = method%evidence
    resamples = method%resamples
    gives_errors = method%gives_errors
end subroutine quantile_method

! The script function's choices, checked and packed for the other wrappers.
subroutine pack_quantile_settings(interval, level, bandwidth, resamples, block, fast_paths, &
                                  words, packed, report)
    use, intrinsic :: ieee_arithmetic, only: ieee_positive_inf, ieee_value
    use nagreg_bridge, only: write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_settings, only: quantile_settings
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: interval, bandwidth, resamples, block, fast_paths, words
    real(wp), intent(in) :: level
    integer, intent(out) :: packed(words)
    character(800), intent(out) :: report

    type(quantile_settings) :: settings
    type(status_type) :: status

    settings = quantile_settings(interval, level, bandwidth, resamples=resamples, block=block, &
                                 big=ieee_value(level, ieee_positive_inf), &
                                 fast_paths=fast_paths /= 0)
    call settings%check(status)
    packed = transfer(settings, packed)
    call write_report(status, report)
end subroutine pack_quantile_settings

! f2py has no derived types, so the problem and the result come as arrays, with hidden extents.
! Of the problem, `weights`, `cluster`, `l1` and `seed` may be empty, and there is an intercept if x
! has fewer than p columns. `cluster` has the labels of one way, or of two in turn. Of the result,
! `table` has coefficients, errors, lower and upper limits, `totals` the loss and the limits' df,
! and `counts` df, the method used and the clusters.
! q, the order of `cov`, is 0 if none is wanted; so is `lines`, which is otherwise p, and b, which
! is otherwise the number of resamples.
subroutine quantile_data(x, x1, x2, row_major, y, n, weights, given, cluster, labels, l1, &
                         penalties, absorbed, tau, ntau, seed, seeds, &
                         settings, p, q, depth, lines, b, &
                         table, cov, roots, draws, residuals, totals, least_squares, dropped, &
                         doubts, counts, info, report)
    !f2py threadsafe
    use nagreg_bridge, only: numpy_view, python_observer, write_report
    use nagreg_generator, only: generator_type, mersenne_twister, seed_generator
    use nagreg_kinds, only: wp
    use nagreg_quantile_problem, only: quantile_problem
    use nagreg_quantile_regression, only: quantile_regression
    use nagreg_quantile_report, only: report_type
    use nagreg_quantile_settings, only: unpacked_settings
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given, labels, penalties, absorbed, ntau, seeds
    integer, intent(in), target :: cluster(labels), seed(seeds), settings(*), p, q, depth, lines, b
    !f2py intent(hide) x1, x2, n, given, labels, penalties, ntau, seeds
    real(wp), intent(in), target :: x(x1, x2), y(n), weights(given), l1(penalties), tau(ntau)
    real(wp), intent(out), target :: table(p, ntau, 4), cov(q, q, ntau), roots(depth, q, ntau)
    real(wp), intent(out), target :: residuals(n, ntau), totals(ntau, 2), least_squares(lines)
    real(wp), intent(out), target :: draws(b, p - absorbed, ntau)
    ! The core writes them all, so f2py need not clear them first, on one thread.
    !f2py intent(out, cache) residuals
    logical, intent(out), target :: dropped(p)
    integer, intent(out), target :: doubts(p - absorbed, ntau), counts(3), info(ntau)
    character(800), intent(out) :: report

    type(quantile_problem) :: problem
    type(report_type) :: outputs
    type(generator_type), target :: generator
    type(python_observer) :: observer
    type(status_type) :: status

    if (seeds > 0) call seed_generator(mersenne_twister, 0, seed, generator)
    problem = quantile_problem(numpy_view(x, x1, x2, row_major), y, tau, generator=generator, &
                               absorbed=absorbed)
    problem%intercept = p > problem%x%columns
    if (given > 0) problem%weights => weights
    if (labels > 0) problem%cluster => cluster(:n)
    if (labels > n) problem%second_cluster => cluster(n + 1:)
    if (penalties > 0) problem%l1 => l1
    outputs = report_type(coef=table(:, :, 1), stderr=table(:, :, 2), lower=table(:, :, 3), &
                          upper=table(:, :, 4), residuals=residuals, objective=totals(:, 1), &
                          limits_df=totals(:, 2), dropped=dropped, doubts=doubts, info=info)
    if (b > 0) outputs%draws => draws
    if (q > 0) outputs%matrices => cov
    if (q > 0) outputs%roots => roots
    if (lines > 0) outputs%least_squares => least_squares
    call quantile_regression(problem, unpacked_settings(settings), outputs, observer, status)
    counts = [nint(outputs%df), outputs%interval, outputs%cluster_count]
    call write_report(status, report, observer)
end subroutine quantile_data
