submodule(nagreg:nagreg_common) nagreg_quantile_door
    use, intrinsic :: ieee_arithmetic, only: ieee_positive_inf, ieee_quiet_nan, ieee_value
    use nagreg_g02qgf, only: warn_of
    use nagreg_generator, only: generator_type, mersenne_twister, seed_from_clock, seed_generator
    use nagreg_integers, only: narrow
    use nagreg_quantile_absorbed, only: absorbed_type
    use nagreg_quantile_evidence, only: no_evidence
    use nagreg_quantile_methods, only: interval_method, look_up_method
    use nagreg_quantile_problem, only: check_request, quantile_problem
    use nagreg_quantile_regression, only: fit_quantiles => quantile_regression
    use nagreg_quantile_report, only: report_type
    use nagreg_quantile_settings, only: bofinger, bootstrap_interval, fit_singular, &
        fit_unfinished, hall_sheather, no_interval, quantile_settings
    implicit none (type, external)

contains

    module procedure quantile_regression
        type(caller_type) :: caller
        type(status_type) :: status
        type(quantile_settings) :: settings
        type(interval_method) :: method
        type(quantile_problem) :: problem
        type(absorbed_type), target :: factors
        type(generator_type), target :: generator
        real(wp), allocatable, target :: quantiles(:), penalties(:)
        integer, allocatable, target :: labels(:), second_labels(:)
        integer :: count, first_seed
        logical :: has_limits, is_used(6)

        call caller%enter(status)
        call require_extents([shape(x, int64), shape(y, int64)], status)
        count = 1
        if (present(tau)) count = size(tau)
        call read_values(tau, "tau", 0.5_wp, count, quantiles, status)
        call read_settings(interval, level, bandwidth, n_boot, settings, method, status)
        call require_length("y", size(y), size(x, 1), status)
        if (present(weights)) call require_length("weights", size(weights), size(x, 1), status)
        if (present(cluster)) call read_labels(cluster, "cluster", size(x, 1), labels, status)
        if (present(second_cluster)) then
            if (.not. present(cluster)) call status%fail(unnumbered, "NE_BAD_PARAM", &
                "second_cluster needs cluster. Give a single way of clustering as cluster.")
            call read_labels(second_cluster, "second_cluster", size(x, 1), second_labels, status)
        end if
        call read_integer(block, "block", settings%block, status)
        if (present(block) .and. settings%block < 1) call status%reject(unnumbered, "NE_INT", &
            "block", to_text(settings%block), "@ >= 1")
        if (method%resamples) then
            first_seed = 0
            call read_integer(seed, "seed", first_seed, status)
            if (present(seed) .or. settings%interval /= bootstrap_interval) then
                call seed_generator(mersenne_twister, 0, [first_seed], generator)
            else
                call seed_from_clock(mersenne_twister, 0, generator)
            end if
        end if
        if (.not. status%failed()) then
            problem = quantile_problem(view_of_array(x), y, quantiles, .true., generator=generator)
            if (present(intercept)) problem%intercept = logical(intercept)
            if (present(weights)) problem%weights => weights
            if (present(cluster)) problem%cluster => labels
            if (present(second_cluster)) problem%second_cluster => second_labels
            if (present(absorb)) call read_factors(absorb, problem, factors, status)
            if (present(l1)) call read_penalties(l1, problem, penalties, status)
            call fill_result(problem, factors, settings, fit, method, caller, status)
            has_limits = settings%interval /= no_interval
            is_used = [has_limits, has_limits, has_limits, method%resamples, method%resamples, &
                       method%evidence /= no_evidence .or. method%name == "score"]
            call warn_of_ignored([character(9) :: "level", "cluster", "block", "n_boot", "seed", &
                                  "bandwidth"], [present(level), present(cluster), present(block), &
                                  present(n_boot), present(seed), present(bandwidth)] &
                                 .and. .not. is_used, "interval " // trim(method%name), status)
        end if
        if (status%failed()) fit = quantile_result()
        call conclude(caller, status, fit)
    end procedure quantile_regression

    subroutine read_settings(interval, level, bandwidth, n_boot, settings, method, status)
        character(*), intent(in), optional :: interval, bandwidth
        real(wp), intent(in), optional :: level
        integer(ik), intent(in), optional :: n_boot
        type(quantile_settings), intent(out) :: settings
        type(interval_method), intent(out) :: method
        type(status_type), intent(inout) :: status

        integer, parameter :: bandwidths(*) = [hall_sheather, bofinger]
        type(status_type) :: past_the_end
        character(len(method%name)) :: names(0:31)
        integer :: choice

        do choice = 0, ubound(names, 1)
            call look_up_method(choice, method, past_the_end)
            if (past_the_end%failed()) exit
            names(choice) = method%name
        end do
        if (present(interval)) then
            call choose(interval, "interval", names(:choice - 1), settings%interval, status)
            settings%interval = settings%interval - 1
        end if
        call look_up_method(settings%interval, method, status)
        call choose(bandwidth, "bandwidth", [character(13) :: "hall-sheather", "bofinger"], &
                    choice, status)
        settings%bandwidth = bandwidths(choice)
        if (present(level)) settings%level = level
        settings%resamples = 200
        call read_integer(n_boot, "n_boot", settings%resamples, status)
        settings%big = ieee_value(settings%big, ieee_positive_inf)
    end subroutine read_settings

    subroutine read_labels(given, argument, rows, labels, status)
        integer(ik), intent(in) :: given(:)
        character(*), intent(in) :: argument
        integer, intent(in) :: rows
        integer, allocatable, intent(out) :: labels(:)
        type(status_type), intent(inout) :: status

        call require_length(argument, size(given), rows, status)
        call narrow(given, size(given, kind=ik), argument, labels, status)
    end subroutine read_labels

    subroutine read_factors(absorb, problem, factors, status)
        integer(ik), intent(in) :: absorb(:, :)
        type(quantile_problem), intent(inout) :: problem
        type(absorbed_type), intent(inout), target :: factors
        type(status_type), intent(inout) :: status

        integer, allocatable, target :: labels(:)
        integer, pointer :: table(:, :)

        call require_length("a column of absorb", size(absorb, 1), problem%x%rows, status)
        call require_extents([size(absorb, kind=int64)], status)
        call narrow(absorb, size(absorb, kind=ik), "absorb", labels, status)
        if (status%failed()) return
        table(1:size(absorb, 1), 1:size(absorb, 2)) => labels
        call factors%join(problem, table, status)
    end subroutine read_factors

    !> Absorbed effects are free, and penalties that are all 0 are none.
    subroutine read_penalties(l1, problem, penalties, status)
        real(wp), intent(in) :: l1(..)
        type(quantile_problem), intent(inout) :: problem
        real(wp), allocatable, intent(out), target :: penalties(:)
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: given(:)

        call read_values(l1, "l1", 0.0_wp, problem%x%columns - problem%absorbed, given, status)
        call reserve(penalties, problem%x%columns, status)
        if (status%failed()) return
        penalties = 0
        penalties(:size(given)) = given
        if (any(given /= 0)) problem%l1 => penalties
    end subroutine read_penalties

    !> `used` is the method that gave the limits.
    subroutine fill_result(problem, factors, settings, fit, used, caller, status)
        type(quantile_problem), intent(in) :: problem
        type(absorbed_type), intent(in) :: factors
        type(quantile_settings), intent(in) :: settings
        type(quantile_result), intent(inout), target :: fit
        type(interval_method), intent(inout) :: used
        type(caller_type), intent(inout) :: caller
        type(status_type), intent(inout) :: status

        type(report_type) :: report
        integer, allocatable, target :: info(:), doubts(:)
        logical, allocatable, target :: dropped(:)
        real(wp), allocatable, target :: coef(:, :)
        integer :: terms, j, f

        terms = problem%x%columns - problem%absorbed + merge(1, 0, problem%intercept)
        call check_request(problem%x%rows, terms, problem%tau, status)
        call make_room(fit, problem%x%rows, terms, size(problem%tau), &
                       settings%interval /= no_interval, status)
        call reserve(info, size(problem%tau), status)
        call reserve(doubts, terms * size(problem%tau), status)
        if (used%resamples) call reserve(fit%draws, settings%resamples, terms, size(problem%tau), &
                                         status)
        call reserve(dropped, terms + problem%absorbed, status)
        call reserve(coef, terms + problem%absorbed, size(problem%tau), status)
        if (status%failed()) return
        if (allocated(factors%dummy)) call reserve(fit%effects, problem%x%rows, &
                                                   size(factors%dummy, 2), size(info), status)
        if (status%failed()) return
        report = report_type(coef, info, residuals=fit%residuals, objective=fit%objective, &
                             dropped=dropped)
        if (allocated(fit%cov)) report = report_type(coef, info, fit%lower, fit%upper, &
            fit%stderr, fit%cov, fit%residuals, fit%objective, dropped)
        if (allocated(fit%draws)) report%draws => fit%draws
        report%doubts(1:terms, 1:size(info)) => doubts
        doubts = 0
        call fit_quantiles(problem, settings, report, caller, status)
        if (status%failed()) return

        call look_up_method(report%interval, used, status)
        fit%interval = used%name
        fit%n_clusters = merge(0, report%cluster_count, settings%block > 0)
        fit%doubtful = report%doubts /= 0
        if (allocated(fit%cov) .and. .not. used%gives_errors) deallocate (fit%stderr, fit%cov)
        fit%info = info
        fit%dropped = dropped(:terms)
        fit%coef(:, :) = coef(:terms, :)
        fit%df = nint(report%df)
        fit%n_obs = nint(report%n)
        fit%converged = iand(info, fit_unfinished + fit_singular) == 0
        do j = 1, size(info)
            if (allocated(fit%effects)) then
                do f = 1, size(fit%effects, 2)
                    fit%effects(:, f, j) = merge(coef(terms + factors%dummy(:, f), j), 0.0_wp, &
                                                 factors%dummy(:, f) > 0)
                end do
            end if
            if (iand(info(j), fit_singular) == 0) cycle
            fit%objective(j) = ieee_value(report%df, ieee_quiet_nan)
            fit%coef(:, j) = fit%objective(j)
        end do
        call warn_of(info, unnumbered, status)
        if (any(fit%dropped)) then
            call status%warn(unnumbered, "NW_POTENTIAL_PROBLEM", "Columns of x that depend on " &
                             // "those before them were left out; see dropped.")
        end if
    end subroutine fill_result

    subroutine make_room(fit, rows, terms, quantiles, has_limits, status)
        type(quantile_result), intent(inout) :: fit
        integer, intent(in) :: rows, terms, quantiles
        logical, intent(in) :: has_limits
        type(status_type), intent(inout) :: status

        call reserve(fit%coef, terms, quantiles, status)
        call reserve(fit%residuals, rows, quantiles, status)
        call reserve(fit%objective, quantiles, status)
        if (.not. has_limits) return
        call reserve(fit%stderr, terms, quantiles, status)
        call reserve(fit%lower, terms, quantiles, status)
        call reserve(fit%upper, terms, quantiles, status)
        call reserve(fit%cov, terms, terms, quantiles, status)
    end subroutine make_room
end submodule nagreg_quantile_door
