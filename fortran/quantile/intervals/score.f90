!> The score bootstrap, (I16): a resample's fit is one Newton step from the fit to the data.
!>
!> It takes two passes for each quantile, and does not need the linear model to be true. The
!> steps are public for pynagreg/_dask, which takes them on chunks.
module nagreg_quantile_score
    use nagreg_blas_lapack, only: dgemm
    use nagreg_generator, only: generator_type
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_order_statistics, only: sample_quantile
    use nagreg_quantile_clusters, only: clusters_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_evidence, only: evidence_type, no_evidence, plan_evidence
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_influence, only: batch, judge_support, pool_count, sum_influence, &
        sums_per_pool
    use nagreg_quantile_middle, only: form_scaled_gram
    use nagreg_quantile_problem, only: quantile_problem
    use nagreg_quantile_report, only: report_type
    use nagreg_quantile_settings, only: bracket_crowded, limits_failed, quantile_settings, &
        residuals_tied
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: step_resamples
    public :: list_distances, choose_width, sum_curvature, draw_multipliers, take_steps

    !> A density needs more rows than a refit does.
    real(wp), parameter :: least_beyond = 10

contains

    !> Fill `changes`, by (resample, reported term, quantile). `design` has its root leverage, and
    !> `report` the residuals. So many of the rows are `lone`.
    subroutine step_resamples(problem, design, clusters, lone, settings, changes, df, report, &
                              observer, status)
        type(quantile_problem), intent(in) :: problem
        type(design_type), intent(in) :: design
        type(clusters_type), intent(in) :: clusters
        integer, intent(in) :: lone
        type(quantile_settings), intent(in) :: settings
        real(wp), intent(inout), contiguous :: changes(:, :, :)
        !> For each quantile. They are lowered to those of its densities.
        real(wp), intent(inout) :: df(:)
        type(report_type), intent(in) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(gram_type) :: hessian
        real(wp), allocatable :: multipliers(:, :), residuals(:), work(:), sums(:, :, :)
        real(wp) :: width
        logical :: is_definite
        integer :: l, count, first, last

        call draw_multipliers(problem%generator, pool_count(clusters), settings%resamples, &
                              multipliers, status)
        call reserve(residuals, design%x%rows, status)
        call reserve(work, design%x%rows, status)
        do l = 1, size(problem%tau)
            if (status%failed()) return
            if (iand(report%info(l), limits_failed) /= 0) cycle
            residuals(:) = report%residuals(:, l) / design%coordinates%residual_unit()
            call list_distances(design, residuals, work, count)
            call choose_width(problem%tau(l), report%n - lone, design%coordinates%rank - lone, &
                              real(count, wp), work(:count), settings, width, df(l), &
                              report%info(l))
            call sum_curvature(design, residuals, width, work, hessian, observer, status)
            if (status%failed()) return
            call hessian%factorise(0.0_wp, is_definite)
            if (.not. is_definite) report%info(l) = ior(report%info(l), limits_failed)
            do first = 1, merge(size(report%reported), 0, is_definite), batch
                last = min(size(report%reported), first + batch - 1)
                call reserve(sums, pool_count(clusters), sums_per_pool, last - first + 1, status)
                if (status%failed()) return
                call sum_influence(design, hessian, report%reported(first:last), sums, observer, &
                                   status, clusters, problem%tau(l), residuals)
                call take_steps(sums, report%reported(first:last), l, problem%tau(l), width, &
                                multipliers, changes(:, first:last, l), report)
            end do
        end do
    end subroutine step_resamples

    !> The `count` distances of (I17) that are not 0.
    pure subroutine list_distances(design, residuals, distances, count)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: residuals(:)
        real(wp), intent(out) :: distances(size(residuals))
        integer, intent(out) :: count

        integer :: i

        count = 0
        do i = 1, size(residuals)
            if (residuals(i) == 0) cycle
            count = count + 1
            distances(count) = min(huge(1.0_wp), abs(residuals(i)) &
                / max(design%weight(i) * design%root_leverage(i), tiny(1.0_wp)))
        end do
    end subroutine list_distances

    !> The `width` c of (I17), for a fit of `rank` terms to `n` rows, of which so many are
    !> `off_fit`. `distances` are theirs, or a sample of them. It is 0 if the fit is perfect.
    !> `df` is lowered to allow for the noise in the densities.
    subroutine choose_width(tau, n, rank, off_fit, distances, settings, width, df, info)
        real(wp), intent(in) :: tau, n, off_fit
        integer, intent(in) :: rank
        real(wp), intent(inout), contiguous :: distances(:)
        type(quantile_settings), intent(in) :: settings
        real(wp), intent(out) :: width
        real(wp), intent(inout) :: df
        integer, intent(inout) :: info

        type(evidence_type) :: evidence
        real(wp) :: share

        evidence = plan_evidence(no_evidence, tau, n, rank, settings)
        info = ior(info, evidence%info)
        width = 0
        if (size(distances) == 0) return
        share = evidence%bracket(2) - evidence%bracket(1)
        width = sample_quantile(distances, share)
        df = min(df, max(2.0_wp, n * share / (2 * sqrt(max(4.0_wp, real(rank, wp))))))
        ! A lump on the fit is felt once it outweighs the noise in the count of rows below the fit.
        if (n - off_fit - rank > sqrt(n * tau * (1 - tau))) info = ior(info, residuals_tied)
        ! As in a short panel, the loss then has a corner where the step takes it to be smooth.
        if (n * min(tau, 1 - tau) < 1.5_wp * rank) info = ior(info, bracket_crowded)
    end subroutine choose_width

    !> The H of (I17), times the `width`. `work` has room for the rows.
    subroutine sum_curvature(design, residuals, width, work, hessian, observer, status)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: residuals(:), width
        real(wp), intent(out), contiguous :: work(:)
        type(gram_type), intent(out) :: hessian
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        ! The kernel's height, and the distance beyond which it is level, so that H is definite.
        real(wp), parameter :: peak = sqrt(2.0_wp) / acos(-1.0_wp), far = 1000
        real(wp) :: reach, u
        integer :: i

        do i = 1, size(residuals)
            reach = design%weight(i) * design%root_leverage(i)
            u = abs(residuals(i)) / max(width * reach, abs(residuals(i)) / far, tiny(u))
            work(i) = 0
            if (reach > 0) work(i) = peak / (reach * (1 + u**4))
        end do
        call form_scaled_gram(design, work, hessian, observer, status)
    end subroutine sum_curvature

    !> Each pool's count less 1, by (pool, resample).
    subroutine draw_multipliers(generator, pools, resamples, multipliers, status)
        type(generator_type), intent(inout) :: generator
        integer, intent(in) :: pools, resamples
        real(wp), allocatable, intent(out) :: multipliers(:, :)
        type(status_type), intent(inout) :: status

        type(clusters_type) :: each_pool
        integer :: b

        each_pool%count = pools
        call reserve(multipliers, pools, resamples, status)
        do b = 1, merge(0, resamples, status%failed())
            call each_pool%draw(generator, multipliers(:, b))
            multipliers(:, b) = multipliers(:, b) - 1
        end do
    end subroutine draw_multipliers

    !> Turn the `sums` of influence on some working `columns` into their `changes` and doubts.
    subroutine take_steps(sums, columns, quantile, tau, width, multipliers, changes, report)
        real(wp), intent(in), contiguous :: sums(:, :, :), multipliers(:, :)
        integer, intent(in) :: columns(:), quantile
        real(wp), intent(in) :: tau, width
        real(wp), intent(out), contiguous :: changes(:, :)
        type(report_type), intent(in) :: report

        associate (pools => size(sums, 1), resamples => size(changes, 1))
            ! The scores come first among the sums of each column.
            call dgemm("T", "N", resamples, size(columns), pools, width, multipliers, &
                       pools, sums, pools * sums_per_pool, 0.0_wp, changes, resamples)
        end associate
        call judge_support(sums, columns, quantile, tau, least_beyond, report)
    end subroutine take_steps
end module nagreg_quantile_score
