!> The preprocessing of Portnoy and Koenker (1997): solve on a band of rows around a rough fit.
!>
!> The loss is linear in every row outside the band, so those merge into one term, the glob (P1).
!> If they all keep their sides at the solution, it is the solution for all rows (P2).
module nagreg_quantile_band
    use nagreg_kinds, only: int8, int64, wp
    use nagreg_memory, only: check_allocation, reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_descent, only: descent_pays, solve_by_descent
    use nagreg_quantile_design, only: block_task, design_type, row_block
    use nagreg_quantile_dispatch, only: simplex_kernel_set, simplex_kernels
    use nagreg_quantile_exact_solve, only: adjacent_start, has_full_rank, near_start, solve_lp
    use nagreg_quantile_lp, only: lp_type, optimal, solution_type
    use nagreg_quantile_residuals, only: evaluate_fits, evaluation_type
    use nagreg_quantile_settings, only: quantile_settings
    use nagreg_row_blocks, only: block_rows, block_stride, row_noise
    use nagreg_row_pass, only: pass_over_rows
    use nagreg_status, only: status_type
    use nagreg_vector_dispatch, only: vector_kernel_set, vector_kernels
    implicit none (type, external)
    private
    public :: fit_in_band, fit_in_bands, split_rows, solve_band, list_kept_rows, jitter_of
    public :: is_extreme

    !> Values of a row's `side`, besides -1 for one that is merged below the band.
    integer(int8), parameter, public :: kept = 0, merged = 1

    !> The rows whose |y + jitter - x'centre| is at most `width` times their root leverage (P3).
    type, public :: band_type
        real(wp), allocatable :: centre(:)
        real(wp) :: width = 0
        !> The size of a shake that spreads rows tied with the fit over both sides of it.
        real(wp) :: jitter = 0
        !> The band also holds every row on the rarer side; see `is_extreme`.
        logical :: holds_tail = .false.
    end type band_type

    !> The fit of one quantile in its band. Nothing is tried if that has no centre.
    type, public :: band_fit
        real(wp) :: tau = 0
        type(band_type) :: band
        !> If associated, it gets the weighted residuals.
        real(wp), pointer, contiguous :: residuals(:) => null()
        !> Its outcome is `optimal` only if it holds for all rows.
        type(solution_type) :: solution
        real(wp) :: loss = 0
        integer(int8), allocatable, private :: side(:)
        real(wp), allocatable, private :: glob(:, :), start(:)
        integer, private :: strays = 0
    end type band_fit

    !> Sums the glob and its size for each of the `fits` that are `listed`.
    type, extends(block_task) :: split_task
        type(design_type), pointer :: design => null()
        type(band_fit), pointer :: fits(:) => null()
        integer, pointer :: listed(:) => null()
    contains
        procedure :: visit => split_block
    end type split_task

