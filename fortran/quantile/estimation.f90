!> Fit each quantile of a prepared design, and report its coefficients, loss and sandwich.
module nagreg_quantile_estimation
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
    use nagreg_kinds, only: int64, wp
    use nagreg_memory, only: check_allocation, reserve
    use nagreg_observer, only: observer_type, progress_event
    use nagreg_quantile_band, only: band_fit
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_fit, only: fit_quantile, threads_for_fits
    use nagreg_quantile_grid, only: fit_wave, grid_plan, plan_grid
    use nagreg_quantile_limits, only: sandwich_limits
    use nagreg_quantile_lp, only: no_vertex, optimal, solution_type, unfinished
    use nagreg_quantile_methods, only: interval_method
    use nagreg_quantile_neighbours, only: neighbours_type
    use nagreg_quantile_polish, only: caller_coefficients
    use nagreg_quantile_report, only: report_type, write_estimates
    use nagreg_quantile_residuals, only: evaluate_fit
    use nagreg_quantile_settings, only: fit_singular, fit_unfinished, limits_failed, no_interval, &
        quantile_settings
    use nagreg_status, only: status_type
    use nagreg_text, only: to_text
    implicit none (type, external)
    private
    public :: fit_quantiles

contains

    !> A sandwich follows its fit at once, so that each thread holds one set of residuals.
    subroutine fit_quantiles(tau, design, method, settings, fits, report, observer, status)
        real(wp), intent(in) :: tau(:)
        type(design_type), intent(in) :: design
        type(interval_method), intent(in) :: method
        type(quantile_settings), intent(in) :: settings
        type(solution_type), intent(inout) :: fits(:)
        type(report_type), intent(in) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(grid_plan) :: grid
        integer :: wave, done, l
        logical :: has_failed, in_waves

        has_failed = .false.
        done = 0
        in_waves = associated(design%root_leverage) .and. size(tau) > 1
        if (.not. in_waves) then
            call estimate_each([(l, l=1, size(tau))])
            return
        end if
        call plan_grid(tau, grid, status)
        do wave = 1, grid%waves
            call estimate_each(grid%order(grid%starts(wave):grid%starts(wave + 1) - 1))
        end do

    contains

        subroutine estimate_each(listed)
            integer, intent(in) :: listed(:)

            type(band_fit), allocatable :: found(:)
            type(neighbours_type), allocatable :: neighbours(:)
            integer, allocatable :: pilots_tried(:)
            integer :: threads, stat, i

            allocate (found(size(listed)), stat=stat)
            if (stat == 0) allocate (neighbours(size(listed)), stat=stat)
            call check_allocation(stat, 0_int64, status)
            call reserve(pilots_tried, size(listed), status)
            if (status%failed()) return
            threads = merge(1, threads_for_fits(design, size(listed), 1), settings%monitor_fit)
            pilots_tried = 0
            do i = 1, size(listed)
                found(i)%tau = tau(listed(i))
                if (associated(report%residuals)) then
                    found(i)%residuals => report%residuals(:, listed(i))
                end if
                if (in_waves) call grid%find_neighbours(listed(i), tau, fits, neighbours(i), status)
            end do
            if (in_waves .and. .not. status%failed()) then
                call fit_wave(design, found, neighbours, threads, settings, pilots_tried, &
                              observer, status)
            end if
            if (status%failed()) return
            ! Within a region of one thread, each pass would have to start new threads.
            if (threads == 1) then
                do i = 1, size(listed)
                    call estimate(listed(i), found(i), neighbours(i), pilots_tried(i))
                end do
                return
            end if
            !$omp parallel do num_threads(threads) schedule(dynamic)
            do i = 1, size(listed)
                call estimate(listed(i), found(i), neighbours(i), pilots_tried(i))
            end do
        end subroutine estimate_each

        subroutine estimate(l, found, neighbours, pilots_tried)
            integer, intent(in) :: l, pilots_tried
            type(band_fit), intent(inout) :: found
            type(neighbours_type), intent(inout) :: neighbours

            type(status_type) :: own_status
            real(wp), allocatable, target :: work(:)
            real(wp), pointer, contiguous :: residuals(:)
            real(wp) :: unit
            logical :: is_too_late
            integer :: number

            !$omp atomic read
            is_too_late = has_failed
            if (is_too_late) return
            residuals => found%residuals
            if (associated(method%densities) .and. .not. associated(residuals)) then
                call reserve(work, design%x%rows, own_status)
                if (allocated(work)) residuals => work
                if (found%solution%outcome == optimal) then
                    call evaluate_fit(design, tau(l), found%solution%coef, found%solution%error, &
                                      found%loss, observer, own_status, residuals)
                end if
            end if
            call estimate_quantile(design, l, tau(l), settings, report, pilots_tried, &
                                   found%solution, found%loss, observer, own_status, residuals)
            fits(l) = found%solution
            if (associated(design%root_leverage)) call neighbours%add(tau(l), fits(l), own_status)
            if (associated(method%densities) .and. iand(report%info(l), limits_failed) == 0 &
                .and. .not. own_status%failed()) then
                call sandwich_limits(method, design, l, tau(l), residuals, neighbours, settings, &
                                     report, observer, own_status)
            end if
            if (associated(report%residuals)) then
                unit = design%coordinates%residual_unit()
                residuals(:) = residuals * unit
            end if
            if (size(tau) > 1 .and. .not. method%resamples) then
                !$omp atomic capture
                done = done + 1
                number = done
                !$omp end atomic
                call observer%notify(progress_event, number, real(size(tau), wp))
            end if
            if (.not. own_status%failed()) return
            call status%adopt(own_status)
            !$omp atomic write
            has_failed = .true.
        end subroutine estimate
    end subroutine fit_quantiles

    !> Fit one quantile unless `fit` is optimal already, and report its coefficients and loss.
    !> `residuals` are in working units.
    subroutine estimate_quantile(design, quantile, tau, settings, report, pilots_tried, fit, loss, &
                                 observer, status, residuals)
        type(design_type), intent(in) :: design
        integer, intent(in) :: quantile
        real(wp), intent(in) :: tau
        type(quantile_settings), intent(in) :: settings
        type(report_type), intent(in) :: report
        integer, intent(in) :: pilots_tried
        type(solution_type), intent(inout) :: fit
        real(wp), intent(inout) :: loss
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(inout), contiguous, optional :: residuals(:)

        real(wp), allocatable :: start(:), coef(:)

        associate (c => design%coordinates, k => design%coordinates%rank, &
                   info => report%info(quantile))
            call reserve(coef, k, status)
            if (settings%use_start) call reserve(start, k, status)
            if (status%failed()) return
            if (settings%monitor_fit) then
                call observer%write_line(settings%unit, " Quantile tau = " // to_text(tau))
            end if
            if (k > 0 .and. fit%outcome /= optimal) then
                if (settings%use_start) start(:) = report%coef(c%term(:k), quantile)
                if (settings%use_start) call c%from_caller(start)
                call fit_quantile(design, tau, settings, fit, loss, observer, status, start, &
                                  residuals, settings%monitor_fit, pilots_tried=pilots_tried)
            end if
            if (status%failed()) return
            if (fit%outcome /= no_vertex) then
                call caller_coefficients(design, fit, coef, observer, status)
                if (.not. (all(ieee_is_finite(coef)) .and. ieee_is_finite(loss))) then
                    fit%outcome = no_vertex
                end if
            end if
            report%coef(:, quantile) = 0
            if (fit%outcome == no_vertex) then
                info = fit_singular
                loss = 0
                if (present(residuals)) residuals = 0
            else
                if (fit%outcome == unfinished .or. .not. c%spans_dropped) info = fit_unfinished
                report%coef(c%term(:k), quantile) = coef
            end if
            if (associated(report%objective)) report%objective(quantile) = loss * c%residual_unit()
            if ((fit%outcome == no_vertex .or. report%df < 1) &
                .and. settings%interval /= no_interval) info = ior(info, limits_failed)
        end associate
        if (fit%outcome == optimal) then
            if (present(residuals)) residuals(fit%rows) = 0
            deallocate (fit%inverse)
        end if
        if (settings%monitor_fit) then
            call write_estimates("Estimates", report%coef(:, quantile), settings%unit, observer)
        end if
    end subroutine estimate_quantile
end module nagreg_quantile_estimation
