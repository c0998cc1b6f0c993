! f2py wrappers for the steps of fortran/quantile/intervals/score.f90 on chunks, with the arguments
! of quantile_chunks.f90.

subroutine quantile_distances(x, x1, x2, row_major, y, n, weights, given, frame, residuals, &
                              distances, count, report)
    !f2py threadsafe
    use nagreg_bridge, only: numpy_view, python_observer, write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_chunks, only: chunk_type
    use nagreg_quantile_score, only: list_distances
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given
    real(wp), intent(in), target :: x(x1, x2), y(n), weights(given), frame(*), residuals(n)
    real(wp), intent(out) :: distances(n)
    integer, intent(out) :: count
    character(800), intent(out) :: report
    !f2py intent(hide) x1, x2, n, given

    type(chunk_type), target :: chunk
    type(python_observer) :: observer
    type(status_type) :: status

    count = 0
    call chunk%attach(numpy_view(x, x1, x2, row_major), y, weights, status, frame)
    call chunk%find_leverage(observer, status)
    if (.not. status%failed()) call list_distances(chunk%design, residuals, distances, count)
    call write_report(status, report, observer)
end subroutine quantile_distances

subroutine quantile_width(settings, tau, used, k, off_fit, distances, m, width, df, info)
    !f2py threadsafe
    use nagreg_kinds, only: wp
    use nagreg_quantile_score, only: choose_width
    use nagreg_quantile_settings, only: unpacked_settings
    implicit none (type, external)
    integer, intent(in) :: settings(*), k, m
    real(wp), intent(in) :: tau, used, off_fit
    real(wp), intent(inout) :: distances(m)
    real(wp), intent(out) :: width, df
    integer, intent(out) :: info
    !f2py intent(hide) m

    info = 0
    df = used - k
    call choose_width(tau, used, k, off_fit, distances, unpacked_settings(settings), width, df, &
                      info)
end subroutine quantile_width

subroutine quantile_curvature(x, x1, x2, row_major, y, n, weights, given, frame, residuals, width, &
                              k, hessian, report)
    !f2py threadsafe
    use nagreg_bridge, only: numpy_view, python_observer, write_report
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_quantile_chunks, only: chunk_type
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_score, only: sum_curvature
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given, k
    real(wp), intent(in), target :: x(x1, x2), y(n), weights(given), frame(*), residuals(n), width
    real(wp), intent(out) :: hessian(k, k)
    character(800), intent(out) :: report
    !f2py intent(hide) x1, x2, n, given

    type(chunk_type), target :: chunk
    type(gram_type) :: found
    type(python_observer) :: observer
    type(status_type) :: status
    real(wp), allocatable :: work(:)

    call chunk%attach(numpy_view(x, x1, x2, row_major), y, weights, status, frame)
    call chunk%find_leverage(observer, status)
    call reserve(work, n, status)
    if (.not. status%failed()) then
        call sum_curvature(chunk%design, residuals, width, work, found, observer, status)
    end if
    if (.not. status%failed()) hessian = found%dense
    call write_report(status, report, observer)
end subroutine quantile_curvature

! `sums` is NaN if the `hessian` of all chunks is not definite.
subroutine quantile_influence(x, x1, x2, row_major, y, n, weights, given, frame, residuals, &
                              rows_before, tau, hessian, k, pools, kinds, sums, report)
    !f2py threadsafe
    use, intrinsic :: ieee_arithmetic, only: ieee_quiet_nan, ieee_value
    use nagreg_bridge, only: numpy_view, python_observer, write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_chunks, only: chunk_type
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_influence, only: sum_influence
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given, rows_before, k, pools, kinds
    real(wp), intent(in), target :: x(x1, x2), y(n), weights(given), frame(*), residuals(n)
    real(wp), intent(in) :: tau, hessian(k, k)
    real(wp), intent(out) :: sums(pools, kinds, k)
    character(800), intent(out) :: report
    !f2py intent(hide) x1, x2, n, given, k

    type(chunk_type), target :: chunk
    type(gram_type) :: factor
    type(python_observer) :: observer
    type(status_type) :: status
    logical :: is_definite
    integer :: j

    sums = ieee_value(tau, ieee_quiet_nan)
    call chunk%attach(numpy_view(x, x1, x2, row_major), y, weights, status, frame)
    chunk%design%rows_before = rows_before
    call factor%create(k, status)
    if (.not. status%failed()) then
        factor%dense(:, :) = hessian
        call factor%factorise(0.0_wp, is_definite)
        if (is_definite) call sum_influence(chunk%design, factor, [(j, j=1, k)], sums, observer, &
                                            status, tau=tau, residuals=residuals)
    end if
    call write_report(status, report, observer)
end subroutine quantile_influence

! The limits of one fit, laid out as by quantile_data. Every fit is to get the same `seed`.
subroutine quantile_score_limits(frame, settings, seed, seeds, tau, width, df, sums, pools, &
                                 kinds, k, table, p, cov, root, draws, b, doubts, info, report)
    !f2py threadsafe
    use nagreg_bridge, only: write_report
    use nagreg_generator, only: generator_type, mersenne_twister, seed_generator
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_quantile_chunks, only: unpack_frame
    use nagreg_quantile_coordinates, only: coordinates_type
    use nagreg_quantile_report, only: report_type
    use nagreg_quantile_score, only: draw_multipliers, take_steps
    use nagreg_quantile_settings, only: limits_failed, unpacked_settings
    use nagreg_quantile_spread, only: report_spread
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: settings(*), seeds, seed(seeds), pools, kinds, k, p, b
    real(wp), intent(in) :: frame(*), tau, width, df, sums(pools, kinds, k)
    real(wp), intent(inout), target :: table(p, 4), cov(p, p, 1), root(b, p, 1), draws(b, p, 1)
    integer, intent(inout), target :: doubts(p, 1), info(1)
    character(800), intent(out) :: report
    !f2py intent(hide) seeds, pools, kinds, k, p, b

    type(coordinates_type), target :: coordinates
    type(generator_type) :: generator
    type(report_type) :: outputs
    type(status_type) :: status
    real(wp), allocatable :: multipliers(:, :), changes(:, :)

    outputs = report_type(coef=table(:, 1:1), stderr=table(:, 2:2), lower=table(:, 3:3), &
                          upper=table(:, 4:4), matrices=cov, roots=root, draws=draws, &
                          doubts=doubts, info=info)
    call unpack_frame(frame, coordinates, status)
    if (.not. status%failed()) call outputs%attach(coordinates, p, status)
    call seed_generator(mersenne_twister, 0, seed, generator)
    call draw_multipliers(generator, pools, b, multipliers, status)
    call reserve(changes, b, k, status)
    if (.not. status%failed() .and. iand(info(1), limits_failed) == 0) then
        call take_steps(sums, outputs%reported, 1, tau, width, multipliers, changes, outputs)
        call report_spread(1, changes, 0.0_wp, df, unpacked_settings(settings), outputs, status)
    end if
    call outputs%mark_failures(unpacked_settings(settings))
    call write_report(status, report)
end subroutine quantile_score_limits
