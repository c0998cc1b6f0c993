!> Limits from resamples, for the methods "auto", "bootstrap" and "score".
!>
!> The rows are put into the units that a resample draws: rows, runs of rows, or clusters. Each
!> resample is then fitted again or stepped to, and the spread of its changes gives the limits.
module nagreg_quantile_resampling
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type, progress_event
    use nagreg_quantile_bootstrap, only: refit_resamples, write_resamples
    use nagreg_quantile_clusters, only: clusters_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_influence, only: batch, find_leverage, judge_support, pool_count, &
        sum_influence, sums_per_pool
    use nagreg_quantile_lp, only: solution_type
    use nagreg_quantile_middle, only: middle_type
    use nagreg_quantile_problem, only: quantile_problem
    use nagreg_quantile_report, only: report_type
    use nagreg_quantile_score, only: step_resamples
    use nagreg_quantile_settings, only: auto_interval, bootstrap_interval, limits_failed, &
        quantile_settings, score_interval
    use nagreg_quantile_spread, only: remove_overlap, report_spread
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: resampled_limits

    !> The work of one fit, as in (I15), beyond which 200 of them take more than a few seconds.
    real(wp), parameter :: most_refitted_work = 1e8_wp

    !> A coefficient with fewer rows beyond the fit is doubted, if resamples are fitted again.
    real(wp), parameter :: least_beyond = 2

