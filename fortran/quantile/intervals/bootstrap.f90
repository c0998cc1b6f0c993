!> The XY bootstrap, (I8). A resample is a count for each row, the same within a cluster, and all
!> quantiles share it.
!>
!> Each is fitted in a band around the fit to the data (Chernozhukov, Fernandez-Val and Melly).
module nagreg_quantile_bootstrap
    use nagreg_kinds, only: int64, wp
    use nagreg_memory, only: check_allocation, reserve
    use nagreg_observer, only: observer_type, progress_event
    use nagreg_quantile_band, only: band_type, fit_in_band, is_extreme
    use nagreg_quantile_clusters, only: clusters_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_fit, only: fit_quantile, list_used_rows, threads_for_fits
    use nagreg_quantile_pilot, only: band_share, band_width
    use nagreg_quantile_lp, only: no_vertex, optimal, lp_type, solution_type, &
        unfinished
    use nagreg_quantile_problem, only: quantile_problem
    use nagreg_quantile_report, only: report_type, write_estimates
    use nagreg_quantile_settings, only: limits_failed, limits_unfinished, quantile_settings
    use nagreg_row_blocks, only: row_noise
    use nagreg_status, only: status_type
    use nagreg_text, only: to_text
    implicit none (type, external)
    private
    public :: refit_resamples, resamples_use_bands, write_resamples

    !> The count of an absent row in a resample that would otherwise lose a direction. Such rows
    !> settle the coefficients that the resample says nothing about, and barely move the rest.
    real(wp), parameter :: ghost_count = 2.0_wp**(-10)

    !> Beyond this share of the rows, a band saves less than its passes over all rows cost.
    real(wp), parameter :: max_band_share = 0.6_wp

    type :: bootstrap_run
        type(clusters_type), pointer :: clusters => null()
        !> The rows that every fit passes through. They are in no cluster, and in every resample.
        integer, pointer :: lone(:) => null()
        type(band_type), allocatable :: bands(:)
        real(wp), pointer :: changes(:, :, :) => null()
        !> The resamples so far, and which of how many runs this is.
        integer :: drawn = 0, part(2) = 1
    end type bootstrap_run

