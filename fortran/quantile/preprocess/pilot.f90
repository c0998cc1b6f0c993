!> The pilot: a rough fit to a sample, that says where the band lies and how wide it must be.
!>
!> Rows are drawn in proportion to weight times root leverage, so rare dummies and far points are
!> in the sample (P4). The draw is a fixed function of the row number, and uses no generator.
module nagreg_quantile_pilot
    use nagreg_kinds, only: int8, wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_order_statistics, only: kth_smallest, weighted_cutoff
    use nagreg_quantile_band, only: band_type, is_extreme, jitter_of, kept, list_kept_rows, merged
    use nagreg_quantile_descent, only: descent_pays
    use nagreg_quantile_design, only: block_task, design_type, multiply_rows, row_block
    use nagreg_quantile_exact_solve, only: any_start, near_start, solve_lp
    use nagreg_quantile_lp, only: lp_type, no_vertex, optimal, solution_type
    use nagreg_quantile_settings, only: quantile_settings
    use nagreg_quantile_shortlist, only: make_shortlist
    use nagreg_row_blocks, only: block_rows, block_stride, row_noise
    use nagreg_status, only: status_type
    use nagreg_vector_dispatch, only: vector_kernel_set, vector_kernels
    implicit none (type, external)
    private
    public :: plan_pilot, band_share, measure_leverage, draw_pilot, place_band, band_width
    public :: find_distances

    type, public :: pilot_plan
        !> A row is drawn with probability `rate` times its weight times its root leverage.
        real(wp) :: rate = 0
        !> The shares of all rows that the sample and the band should hold.
        real(wp) :: sample_share = 1, band_share = 1
        !> False if the extra passes would cost more than they save.
        logical :: pays = .false.
    end type pilot_plan

    !> The band reaches this many standard errors of the pilot to either side. A row at its edge
    !> then strays with a chance below 1e-4, so most bands need no repair.
    real(wp), parameter, public :: safety = 3.8_wp

    ! On fewer rows, or with a larger share of them in sample and band, one run on all is faster.
    real(wp), parameter :: min_rows = 2000, max_share = 0.7_wp
    ! A band of ties pays less, since it cannot be screened.
    real(wp), parameter :: max_tied_share = 0.45_wp

    type, extends(block_task) :: leverage_task
        real(wp), pointer, contiguous :: inverse_root(:, :) => null(), root_leverage(:) => null()
    contains
        procedure :: visit => measure_block
    end type leverage_task