contains

    !> `fits` are those to the data. Except by NAG's conventions, `report` has the residuals.
    subroutine resampled_limits(problem, design, fits, settings, report, observer, status)
        type(quantile_problem), intent(in) :: problem
        type(design_type), intent(in) :: design
        type(solution_type), intent(in) :: fits(:)
        type(quantile_settings), intent(in) :: settings
        type(report_type), intent(inout) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(middle_type) :: plain
        type(clusters_type) :: ways(3)
        real(wp), allocatable, target :: root_leverage(:)
        real(wp), allocatable :: changes(:, :, :), others(:, :, :), df(:)
        integer, allocatable :: lone(:)
        integer :: count, l

        if (.not. settings%nag_conventions) call plain%take_rows(design, 0.5_wp, observer, status)
        call find_lone_rows(design, plain, settings, root_leverage, lone, observer, status)
        call find_units(problem, design, lone, settings, ways, count, status)
        call reserve(df, size(fits), status)
        if (status%failed()) return
        if (settings%interval == auto_interval) report%interval = &
            merge(bootstrap_interval, score_interval, can_refit(design, size(lone)))
        df = report%df
        if (.not. ways(1)%are_rows .or. ways(1)%run > 1) then
            report%cluster_count = minval(ways(:min(count, 2))%independent_parts())
            df = report%cluster_count - 1
        end if
        if (df(1) < 1 .or. (report%interval == score_interval .and. .not. plain%is_definite)) then
            report%info = ior(report%info, limits_failed)
            return
        end if

        call resample(1, changes)
        if (count > 1) then
            call resample(2, others)
            if (.not. status%failed()) changes(:, :, :) = changes + others
            call resample(3, others)
        end if
        do l = 1, size(fits)
            if (status%failed()) return
            if (iand(report%info(l), limits_failed) /= 0) cycle
            if (count > 1) call remove_overlap(changes(:, :, l), others(:, :, l), status)
            if (settings%monitor_resamples) then
                call write_resamples(l, problem%tau(l), changes(:, :, l), settings, report, &
                                     observer, status)
            end if
            ! Fits that are the same vertex differ by their rounding errors. NAG reports those.
            call report_spread(l, changes(:, :, l), &
                merge(-1.0_wp, 100 * maxval(fits(l)%error), settings%nag_conventions), df(l), &
                settings, report, status)
        end do

    contains

        !> The changes, unmixed, by (resample, reported term, quantile), for one way of drawing.
        subroutine resample(way, changes)
            integer, intent(in) :: way
            real(wp), allocatable, intent(out) :: changes(:, :, :)

            type(design_type) :: measured

            call reserve(changes, settings%resamples, size(report%reported), size(fits), status)
            if (status%failed()) return
            changes = 0
            if (report%interval == score_interval) then
                measured = design
                measured%root_leverage => root_leverage
                call step_resamples(problem, measured, ways(way), size(lone), settings, changes, &
                                    df, report, observer, status)
                call observer%notify(progress_event, settings%resamples / count * way, &
                                     real(settings%resamples, wp))
                return
            end if
            call refit_resamples(problem, design, fits, ways(way), lone, settings, [way, count], &
                                 changes, report, observer, status)
            if (way < 3 .and. .not. settings%nag_conventions) then
                call check_support(problem%tau, plain, ways(way), report, observer, status)
            end if
        end subroutine resample
    end subroutine resampled_limits

    !> List the rows that every fit passes through, such as that of a level with one row. They say
    !> nothing about the other coefficients. The named bootstrap draws them like any other.
    subroutine find_lone_rows(design, plain, settings, root_leverage, lone, observer, status)
        type(design_type), intent(in) :: design
        type(middle_type), intent(in) :: plain
        type(quantile_settings), intent(in) :: settings
        real(wp), allocatable, intent(out) :: root_leverage(:)
        integer, allocatable, intent(out) :: lone(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp), parameter :: whole = 1 - 1e-9_wp
        integer, allocatable :: rows(:)
        integer :: n, i, count

        n = merge(design%x%rows, 0, plain%is_definite .and. settings%interval /= bootstrap_interval)
        call reserve(root_leverage, n, status)
        call reserve(rows, n, status)
        if (status%failed()) return
        if (n > 0) call find_leverage(design, plain%gram, root_leverage, observer, status)
        count = 0
        do i = 1, merge(0, n, status%failed())
            if (root_leverage(i) * design%weight(i) < whole) cycle
            count = count + 1
            rows(count) = i
        end do
        call reserve(lone, count, status)
        if (.not. status%failed()) lone(:) = rows(:count)
    end subroutine find_lone_rows

    !> The `count` ways to draw: one, or for two-way clusters each way and then their cells.
    subroutine find_units(problem, design, lone, settings, ways, count, status)
        type(quantile_problem), intent(in) :: problem
        type(design_type), intent(in) :: design
        integer, allocatable, intent(in) :: lone(:)
        type(quantile_settings), intent(in) :: settings
        type(clusters_type), intent(out) :: ways(3)
        integer, intent(out) :: count
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: is_drawn(:)

        count = 1
        call reserve(is_drawn, design%x%rows, status)
        if (status%failed()) return
        is_drawn = 1
        if (associated(design%weights) .and. settings%drop_zero_weights) then
            is_drawn(:) = design%weights
        end if
        is_drawn(lone) = 0
        if (.not. associated(problem%cluster)) then
            call ways(1)%number_rows(is_drawn, max(1, settings%block), status)
            return
        end if
        call ways(1)%number(problem%cluster, status, is_drawn)
        if (.not. associated(problem%second_cluster)) return
        call ways(2)%number(problem%second_cluster, status, is_drawn)
        if (.not. status%failed()) call ways(3)%cross(ways(1), ways(2), status)
        ! If one way lies within the other, it is the cells, and its term in (I20) cancels.
        if (ways(3)%count == ways(1)%count) then
            call ways(1)%number(problem%second_cluster, status, is_drawn)
        else if (ways(3)%count /= ways(2)%count) then
            count = 3
        end if
    end subroutine find_units

    !> (I15). It depends neither on the quantiles nor on the number of resamples.
    pure logical function can_refit(design, lone)
        type(design_type), intent(in) :: design
        integer, intent(in) :: lone

        ! A sparse design has no bands, and its resamples lose levels.
        real(wp), parameter :: sparse_cost = 6
        real(wp) :: n, work, entries

        n = design%used_rows - lone
        work = n * (design%coordinates%rank + 8.0_wp)**2
        if (design%is_sparse()) then
            associate (part => design%coordinates%kept_rows%sparse)
                entries = part%full + 1 + part%starts(design%x%rows + 1) / real(design%x%rows, wp)
                work = sparse_cost * n * (entries + 8)**2 + real(part%core, wp)**3
            end associate
        end if
        can_refit = work <= most_refitted_work
    end function can_refit

    !> Doubt the coefficients that rest on few rows or `clusters`, judged by least squares.
    subroutine check_support(tau, plain, clusters, report, observer, status)
        real(wp), intent(in) :: tau(:)
        type(middle_type), intent(in) :: plain
        type(clusters_type), intent(in) :: clusters
        type(report_type), intent(in) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: sums(:, :, :)
        integer :: first, l

        do first = 1, size(report%reported), batch
            associate (columns => report%reported(first:min(size(report%reported), &
                                                            first + batch - 1)))
                call reserve(sums, pool_count(clusters), sums_per_pool, size(columns), status)
                if (status%failed()) return
                sums = 0  ! If a few rows' weights swamp X'X, nothing has support.
                if (plain%is_definite) call sum_influence(plain%design, plain%gram, columns, sums, &
                                                          observer, status, clusters)
                do l = 1, merge(0, size(tau), status%failed())
                    call judge_support(sums, columns, l, tau(l), least_beyond, report)
                end do
            end associate
        end do
    end subroutine check_support
end module nagreg_quantile_resampling