contains

    pure logical function resamples_use_bands(design, tau, settings)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: tau
        type(quantile_settings), intent(in) :: settings

        resamples_use_bands = .not. settings%is_plain() .and. &
            band_share(real(design%used_rows, wp), design%coordinates%rank, tau) < max_band_share
    end function resamples_use_bands

    !> Fill `changes`, by (resample, reported term, quantile), with each estimate less that in
    !> `fits`, unmixed. Progress counts this as part(1) of part(2) runs.
    subroutine refit_resamples(problem, design, fits, clusters, lone, settings, part, changes, &
                               report, observer, status)
        type(quantile_problem), intent(in) :: problem
        type(design_type), intent(in) :: design
        type(solution_type), intent(in) :: fits(:)
        type(clusters_type), intent(in), target :: clusters
        integer, intent(in), target :: lone(:), part(2)
        type(quantile_settings), intent(in) :: settings
        real(wp), intent(inout), target :: changes(:, :, :)
        type(report_type), intent(in) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(bootstrap_run) :: run
        integer :: l, stat, threads

        run = bootstrap_run(clusters, lone, changes=changes, part=part)
        allocate (run%bands(size(fits)), stat=stat)
        call check_allocation(stat, 16_int64 * size(fits), status)
        do l = 1, size(fits)
            if (status%failed()) return
            if (fits(l)%outcome /= optimal .or. .not. associated(design%root_leverage)) cycle
            if (resamples_use_bands(design, problem%tau(l), settings)) then
                call band_around(design, problem%tau(l), fits(l), run%bands(l), observer, status)
            end if
        end do
        if (status%failed()) return
        threads = threads_for_fits(design, settings%resamples, size(fits))
        !$omp parallel num_threads(threads)
        call fit_resamples(problem, design, fits, settings, run, report, observer, status)
        !$omp end parallel
    end subroutine refit_resamples

    !> A resample's fit strays from that to the data as a fit to n rows does from the truth.
    subroutine band_around(design, tau, fit, band, observer, status)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: tau
        type(solution_type), intent(in) :: fit
        type(band_type), intent(out) :: band
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(lp_type) :: sample
        integer, allocatable :: used(:), rows(:)
        real(wp), allocatable :: counts(:), work(:)
        real(wp) :: share
        integer :: m, i

        share = band_share(real(design%used_rows, wp), size(fit%coef), tau)
        ! Enough evenly spaced rows to put 500 inside the band, which sets its width to about 5%.
        m = int(min(real(design%used_rows, wp), (500 + size(fit%coef)) / share))
        call list_used_rows(design, used, status)
        call reserve(rows, m, status)
        call reserve(counts, m, status)
        call reserve(work, m, status)
        call reserve(band%centre, size(fit%coef), status)
        if (status%failed()) return
        do i = 1, m
            rows(i) = used(1 + int(size(used, kind=int64) * (i - 1) / m))
        end do
        call design%gather(rows, tau, sample, observer, status)
        if (status%failed()) return
        counts = 1
        band%centre(:) = fit%coef
        band%holds_tail = is_extreme(tau, share)
        band%width = band_width(design, rows, sample, fit, share, counts, work)
    end subroutine band_around

    !> One thread's share. Resamples are drawn in order, so any number of threads gets the same.
    subroutine fit_resamples(problem, design, fits, settings, run, report, observer, shared_status)
        type(quantile_problem), intent(in) :: problem
        type(design_type), intent(in) :: design
        type(solution_type), intent(in) :: fits(:)
        type(quantile_settings), intent(in) :: settings
        type(bootstrap_run), intent(inout) :: run
        type(report_type), intent(in) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: shared_status

        type(design_type) :: resample
        type(solution_type) :: fit
        type(status_type) :: status
        real(wp), allocatable, target :: weights(:), y(:), tally(:)
        integer :: number, l, warning

        call reserve(weights, design%x%rows, status)
        call reserve(y, merge(design%x%rows, 0, size(run%lone) > 0), status)
        call reserve(tally, 1 + run%clusters%count, status)
        if (.not. status%failed()) y(:) = design%y(:size(y))
        do while (.not. status%failed())
            !$omp critical (nagreg_resample)
            number = 0
            if (run%drawn < settings%resamples) then
                run%drawn = run%drawn + 1
                number = run%drawn
                call run%clusters%draw(problem%generator, tally(2:))
            end if
            !$omp end critical (nagreg_resample)
            if (number == 0) exit
            tally(1) = 1
            call spread_counts(tally, run%clusters%member, weights)
            if (associated(design%weights)) weights(:) = weights * design%weights
            resample = design
            resample%weights => weights
            if (size(y) > 0) resample%y => y
            resample%used_rows = count(weights > 0)
            resample%is_resample = .true.
            do l = 1, size(fits)
                if (fits(l)%outcome == no_vertex) cycle
                if (size(y) > 0) call lend_errors(design, run, report%residuals(:, l), number, y)
                call fit_resample(design, resample, problem%tau(l), run%bands(l), settings, fit, &
                                  observer, status)
                if (status%failed()) exit
                warning = merge(limits_unfinished, 0, fit%outcome == unfinished) &
                          + merge(limits_failed, 0, fit%outcome == no_vertex)
                !$omp atomic
                report%info(l) = ior(report%info(l), warning)
                if (fit%outcome == no_vertex) cycle
                fit%coef(:) = fit%coef - fits(l)%coef
                call design%coordinates%undo_mixing(fit%coef)
                run%changes(number, :, l) = fit%coef(report%reported)
            end do
            call observer%notify(progress_event, &
                int((int(settings%resamples, int64) * (run%part(1) - 1) + number) / run%part(2)), &
                real(settings%resamples, wp))
            call observer%poll(status)
        end do
        call shared_status%adopt(status)
    end subroutine fit_resamples

    !> Give each row the count of its cluster. Apart from its caller, so as to need no temporary.
    pure subroutine spread_counts(tally, member, counts)
        real(wp), intent(in) :: tally(0:)
        integer, intent(in) :: member(:)
        real(wp), intent(out) :: counts(:)

        counts = tally(member)
    end subroutine spread_counts

    !> A lone row shows no error of its own, so its coefficient would hardly vary. It borrows the
    !> residual of another row, the same one at every quantile. No other coefficient moves.
    subroutine lend_errors(design, run, residuals, number, y)
        type(design_type), intent(in) :: design
        type(bootstrap_run), intent(in) :: run
        real(wp), intent(in) :: residuals(:)
        integer, intent(in) :: number
        real(wp), intent(inout) :: y(:)

        integer, parameter :: most_tries = 50
        integer :: i, try, lender

        do i = 1, size(run%lone)
            lender = run%lone(i)
            do try = 1, most_tries
                lender = 1 + int(row_noise(lender - try, number) * size(y))
                if (run%clusters%member(lender) > 0) exit
            end do
            associate (row => run%lone(i), w => design%weight(lender))
                y(row) = design%y(row)
                if (w == 0) cycle
                y(row) = y(row) - residuals(lender) / w * design%coordinates%weight_factor
            end associate
        end do
    end subroutine lend_errors

    subroutine fit_resample(design, resample, tau, band, settings, fit, observer, status)
        type(design_type), intent(in) :: design
        type(design_type), intent(inout) :: resample
        real(wp), intent(in) :: tau
        type(band_type), intent(in) :: band
        type(quantile_settings), intent(in) :: settings
        type(solution_type), intent(out) :: fit
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp) :: loss
        integer :: i

        if (allocated(band%centre)) then
            call fit_in_band(resample, band, tau, settings, fit, loss, observer, status)
        end if
        if (fit%outcome == optimal) call observer%note_path("resample band")
        if (fit%outcome == optimal) return
        call fit_quantile(resample, tau, settings, fit, loss, observer, status)
        if (fit%outcome /= no_vertex .or. resample%used_rows == design%used_rows) return
        do i = 1, design%x%rows
            if (resample%weights(i) > 0) cycle
            resample%weights(i) = ghost_count
            if (associated(design%weights)) resample%weights(i) = ghost_count * design%weights(i)
        end do
        resample%used_rows = count(resample%weights > 0)
        call fit_quantile(resample, tau, settings, fit, loss, observer, status)
    end subroutine fit_resample

    subroutine write_resamples(quantile, tau, changes, settings, report, observer, status)
        integer, intent(in) :: quantile
        real(wp), intent(in) :: tau, changes(:, :)
        type(quantile_settings), intent(in) :: settings
        type(report_type), intent(in) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: coef(:)
        integer :: number

        call reserve(coef, size(report%coef, 1), status)
        do number = 1, size(changes, 1)
            if (status%failed()) return
            coef(:) = report%coef(:, quantile)
            associate (c => report%coordinates, j => report%reported)
                coef(c%term(j)) = coef(c%term(j)) + changes(number, :) * c%coefficient_unit(j)
            end associate
            call write_estimates("Resample " // to_text(number) // " for tau = " // to_text(tau), &
                                 coef, settings%unit, observer)
            call observer%poll(status)
        end do
    end subroutine write_resamples
end module nagreg_quantile_bootstrap
