!> Quantile regression from raw data: the entry point that every interface calls.
module nagreg_quantile_regression
    use nagreg_checks, only: require_finite
    use nagreg_kinds, only: int64, wp
    use nagreg_memory, only: check_allocation, reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_bootstrap, only: resamples_use_bands
    use nagreg_quantile_clusters, only: clusters_type, enough_clusters
    use nagreg_quantile_conditioning, only: find_gram
    use nagreg_quantile_coordinates, only: coordinates_type
    use nagreg_quantile_design, only: design_type, duplicates_type
    use nagreg_quantile_duplicates, only: find_duplicates
    use nagreg_quantile_estimation, only: fit_quantiles
    use nagreg_quantile_fit, only: may_preprocess
    use nagreg_quantile_least_squares, only: fit_least_squares
    use nagreg_quantile_lp, only: solution_type
    use nagreg_quantile_methods, only: interval_method, look_up_method
    use nagreg_quantile_penalty, only: penalised_regression
    use nagreg_quantile_pilot, only: measure_leverage
    use nagreg_quantile_preparation, only: may_retry_dense, prepare_design
    use nagreg_quantile_problem, only: check_request, check_rows, count_observations, &
        quantile_problem
    use nagreg_quantile_report, only: report_type
    use nagreg_quantile_settings, only: auto_interval, bootstrap_interval, few_clusters, &
        fit_singular, fit_unfinished, limits_failed, no_interval, quantile_settings
    use nagreg_status, only: status_type, unnumbered
    use nagreg_text, only: to_text
    implicit none (type, external)
    private
    public :: quantile_regression

