!> Take a band from the fits at neighbouring quantiles, after Chernozhukov, Fernandez-Val and Melly.
!>
!> That needs no pilot. We centre it on the line through two such fits (P8), which leaves so few
!> rows in doubt (P9) that the band is several times narrower than a pilot's.
module nagreg_quantile_neighbours
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_order_statistics, only: weighted_cutoff
    use nagreg_quantile_band, only: band_type, is_extreme
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_lp, only: lp_type, optimal, solution_type
    use nagreg_quantile_pilot, only: band_width, find_distances, pilot_plan, plan_pilot, safety
    use nagreg_row_blocks, only: row_noise
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: neighbours_pay, spread_sample

    !> Up to two fits near a quantile. The last is the nearer.
    type, public :: neighbours_type
        private
        real(wp) :: tau = 0
        type(solution_type) :: last
        !> The change from the fit before, in tau and in the coefficients. 0 if there is none.
        real(wp) :: step = 0
        real(wp), allocatable :: change(:)
    contains
        procedure :: add
        procedure :: branch
        procedure :: band_share
        procedure :: place_band
    end type neighbours_type

    !> Evenly spread rows, by which bands are placed.
    type, public :: sample_type
        integer, allocatable :: rows(:)
        type(lp_type) :: lp
    end type sample_type

    !> Beyond this share of the rows, a band saves less than its two passes cost.
    real(wp), parameter :: max_share = 0.5_wp

    ! Rows that the direction misjudges, for each one that crosses the fit: the spread of the
    ! errors changes with x and, more slowly, with tau.
    real(wp), parameter :: level_bias = 2.0_wp, bend = 0.25_wp

