!> Fit several quantiles in waves. Those of a wave lie between fits of earlier ones, which place
!> their bands, and they share their passes over the rows.
module nagreg_quantile_grid
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_band, only: band_fit, fit_in_bands
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_fit, only: place_by_pilot
    use nagreg_quantile_lp, only: optimal, solution_type
    use nagreg_quantile_neighbours, only: neighbours_type, sample_type, spread_sample
    use nagreg_quantile_settings, only: quantile_settings
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: plan_grid, fit_wave

    !> It does not depend on the threads, since a band sways the last bits of its fit.
    type, public :: grid_plan
        integer :: waves = 0
        !> Wave w is order(starts(w):starts(w + 1) - 1).
        integer, allocatable :: order(:), starts(:)
        !> For each quantile, the earlier ones below and above it, or 0.
        integer, allocatable :: below(:), above(:)
    contains
        procedure :: find_neighbours
    end type grid_plan

    !> Each fit of a wave holds a byte for every row. More than this would share little more.
    integer, parameter :: largest_wave = 16

contains

    !> The two ends come first, where a pilot is cheapest. Each round then cuts the gaps in three.
    subroutine plan_grid(tau, plan, status)
        real(wp), intent(in) :: tau(:)
        type(grid_plan), intent(out) :: plan
        type(status_type), intent(inout) :: status

        integer, allocatable :: sorted(:)
        logical, allocatable :: is_planned(:)
        integer :: planned, low, high, third

        call reserve(plan%order, size(tau), status)
        call reserve(plan%starts, size(tau) + 1, status)
        call reserve(plan%below, size(tau), status)
        call reserve(plan%above, size(tau), status)
        call reserve(sorted, size(tau), status)
        call reserve(is_planned, size(tau), status)
        if (status%failed()) return
        call sort_places(tau, sorted)
        is_planned = .false.
        planned = 0
        plan%starts(1) = 1
        call enter(1, 0, 0)
        call enter(size(tau), 0, 0)
        do
            call end_wave()
            if (planned == size(tau)) exit
            low = 1
            do high = 2, size(tau)
                if (.not. is_planned(high)) cycle
                third = (high - low + 1) / 3
                call enter(low + third, sorted(low), sorted(high))
                call enter(high - third, sorted(low), sorted(high))
                low = high
            end do
        end do

    contains

        subroutine enter(place, below, above)
            integer, intent(in) :: place, below, above

            if (is_planned(place)) return
            if (planned + 1 - plan%starts(plan%waves + 1) == largest_wave) call end_wave()
            is_planned(place) = .true.
            planned = planned + 1
            plan%order(planned) = sorted(place)
            plan%below(sorted(place)) = below
            plan%above(sorted(place)) = above
        end subroutine enter

        subroutine end_wave()
            plan%waves = plan%waves + 1
            plan%starts(plan%waves + 1) = planned + 1
        end subroutine end_wave
    end subroutine plan_grid

    !> By insertion, since quantiles nearly always come in order.
    pure subroutine sort_places(tau, sorted)
        real(wp), intent(in) :: tau(:)
        integer, intent(out) :: sorted(size(tau))

        integer :: l, place

        do l = 1, size(tau)
            do place = l, 2, -1
                if (tau(sorted(place - 1)) <= tau(l)) exit
                sorted(place) = sorted(place - 1)
            end do
            sorted(place) = l
        end do
    end subroutine sort_places

    !> The `fits` of earlier waves on either side of quantile `l`.
    subroutine find_neighbours(self, l, tau, fits, neighbours, status)
        class(grid_plan), intent(in) :: self
        integer, intent(in) :: l
        real(wp), intent(in) :: tau(:)
        type(solution_type), intent(in) :: fits(:)
        type(neighbours_type), intent(out) :: neighbours
        type(status_type), intent(inout) :: status

        integer :: near, far

        near = self%below(l)
        far = self%above(l)
        if (near == 0) return
        if (tau(far) - tau(l) < tau(l) - tau(near)) then
            near = self%above(l)
            far = self%below(l)
        end if
        call neighbours%add(tau(far), fits(far), status)
        call neighbours%add(tau(near), fits(near), status)
    end subroutine find_neighbours

    !> Try one band for each of `fits`: from its `neighbours`, or else from a pilot.
    subroutine fit_wave(design, fits, neighbours, threads, settings, pilots_tried, observer, status)
        type(design_type), intent(in) :: design
        type(band_fit), intent(inout) :: fits(:)
        type(neighbours_type), intent(in) :: neighbours(:)
        integer, intent(in) :: threads
        type(quantile_settings), intent(in) :: settings
        integer, intent(out) :: pilots_tried(size(fits))
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(sample_type) :: sample
        real(wp) :: least_share
        integer :: i

        pilots_tried = 0
        least_share = 1
        do i = 1, size(fits)
            least_share = min(least_share, neighbours(i)%band_share(design, fits(i)%tau))
        end do
        call spread_sample(design, least_share, sample, observer, status)
        if (status%failed()) return
        if (threads == 1) then
            do i = 1, size(fits)
                call place(i)
            end do
        else
            !$omp parallel do num_threads(threads) schedule(dynamic)
            do i = 1, size(fits)
                call place(i)
            end do
        end if
        call fit_in_bands(design, fits, threads, settings, observer, status)
        do i = 1, size(fits)
            if (fits(i)%solution%outcome /= optimal) cycle
            if (pilots_tried(i) == 0) call observer%note_path("neighbours")
            if (size(fits) > 1) call observer%note_path("shared passes")
        end do

    contains

        subroutine place(i)
            integer, intent(in) :: i

            type(status_type) :: own_status
            logical :: pays

            call neighbours(i)%place_band(design, fits(i)%tau, sample, fits(i)%band, own_status)
            if (.not. allocated(fits(i)%band%centre)) then
                pilots_tried(i) = 1
                call place_by_pilot(design, fits(i)%tau, 1, settings, fits(i)%band, pays, &
                                    observer, own_status)
            end if
            call status%adopt(own_status)
        end subroutine place
    end subroutine fit_wave
end module nagreg_quantile_grid
