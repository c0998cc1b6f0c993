!> Fit one quantile, on a band of the rows where that pays and on all of them otherwise.
module nagreg_quantile_fit
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_band, only: band_type, fit_in_band
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_duplicates, only: fit_distinct_rows
    use nagreg_quantile_exact_solve, only: any_start, has_full_rank, solve_lp
    use nagreg_quantile_pilot, only: draw_pilot, pilot_plan, place_band, plan_pilot
    use nagreg_quantile_lp, only: lp_type, no_vertex, optimal, solution_type
    use nagreg_quantile_neighbours, only: neighbours_pay, neighbours_type, sample_type, &
        spread_sample
    use nagreg_quantile_residuals, only: evaluate_fit
    use nagreg_quantile_settings, only: quantile_settings
    use nagreg_status, only: status_type
    use nagreg_threads, only: narrow_limit, thread_count
    implicit none (type, external)
    private
    public :: fit_quantile, place_by_pilot, may_preprocess, list_used_rows, threads_for_fits

contains

    !> Everything is in working coordinates. `is_monitored` writes out each iteration.
    !>
    !> With a `glob` it solves (Q1), and finds no vertex if that is unbounded. `loss` leaves it out.
    subroutine fit_quantile(design, tau, settings, solution, loss, observer, status, start, &
                            residuals, is_monitored, neighbours, glob, pilots_tried)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: tau
        type(quantile_settings), intent(in) :: settings
        type(solution_type), intent(out) :: solution
        real(wp), intent(out) :: loss
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(in), contiguous, optional :: start(:)
        real(wp), intent(inout), contiguous, optional :: residuals(:)
        logical, intent(in), optional :: is_monitored
        type(neighbours_type), intent(in), optional :: neighbours
        real(wp), intent(in), optional :: glob(:)
        integer, intent(in), optional :: pilots_tried

        type(band_type) :: band
        integer :: attempt
        logical :: pays

        loss = 0
        if (present(neighbours)) call try_neighbours()
        if (solution%outcome == optimal .or. status%failed()) return
        attempt = 0
        if (present(pilots_tried)) attempt = pilots_tried
        do while (associated(design%root_leverage) .and. .not. present(glob))
            attempt = attempt + 1
            call place_by_pilot(design, tau, attempt, settings, band, pays, observer, status, start)
            if (.not. pays) exit
            call fit_in_band(design, band, tau, settings, solution, loss, observer, status, &
                             residuals)
            if (solution%outcome == optimal .or. status%failed()) return
        end do
        if (associated(design%duplicates) .and. .not. present(glob)) then
            call fit_distinct_rows(design, tau, settings, solution, observer, status)
            ! Only the coefficients of a resample are wanted.
            if (solution%outcome == optimal .and. design%is_resample) return
        end if
        if (solution%outcome /= optimal) then
            call fit_all_rows(design, tau, settings, solution, observer, status, start, &
                              is_monitored, glob)
        end if
        if (solution%outcome == no_vertex .or. status%failed()) return
        call evaluate_fit(design, tau, solution%coef, solution%error, loss, observer, status, &
                          residuals)

    contains

        subroutine try_neighbours()
            type(sample_type) :: sample

            call spread_sample(design, neighbours%band_share(design, tau), sample, observer, status)
            call neighbours%place_band(design, tau, sample, band, status)
            call fit_in_band(design, band, tau, settings, solution, loss, observer, status, &
                             residuals)
            if (solution%outcome == optimal) call observer%note_path("neighbours")
        end subroutine try_neighbours
    end subroutine fit_quantile

    !> The band has no centre if this `attempt` fails, or is too large a one to `pay`.
    subroutine place_by_pilot(design, tau, attempt, settings, band, pays, observer, status, start)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: tau
        integer, intent(in) :: attempt
        type(quantile_settings), intent(in) :: settings
        type(band_type), intent(out) :: band
        logical, intent(out) :: pays
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(in), contiguous, optional :: start(:)

        type(pilot_plan) :: plan
        integer, allocatable :: rows(:)

        plan = plan_pilot(real(design%used_rows, wp), design%coordinates%rank, tau, attempt)
        pays = plan%pays
        if (.not. pays) return
        call draw_pilot(design, plan%rate, attempt, rows, status)
        if (status%failed()) return
        call place_band(design, rows, plan, tau, settings, band, observer, status, start)
    end subroutine place_by_pilot

    !> True if some fit to this design may use a band, which needs the rows' root leverage.
    pure logical function may_preprocess(design, tau, settings)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: tau(:)
        type(quantile_settings), intent(in) :: settings

        type(pilot_plan) :: plan

        plan = plan_pilot(real(design%used_rows, wp), design%coordinates%rank, &
                          minval(min(tau, 1 - tau)), 1)
        may_preprocess = (plan%pays .or. neighbours_pay(design, size(tau))) &
                         .and. .not. (settings%is_plain() .or. design%is_sparse())
    end function may_preprocess

    !> Threads for independent `tasks` of so many `fits` each. Long fits take them in turn instead,
    !> since the thread that hears an interrupt must not sit waiting for the others.
    integer function threads_for_fits(design, tasks, fits) result(threads)
        type(design_type), intent(in) :: design
        integer, intent(in) :: tasks, fits

        real(wp) :: operations

        threads = 1
        if (design%coordinates%rank > narrow_limit) return
        operations = real(design%used_rows, wp) * (design%coordinates%rank + 8)**2 * fits
        ! A task of more than this takes about a second.
        if (operations < 1e9_wp) threads = thread_count(operations * tasks, tasks)
    end function threads_for_fits

    subroutine fit_all_rows(design, tau, settings, solution, observer, status, start, &
                            is_monitored, glob)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: tau
        type(quantile_settings), intent(in) :: settings
        type(solution_type), intent(out) :: solution
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(in), contiguous, optional :: start(:)
        logical, intent(in), optional :: is_monitored
        real(wp), intent(in), optional :: glob(:)

        type(lp_type) :: lp
        integer, allocatable :: rows(:)
        real(wp), allocatable :: gap_unit  ! absent from the call below unless allocated

        call list_used_rows(design, rows, status)
        if (status%failed()) return
        call design%gather(rows, tau, lp, observer, status)
        if (status%failed()) return
        if (present(glob)) lp%glob(:) = glob
        lp%glob_size(:) = abs(lp%glob)
        if (design%is_resample) then
            if (.not. has_full_rank(lp, observer, status)) return
        else if (.not. design%is_sparse()) then
            call reserve(lp%root, lp%columns, lp%columns, status)
            if (.not. status%failed()) lp%root(:, :) = design%coordinates%root
        end if
        if (present(is_monitored)) then
            if (is_monitored) gap_unit = design%coordinates%residual_unit()
        end if
        call solve_lp(lp, settings, any_start, solution, observer, status, start, gap_unit)
        if (solution%outcome == optimal) solution%rows(:) = rows(solution%rows)
    end subroutine fit_all_rows

    subroutine list_used_rows(design, rows, status)
        type(design_type), intent(in) :: design
        integer, allocatable, intent(out) :: rows(:)
        type(status_type), intent(inout) :: status

        integer :: i, found

        call reserve(rows, design%used_rows, status)
        if (status%failed()) return
        found = 0
        do i = 1, design%x%rows
            if (design%used_rows < design%x%rows) then
                if (design%weights(i) == 0) cycle
            end if
            found = found + 1
            rows(found) = i
        end do
    end subroutine list_used_rows
end module nagreg_quantile_fit