contains

    !> True if an even grid of so many `fits` would gain from bands, though one fit might not.
    pure logical function neighbours_pay(design, fits)
        type(design_type), intent(in) :: design
        integer, intent(in) :: fits

        ! Measured: on fewer rows a fit takes little longer than the band's bookkeeping.
        integer, parameter :: min_rows = 500

        neighbours_pay = fits > 4 .and. design%used_rows >= min_rows
        if (neighbours_pay) neighbours_pay = &
            noise_share(design, 2.0_wp / fits) + bend / fits < max_share
    end function neighbours_pay

    !> Make `fit` the last, if it is exact. It replaces one at the same `tau`.
    subroutine add(self, tau, fit, status)
        class(neighbours_type), intent(inout) :: self
        real(wp), intent(in) :: tau
        type(solution_type), intent(in) :: fit
        type(status_type), intent(inout) :: status

        if (fit%outcome /= optimal) return
        if (self%tau == 0) then
            call reserve(self%change, size(fit%coef), status)
            call reserve(self%last%coef, size(fit%coef), status)
            call reserve(self%last%error, size(fit%coef), status)
            if (status%failed()) return
            self%change = 0
        else if (tau == self%tau) then
            self%change(:) = self%change + (fit%coef - self%last%coef)
        else
            self%step = tau - self%tau
            self%change(:) = fit%coef - self%last%coef
        end if
        self%tau = tau
        self%last%outcome = optimal
        self%last%coef(:) = fit%coef
        self%last%error(:) = fit%error
    end subroutine add

    !> Start from the last fit of `near`, for one quantile beside it. A fit `across` from that one,
    !> at `across_tau`, gives the direction.
    subroutine branch(self, near, across_tau, across, status)
        class(neighbours_type), intent(out) :: self
        type(neighbours_type), intent(in) :: near
        real(wp), intent(in) :: across_tau
        type(solution_type), intent(in) :: across
        type(status_type), intent(inout) :: status

        if (near%tau == 0) return
        call self%add(across_tau, across, status)
        call self%add(near%tau, near%last, status)
        if (across%outcome == optimal .or. status%failed()) return
        self%step = near%step
        self%change(:) = near%change
    end subroutine branch

    !> The share of the rows in a band for `tau`, or 1 if a pilot would do better.
    pure real(wp) function band_share(self, design, tau) result(share)
        class(neighbours_type), intent(in) :: self
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: tau

        type(pilot_plan) :: pilot

        share = 1
        if (self%tau == 0 .or. .not. associated(design%root_leverage)) return
        share = min(share_on_line(self, design, tau), share_at_level(self, design, tau))
        pilot = plan_pilot(real(design%used_rows, wp), design%coordinates%rank, tau, 1)
        if (.not. share <= min(max_share, pilot%sample_share + pilot%band_share)) share = 1
    end function band_share

    !> The band for `tau`. It has no centre if a pilot would do better.
    subroutine place_band(self, design, tau, sample, band, status)
        class(neighbours_type), intent(in) :: self
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: tau
        type(sample_type), intent(in) :: sample
        type(band_type), intent(out) :: band
        type(status_type), intent(inout) :: status

        type(solution_type) :: guess
        real(wp), allocatable :: direction(:), work(:), counts(:)
        real(wp) :: step, share, span, length

        share = self%band_share(design, tau)
        if (share == 1 .or. sample%lp%rows == 0) return
        call reserve(direction, design%coordinates%rank, status)
        call reserve(guess%coef, design%coordinates%rank, status)
        call reserve(guess%error, design%coordinates%rank, status)
        call reserve(work, sample%lp%rows, status)
        call reserve(counts, sample%lp%rows, status)
        if (status%failed()) return
        ! Where many rows tie, the fit moves by jumps that no neighbour foretells.
        call find_distances(sample%lp, self%last, work)
        if (count(work == 0) > sample%lp%columns + share * sample%lp%rows / 4) return

        step = tau - self%tau
        span = 0
        if (share < share_at_level(self, design, tau)) then
            direction(:) = sign(1.0_wp, step * self%step) * self%change
            if (step * self%step < 0) span = -self%step
        else
            direction = 0
            direction(1) = sign(1.0_wp, step)
        end if
        length = step_length(sample%lp, self%last%coef, direction, step, span, work, counts)
        guess%coef(:) = self%last%coef + length * direction
        guess%error(:) = self%last%error
        counts = 1
        band%width = band_width(design, sample%rows, sample%lp, guess, share, counts, work)
        band%holds_tail = is_extreme(tau, share)
        call move_alloc(guess%coef, band%centre)
    end subroutine place_band

    !> The share of rows whose side is in doubt on the line through both fits (P9).
    pure real(wp) function share_on_line(self, design, tau) result(share)
        type(neighbours_type), intent(in) :: self
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: tau

        real(wp) :: even, logistic, taus(3), logits(3), weights(3)
        integer :: i

        share = 1
        if (self%step == 0) return
        even = abs((tau - self%tau) * (1 + (tau - self%tau) / self%step))
        ! A fit in a tail, where errors are sparse, is the noisier for it.
        taus = [tau, self%tau, self%tau - self%step]
        logits = log(taus / (1 - taus))
        if (.not. abs(logits(2) - logits(3)) > 0) return
        weights = (cshift(logits, 1) - cshift(logits, 2)) / (taus * (1 - taus))
        logistic = 0
        do i = 1, 3
            logistic = logistic + weights(i) * sum(weights * (min(taus, taus(i)) - taus * taus(i)))
        end do
        share = noise_share(design, max(even, logistic / weights(1)**2)) &
                + bend * min(even, abs(tau - self%tau))
    end function share_on_line

    !> The same if only the intercept of the nearer fit moves.
    pure real(wp) function share_at_level(self, design, tau) result(share)
        type(neighbours_type), intent(in) :: self
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: tau

        share = 1
        if (.not. design%coordinates%centred) return
        share = noise_share(design, abs(tau - self%tau)) + level_bias * abs(tau - self%tau)
    end function share_at_level

    pure real(wp) function noise_share(design, variance)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: variance

        associate (per_row => real(design%coordinates%rank, wp) / design%used_rows)
            noise_share = 2 * safety * sqrt((variance + per_row) * per_row)
        end associate
    end function noise_share

    !> One row of positive weight from each of enough strata to place a band of this `share`.
    subroutine spread_sample(design, share, sample, observer, status)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: share
        type(sample_type), intent(out) :: sample
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        ! So many in the band fix its width to within a tenth.
        real(wp), parameter :: wanted = 150
        integer, allocatable :: drawn(:)
        integer :: m, i, found

        if (share == 1) return
        m = int(min(wanted / share, real(design%used_rows / 4, wp)))
        call reserve(drawn, m, status)
        if (status%failed()) return
        found = 0
        do i = 1, m
            drawn(found + 1) = 1 + int((i - row_noise(i, 9)) / m * design%x%rows)
            if (design%weight(drawn(found + 1)) > 0) found = found + 1
        end do
        call reserve(sample%rows, found, status)
        if (status%failed()) return
        sample%rows(:) = drawn(:found)
        call design%gather(sample%rows, 0.5_wp, sample%lp, observer, status)
    end subroutine spread_sample

    !> How far to go from `coef` along `direction` for a `step` in tau (P8), judged by a sample.
    !> Unless `span` is 0, the whole of `direction` is known to change tau by that.
    real(wp) function step_length(sample, coef, direction, step, span, crossings, speeds)
        type(lp_type), intent(in) :: sample
        real(wp), intent(in) :: coef(sample%columns), direction(sample%columns), step, span
        real(wp), intent(out) :: crossings(sample%rows), speeds(sample%rows)

        real(wp) :: descent, crossing, farthest
        integer :: i, found
        logical :: is_within

        is_within = abs(step) < abs(span)
        farthest = merge(1.0_wp, huge(step), is_within)
        call sample%all_residuals(coef, crossings)
        call sample%all_speeds(direction, speeds)
        descent = step * sum(speeds)
        found = 0
        do i = 1, sample%rows
            crossing = crossings(i) / speeds(i)
            crossings(found + 1) = crossing
            speeds(found + 1) = abs(speeds(i))
            ! No branch on the sign: it cannot be predicted.
            found = found + merge(1, 0, crossing > 0) * merge(1, 0, crossing <= farthest)
        end do
        if (is_within) descent = step / span * sum(speeds(:found))
        step_length = 0
        if (descent > 0) step_length = weighted_cutoff(crossings(:found), speeds(:found), descent)
    end function step_length
end module nagreg_quantile_neighbours