contains

    !> `fit_in_bands` for one.
    subroutine fit_in_band(design, band, tau, settings, solution, loss, observer, status, residuals)
        type(design_type), intent(in) :: design
        type(band_type), intent(in) :: band
        real(wp), intent(in) :: tau
        type(quantile_settings), intent(in) :: settings
        type(solution_type), intent(out) :: solution
        real(wp), intent(out) :: loss
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(inout), contiguous, target, optional :: residuals(:)

        type(band_fit) :: fits(1)

        fits(1)%tau = tau
        fits(1)%band = band
        if (present(residuals)) fits(1)%residuals => residuals
        call fit_in_bands(design, fits, 1, settings, observer, status)
        solution = fits(1)%solution
        loss = fits(1)%loss
    end subroutine fit_in_band

    !> Split, solve, verify and repair. The fits share each pass, and `threads` share their solves.
    subroutine fit_in_bands(design, fits, threads, settings, observer, status)
        type(design_type), intent(in) :: design
        type(band_fit), intent(inout), target :: fits(:)
        integer, intent(in) :: threads
        type(quantile_settings), intent(in) :: settings
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer, allocatable :: listed(:)
        integer :: pending, repairs, l

        call reserve(listed, size(fits), status)
        pending = 0
        do l = 1, size(fits)
            if (.not. allocated(fits(l)%band%centre)) cycle
            call reserve(fits(l)%side, design%x%rows, status)
            call reserve(fits(l)%start, design%coordinates%rank, status)
            if (status%failed()) return
            fits(l)%side = merged
            fits(l)%start(:) = fits(l)%band%centre
            pending = pending + 1
            listed(pending) = l
        end do
        do repairs = 0, huge(1) - 1
            if (pending == 0 .or. status%failed()) return
            call split_together(design, fits, listed(:pending), observer, status)
            if (status%failed()) return
            if (min(threads, pending) == 1) then
                do l = 1, pending
                    call solve(fits(listed(l)))
                end do
            else
                !$omp parallel do num_threads(threads) schedule(dynamic)
                do l = 1, pending
                    call solve(fits(listed(l)))
                end do
            end if
            call keep_listed(if_stray=.false.)
            call verify(design, fits, listed(:pending), observer, status)
            call keep_listed(if_stray=.true.)
        end do

    contains

        subroutine solve(fit)
            type(band_fit), intent(inout) :: fit

            type(status_type) :: own_status
            integer, allocatable :: rows(:)

            call list_kept_rows(fit%side, rows, own_status)
            if (.not. own_status%failed()) then
                call solve_band(design, rows, fit%glob, fit%tau, settings, fit%start, repairs, &
                                fit%strays, fit%solution, observer, own_status, &
                                is_smooth=fit%band%jitter == 0)
            end if
            if (fit%solution%outcome == optimal) fit%start(:) = fit%solution%coef
            call status%adopt(own_status)
        end subroutine solve

        !> Strike off the fits that have failed, or else those that are done.
        subroutine keep_listed(if_stray)
            logical, intent(in) :: if_stray

            integer :: i, before

            before = pending
            pending = 0
            do i = 1, before
                if (fits(listed(i))%solution%outcome /= optimal) cycle
                if (if_stray .and. fits(listed(i))%strays == 0) then
                    call observer%note_path(trim(merge("band       ", "band repair", repairs == 0)))
                    cycle
                end if
                pending = pending + 1
                listed(pending) = listed(i)
            end do
        end subroutine keep_listed
    end subroutine fit_in_bands

    !> Check (P2) for the `listed` fits. Their strays join their bands.
    subroutine verify(design, fits, listed, observer, status)
        type(design_type), intent(in) :: design
        type(band_fit), intent(inout), target :: fits(:)
        integer, intent(in) :: listed(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(evaluation_type), allocatable :: found(:)
        integer :: i, stat

        allocate (found(size(listed)), stat=stat)
        call check_allocation(stat, 0_int64, status)
        if (status%failed() .or. size(listed) == 0) return
        do i = 1, size(listed)
            associate (fit => fits(listed(i)))
                found(i) = evaluation_type(fit%tau, fit%solution%coef, fit%solution%error, &
                                           fit%residuals, fit%side)
            end associate
        end do
        call evaluate_fits(design, found, observer, status)
        do i = 1, size(listed)
            fits(listed(i))%loss = found(i)%loss
            fits(listed(i))%strays = found(i)%strays
        end do
    end subroutine verify

    !> True if a band of this `share` of the rows can afford the whole tail. It should: a fit among
    !> a few far rows may tilt past any of them.
    pure logical function is_extreme(tau, share)
        real(wp), intent(in) :: tau, share

        is_extreme = min(tau, 1 - tau) < share / 2
    end function is_extreme

    !> Give each row its side, and sum the merged rows' glob and its size in the columns of `glob`.
    !> Rows that enter as `kept` stay so.
    subroutine split_rows(design, band, tau, side, glob, observer, status)
        type(design_type), intent(in) :: design
        type(band_type), intent(in) :: band
        real(wp), intent(in) :: tau
        integer(int8), intent(inout), contiguous :: side(:)
        real(wp), intent(out) :: glob(size(band%centre), 2)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(band_fit) :: fits(1)

        fits(1)%tau = tau
        fits(1)%band = band
        call reserve(fits(1)%side, size(side), status)
        if (status%failed()) return
        fits(1)%side(:) = side
        call split_together(design, fits, [1], observer, status)
        if (status%failed()) return
        side = fits(1)%side
        glob = fits(1)%glob
    end subroutine split_rows

    subroutine split_together(design, fits, listed, observer, status)
        type(design_type), intent(in), target :: design
        type(band_fit), intent(inout), target :: fits(:)
        integer, intent(in), target :: listed(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(split_task) :: task
        real(wp), allocatable :: globs(:, :)
        integer :: i

        call reserve(globs, design%coordinates%rank, 2 * size(listed), status)
        if (status%failed()) return
        globs = 0
        task = split_task(design, fits, listed)
        call pass_over_rows(design%plan(size(listed)), task, observer, status, design, globs)
        do i = 1, size(listed)
            call reserve(fits(listed(i))%glob, size(globs, 1), 2, status)
            if (.not. status%failed()) fits(listed(i))%glob(:, :) = globs(:, 2 * i - 1:2 * i)
        end do
    end subroutine split_together

    subroutine split_block(self, block)
        class(split_task), intent(inout) :: self
        type(row_block), intent(inout) :: block

        ! Rows this close to the centre have a side only by rounding.
        real(wp), parameter :: least_margin = 1e-12_wp
        class(vector_kernel_set), pointer :: kernels
        class(simplex_kernel_set), pointer :: formulas
        real(wp), dimension(block_rows) :: r, slopes, sizes
        integer :: l, i

        kernels => vector_kernels()
        formulas => simplex_kernels()
        do l = 1, size(self%listed)
            associate (m => block%count, p => size(block%x, 2), design => self%design, &
                       fit => self%fits(self%listed(l)), band => self%fits(self%listed(l))%band)
                r(:m) = block%y(:m)
                call kernels%add_product(m, p, -1.0_wp, block%x, block_stride, band%centre, r)
                do i = 1, merge(m, 0, band%jitter > 0)
                    r(i) = r(i) + band%jitter &
                           * jitter_of(block%first + i - 1, design%rows_before, fit%tau)
                end do
                if (band%holds_tail) then
                    r(:m) = merge(min(r(:m), 0.0_wp), max(r(:m), 0.0_wp), fit%tau > 0.5_wp)
                end if
                call formulas%assign_sides(m, fit%tau, r, band%width, least_margin, &
                    design%root_leverage(block%first:), block%w, fit%side(block%first:), slopes, &
                    sizes)
                call kernels%add_bounded_transposed_product(m, p, block%x, block_stride, slopes, &
                    sizes, block%sums(:, 2 * l - 1), block%sums(:, 2 * l))
            end associate
        end do
    end subroutine split_block

    !> Noise with the share tau below 0, so that tied rows split as the fit would split them (P6).
    elemental real(wp) function jitter_of(row, salt, tau)
        integer, intent(in) :: row, salt
        real(wp), intent(in) :: tau

        jitter_of = row_noise(row, -1 - salt) - tau
    end function jitter_of

    subroutine list_kept_rows(side, rows, status)
        integer(int8), intent(in), contiguous :: side(:)
        integer, allocatable, intent(out) :: rows(:)
        type(status_type), intent(inout) :: status

        class(simplex_kernel_set), pointer :: formulas

        formulas => simplex_kernels()
        call reserve(rows, formulas%count_zeros(size(side), side), status)
        if (.not. status%failed()) call formulas%list_zeros(side, size(rows), rows)
    end subroutine list_kept_rows

    !> Solve (P1) on `rows` with the merged rows' `glob`, or give the band up as `no_vertex`.
    !>
    !> After some `repairs`, `start` is the last solution, and its `strays` are among the `rows`.
    subroutine solve_band(design, rows, glob, tau, settings, start, repairs, strays, solution, &
                          observer, status, is_smooth)
        type(design_type), intent(in) :: design
        integer, intent(in), contiguous :: rows(:)
        real(wp), intent(in) :: glob(:, :), tau
        type(quantile_settings), intent(in) :: settings
        real(wp), intent(in), contiguous :: start(:)
        integer, intent(in) :: repairs, strays
        type(solution_type), intent(out) :: solution
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        !> Few rows tie with the band's centre, and `design` has their root leverage.
        logical, intent(in), optional :: is_smooth

        ! A stray takes about two simplex steps, and this many cost as much as a new run.
        integer, parameter :: few_strays = 8
        ! One repair nearly always does. A band that needs this many is drawn again, wider.
        integer, parameter :: max_repairs = 6
        type(lp_type) :: lp
        integer :: closeness

        ! Few strays can join the band. More than it held show that its centre was poor.
        if (repairs > max_repairs .or. (repairs > 0 .and. strays > size(rows) - strays)) return
        call design%gather(rows, tau, lp, observer, status)
        if (status%failed()) return
        if (design%is_resample) then
            if (.not. has_full_rank(lp, observer, status)) return
        end if
        lp%glob(:) = glob(:, 1)
        lp%glob_size(:) = glob(:, 2)
        if (present(is_smooth)) then
            if (is_smooth .and. descent_pays(real(lp%rows, wp), lp%columns)) then
                call solve_by_descent(design, rows, lp, settings, start, solution, observer, status)
            end if
        end if
        if (solution%outcome /= optimal .and. .not. status%failed()) then
            closeness = merge(adjacent_start, near_start, repairs > 0 .and. strays <= few_strays)
            call solve_lp(lp, settings, closeness, solution, observer, status, start)
        end if
        if (solution%outcome == optimal) solution%rows(:) = rows(solution%rows)
    end subroutine solve_band
end module nagreg_quantile_band