contains

    !> Fit each quantile of `problem`, and fill the arrays of `report`. Warnings go to its `info`.
    subroutine quantile_regression(problem, settings, report, observer, status)
        type(quantile_problem), intent(in) :: problem
        type(quantile_settings), intent(in) :: settings
        type(report_type), intent(inout) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(quantile_settings) :: working
        type(interval_method) :: method
        type(coordinates_type), target :: coordinates
        type(clusters_type), target :: clusters
        type(design_type) :: design
        type(solution_type), allocatable :: fits(:)
        type(duplicates_type), target :: duplicates
        real(wp), allocatable, target :: root_leverage(:)
        integer :: stat

        report%info = 0
        call look_up_method(settings%interval, method, status)
        ! The limit on terms is for a dense matrix of that order, which these do not form.
        call check_request(problem%x%rows, min(size(report%coef, 1), merge(1, huge(1), &
            problem%x%is_sparse() .or. associated(problem%l1))), problem%tau, status)
        call settings%check(status)
        if (associated(problem%l1) .and. .not. status%failed()) then
            call penalised_regression(problem, settings, report, observer, status)
            return
        end if
        call check_dependence(problem, settings, method, status)
        call number_clusters(problem, clusters, report, status)
        report%interval = settings%interval
        if (settings%interval == auto_interval) report%interval = bootstrap_interval
        allocate (fits(size(problem%tau)), stat=stat)
        call check_allocation(stat, 40_int64 * size(problem%tau), status)
        call set_up_and_fit(stays_dense=.false.)
        if (status%failed()) return
        if (any(iand(report%info, fit_singular + fit_unfinished) /= 0)) then
            if (may_retry_dense(design, problem%absorbed)) call set_up_and_fit(stays_dense=.true.)
        end if
        if (associated(report%least_squares) .and. .not. status%failed()) then
            call fit_least_squares(design, report%least_squares, observer, status)
        end if
        if (settings%interval == no_interval .or. status%failed()) return
        if (any(iand(report%info, limits_failed) == 0) .and. associated(method%limits)) then
            call method%limits(problem, design, fits, working, report, observer, status)
        end if
        if (report%cluster_count > 0 .and. report%cluster_count < enough_clusters) then
            report%info = ior(report%info, few_clusters)
        end if
        if (settings%sandwich_parts) call report_gram(design, report, observer, status)
        call report%mark_failures(settings)

    contains

        subroutine set_up_and_fit(stays_dense)
            logical, intent(in) :: stays_dense

            report%info = 0
            if (associated(report%doubts)) report%doubts = 0
            call set_up(problem, settings, stays_dense, design, coordinates, report, observer, &
                        status)
            if (status%failed()) return
            working = settings%in_units_of(coordinates%residual_unit())
            call find_duplicates(design, settings, duplicates, observer, status)
            if (needs_leverage(design, problem%tau, method, settings)) then
                call reserve(root_leverage, design%x%rows, status)
                if (status%failed()) return
                call measure_leverage(design, root_leverage, observer, status)
                design%root_leverage => root_leverage
            end if
            if (status%failed()) return
            call fit_quantiles(problem%tau, design, method, working, fits, report, observer, status)
        end subroutine set_up_and_fit
    end subroutine quantile_regression

    !> Refuse clusters and blocks that the `method` cannot allow for.
    subroutine check_dependence(problem, settings, method, status)
        type(quantile_problem), intent(in) :: problem
        type(quantile_settings), intent(in) :: settings
        type(interval_method), intent(in) :: method
        type(status_type), intent(inout) :: status

        if (settings%interval == no_interval) return
        if (associated(problem%cluster) .and. .not. method%takes_clusters) then
            call refuse("takes the rows as independent, so it cannot allow for cluster: use " &
                        // "interval='auto', 'kernel', 'hks' or 'bootstrap'")
        else if (associated(problem%second_cluster) .and. .not. method%resamples) then
            call refuse("takes only one way of clustering: use interval='auto' or 'bootstrap'")
        else if (settings%block > 0 .and. .not. method%resamples) then
            call refuse("does not resample, so it cannot allow for block: use interval='auto' " &
                        // "or 'bootstrap'")
        else if (settings%block > 0 .and. associated(problem%cluster)) then
            call status%fail(unnumbered, "NE_BAD_PARAM", "block cannot be used with cluster. " &
                // "For a panel, cluster by unit, or by unit and period")
        else if (settings%block > max(1, problem%x%rows / 2)) then
            call status%reject(unnumbered, "NE_INT", "block", to_text(settings%block), &
                               "@ <= " // to_text(problem%x%rows / 2) // ", half of the rows")
        end if

    contains

        subroutine refuse(reason)
            character(*), intent(in) :: reason

            call status%fail(unnumbered, "NE_BAD_PARAM", &
                             "interval='" // trim(method%name) // "' " // reason)
        end subroutine refuse
    end subroutine check_dependence

    subroutine number_clusters(problem, clusters, report, status)
        type(quantile_problem), intent(in) :: problem
        type(clusters_type), intent(inout), target :: clusters
        type(report_type), intent(inout) :: report
        type(status_type), intent(inout) :: status

        if (associated(problem%second_cluster)) call number(problem%second_cluster)
        if (associated(problem%cluster)) call number(problem%cluster)

    contains

        subroutine number(labels)
            integer, intent(in) :: labels(:)

            if (status%failed()) return
            call clusters%number(labels, status, problem%weights)
            if (clusters%count < 2) call status%reject(unnumbered, "NE_INT", "cluster", &
                to_text(clusters%count) // " label", &
                "@ has at least 2 labels on rows of positive weight")
            report%clusters => clusters
            report%cluster_count = clusters%count
        end subroutine number
    end subroutine number_clusters

    !> Check the data, choose working coordinates, and report the rank.
    subroutine set_up(problem, settings, stays_dense, design, coordinates, report, observer, status)
        type(quantile_problem), intent(in) :: problem
        type(quantile_settings), intent(in) :: settings
        logical, intent(in) :: stays_dense
        type(design_type), intent(inout) :: design
        type(coordinates_type), intent(inout), target :: coordinates
        type(report_type), intent(inout) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer, allocatable :: columns(:)
        integer :: j

        if (status%failed()) return
        design = design_type(x=problem%x, y=problem%y, weights=problem%weights)
        call check_rows(problem, design%used_rows, status)
        report%n = merge(design%used_rows, design%x%rows, settings%drop_zero_weights)
        call count_observations(report%n, status)
        do j = 1, merge(size(problem%tau), 0, settings%use_start)
            if (status%failed()) return
            call require_finite(report%coef(:, j), "start", status)
            if (status%failed()) status%column = j
        end do
        call reserve(columns, size(report%coef, 1) - merge(1, 0, problem%intercept), status)
        if (status%failed()) return
        columns(:) = [(j, j=1, size(columns))]
        if (associated(problem%columns)) columns(:) = problem%columns
        if (design%used_rows > 0) then
            call prepare_design(design, columns, problem%intercept, settings, coordinates, &
                                observer, status, problem%absorbed, stays_dense)
        else  ! The rows count as observations, but their weights leave a rank of 0.
            call require_finite(design%x, "x", status, columns)
            call coordinates%leave_unchanged([integer ::], status)
            call reserve(coordinates%term, 0, status)
            design%coordinates => coordinates
        end if
        if (status%failed()) return
        call report%attach(coordinates, size(report%coef, 1) - problem%absorbed, status)
    end subroutine set_up

    logical function needs_leverage(design, tau, method, settings)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: tau(:)
        type(interval_method), intent(in) :: method
        type(quantile_settings), intent(in) :: settings

        needs_leverage = .false.
        if (design%coordinates%rank == 0 .or. associated(design%duplicates) &
            .or. design%is_sparse()) return
        needs_leverage = may_preprocess(design, tau, settings)
        if (method%resamples .and. .not. needs_leverage) then
            needs_leverage = resamples_use_bands(design, minval(min(tau, 1 - tau)), settings)
        end if
    end function needs_leverage

    !> Put X'X, of the weighted data as the caller gave them, in the first plane.
    subroutine report_gram(design, report, observer, status)
        type(design_type), intent(in) :: design
        type(report_type), intent(in) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(coordinates_type), target :: unchanged
        type(design_type) :: raw
        real(wp), allocatable :: gram(:, :)

        report%matrices(:, :, 1) = 0
        call unchanged%leave_unchanged(design%coordinates%column(:design%coordinates%rank), status)
        if (status%failed() .or. unchanged%rank == 0) return
        raw = design
        raw%coordinates => unchanged
        call find_gram(raw, gram, observer, status)
        if (.not. status%failed()) call report%put_triangle(1, gram, unchanged%factor)
    end subroutine report_gram
end module nagreg_quantile_regression