contains

    !> The sample size that makes sample and band smallest together (P5), doubled each `attempt`.
    pure type(pilot_plan) function plan_pilot(rows, columns, tau, attempt) result(plan)
        real(wp), intent(in) :: rows, tau
        integer, intent(in) :: columns, attempt

        real(wp) :: sample, effort

        effort = 2.0_wp**(attempt - 1)
        ! The other two terms are floors, for wide designs and for extreme quantiles.
        sample = effort * max((safety * rows)**2 * tau * (1 - tau) * columns, &
                              (8.0_wp * columns)**3, (6 * rows * columns)**1.5_wp)**(1 / 3.0_wp)
        plan%rate = sample / sqrt(rows * columns)
        plan%sample_share = sample / rows
        plan%band_share = effort**1.5_wp * band_share(sample, columns, tau)
        plan%pays = rows >= min_rows .and. plan%sample_share + plan%band_share <= max_share
    end function plan_pilot

    !> The share of rows whose side a fit to `sample` rows leaves in doubt (P5).
    pure real(wp) function band_share(sample, columns, tau)
        real(wp), intent(in) :: sample, tau
        integer, intent(in) :: columns

        ! The second term takes over at extreme quantiles, where few rows lie beyond the fit.
        band_share = 2 * safety * sqrt((tau * (1 - tau) + columns / sample) * columns / sample)
    end function band_share

    !> The length of each row of X inverse(R), where R'R = X'X (P3).
    subroutine measure_leverage(design, root_leverage, observer, status)
        type(design_type), intent(in) :: design
        real(wp), intent(inout), contiguous, target :: root_leverage(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(leverage_task) :: task

        task%inverse_root => design%coordinates%inverse_root
        task%root_leverage => root_leverage
        call design%visit_rows(design%plan(), task, observer, status)
    end subroutine measure_leverage

    subroutine measure_block(self, block)
        class(leverage_task), intent(inout) :: self
        type(row_block), intent(inout) :: block

        class(vector_kernel_set), pointer :: kernels

        kernels => vector_kernels()
        call multiply_rows(block%count, block%x, self%inverse_root)
        call kernels%row_norms(block%count, size(block%x, 2), block%x, block_stride, &
                               self%root_leverage(block%first:block%last))
    end subroutine measure_block

    !> Draw each row with the chance (P4). Another `salt` gives another sample.
    subroutine draw_pilot(design, rate, salt, rows, status)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: rate
        integer, intent(in) :: salt
        integer, allocatable, intent(out) :: rows(:)
        type(status_type), intent(inout) :: status

        integer(int8), allocatable :: marks(:)
        real(wp) :: pattern(block_rows), chance(block_rows), turn
        integer :: first, last, i

        call reserve(marks, design%x%rows, status)
        if (status%failed()) return
        ! Each block turns one pattern of noise by its own amount, which costs little per row.
        pattern = row_noise([(i, i=1, block_rows)], -100 - salt)
        do first = 1, design%x%rows, block_rows
            last = min(design%x%rows, first + block_rows - 1)
            turn = row_noise(first, salt + design%rows_before)
            associate (m => last - first + 1)
                chance(:m) = rate * design%root_leverage(first:last)
                if (associated(design%weights)) chance(:m) = chance(:m) &
                    * (design%weights(first:last) * design%coordinates%weight_factor)
                chance(:m) = chance(:m) - (pattern(:m) + turn - int(pattern(:m) + turn))
                marks(first:last) = merge(kept, merged, chance(:m) > 0)
            end associate
        end do
        call list_kept_rows(marks, rows, status)
    end subroutine draw_pilot

    !> Fit the drawn `rows`, each standing for those like it. No centre is left if that fails.
    subroutine place_band(design, rows, plan, tau, settings, band, observer, status, start)
        type(design_type), intent(in) :: design
        integer, intent(in), contiguous :: rows(:)
        type(pilot_plan), intent(in) :: plan
        real(wp), intent(in) :: tau
        type(quantile_settings), intent(in) :: settings
        type(band_type), intent(out) :: band
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(in), contiguous, optional :: start(:)

        type(lp_type) :: sample
        type(solution_type) :: fit
        real(wp), allocatable :: boost(:), distance(:)
        integer :: i, ties

        call reserve(boost, size(rows), status)
        call reserve(distance, size(rows), status)
        if (status%failed()) return
        do i = 1, size(rows)
            boost(i) = 1 / min(1.0_wp, plan%rate * design%weight(rows(i)) &
                                       * design%root_leverage(rows(i)))
        end do
        ! The common factor keeps the weights near 1, as tolerances expect.
        boost(:) = boost * plan%sample_share
        call design%gather(rows, tau, sample, observer, status, boost)
        call solve_lp(sample, settings, any_start, fit, observer, status, start)
        if (fit%outcome /= optimal) return
        call find_distances(sample, fit, distance)
        ties = count(distance == 0)
        band%jitter = jitter_for(distance, ties, sample%columns, plan%band_share)
        if (band%jitter > 0) then
            if (plan%sample_share + plan%band_share > max_tied_share) return
            call observer%note_path("jitter")
            call refit_with_jitter(sample, rows, ties, band%jitter, settings, fit, observer, status)
            if (fit%outcome /= optimal) return
        end if
        band%width = band_width(design, rows, sample, fit, plan%band_share, boost, distance)
        band%holds_tail = is_extreme(tau, plan%band_share)
        call move_alloc(fit%coef, band%centre)
    end subroutine place_band

    !> Add jitter to the sample's y (P6), and move `fit` to suit. Only its `ties` can change sides.
    subroutine refit_with_jitter(sample, rows, ties, jitter, settings, fit, observer, status)
        type(lp_type), intent(inout) :: sample
        integer, intent(in) :: rows(sample%rows), ties
        real(wp), intent(in) :: jitter
        type(quantile_settings), intent(in) :: settings
        type(solution_type), intent(inout) :: fit
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(lp_type) :: tied
        integer, allocatable :: listed(:)
        real(wp), allocatable :: start(:), merged(:)

        call move_alloc(fit%coef, start)
        fit%outcome = no_vertex
        sample%y(:) = sample%y + sample%weight * jitter * jitter_of(rows, 0, sample%tau)
        call make_shortlist(sample, start, ties, tied, listed, merged, status)
        if (status%failed()) return
        call solve_lp(tied, settings, near_start, fit, observer, status, start)
    end subroutine refit_with_jitter

    !> The width that takes in `share` of the rows, judged from a `sample` of them that each stand
    !> for `counts`. That and `work` are overwritten.
    real(wp) function band_width(design, rows, sample, fit, share, counts, work)
        type(design_type), intent(in) :: design
        integer, intent(in) :: rows(:)
        type(lp_type), intent(in) :: sample
        type(solution_type), intent(in) :: fit
        real(wp), intent(in) :: share
        real(wp), intent(inout) :: counts(size(rows))
        real(wp), intent(out) :: work(size(rows))

        real(wp), parameter :: spare = 1.15_wp
        integer :: i

        call find_distances(sample, fit, work)
        do i = 1, size(rows)
            work(i) = work(i) / max(design%root_leverage(rows(i)), tiny(share))
        end do
        band_width = weighted_cutoff(work, counts, share * sum(counts))
        ! There a few more rows cost less than the repairs that they prevent.
        if (descent_pays(share * design%used_rows, sample%columns)) band_width = spare * band_width
    end function band_width

    !> The unweighted |residual| of each row, 0 for a tie.
    subroutine find_distances(sample, fit, distance)
        type(lp_type), intent(in) :: sample
        type(solution_type), intent(in) :: fit
        real(wp), intent(out) :: distance(sample%rows)

        real(wp) :: r(block_rows), noise(block_rows)
        integer :: block

        do block = 1, sample%plan%blocks
            call sample%block_residuals(block, fit%coef, fit%error, r, noise)
            associate (m => sample%plan%rows_in(block), before => (block - 1) * block_rows)
                distance(before + 1:before + m) = abs(r(:m)) / sample%weight(before + 1:before + m)
                where (abs(r(:m)) <= noise(:m)) distance(before + 1:before + m) = 0
            end associate
        end do
    end subroutine find_distances

    !> 0 unless ties would fill much of the band. Then it is well below the other residuals (P6).
    real(wp) function jitter_for(distance, ties, columns, share) result(jitter)
        real(wp), intent(inout), contiguous :: distance(:)
        integer, intent(in) :: ties, columns
        real(wp), intent(in) :: share

        ! Far above the rounding of residuals in working units, and far below their spread.
        real(wp), parameter :: least = 1e-7_wp, most = 1e-3_wp

        jitter = 0
        if (ties <= columns + share * size(distance) / 2) return
        jitter = most
        ! That share of the first decile of the residuals that are not ties.
        if (ties < size(distance)) jitter = &
            jitter * kth_smallest(distance, ties + 1 + (size(distance) - ties) / 10)
        jitter = max(least, min(jitter, most))
    end function jitter_for
end module nagreg_quantile_pilot
