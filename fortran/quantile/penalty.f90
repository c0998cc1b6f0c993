!> Quantile regression with an L1 penalty, which is an ordinary fit to a longer design.
!>
!> With many columns, most of whose coefficients will be 0, it fits a few, and adds those that the
!> dual solution shows to be missing: (Q17).
module nagreg_quantile_penalty
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
    use nagreg_checks, only: require_finite
    use nagreg_kinds, only: wp
    use nagreg_matrix_view, only: matrix_view
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type, progress_event
    use nagreg_order_statistics, only: kth_smallest
    use nagreg_quantile_coordinates, only: coordinates_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_fit, only: fit_quantile, list_used_rows, may_preprocess
    use nagreg_quantile_lp, only: no_vertex, optimal, solution_type, unfinished
    use nagreg_quantile_penalty_rows, only: add_penalty_rows, extended_data
    use nagreg_quantile_pilot, only: measure_leverage
    use nagreg_quantile_polish, only: caller_coefficients
    use nagreg_quantile_preparation, only: may_retry_dense, prepare_design
    use nagreg_quantile_problem, only: check_rows, count_observations, quantile_problem
    use nagreg_quantile_report, only: report_type
    use nagreg_quantile_settings, only: fit_singular, fit_unfinished, no_interval, &
        quantile_settings
    use nagreg_status, only: status_type, unnumbered
    use nagreg_text, only: to_text
    implicit none (type, external)
    private
    public :: penalised_regression

    ! So many columns cost about a millisecond, so fewer are not worth a round of their own.
    integer, parameter :: few_columns = 64

contains

    !> As `quantile_regression`, without limits. The objective includes the penalty, and `df` takes
    !> off the coefficients that are not 0 at some quantile.
    subroutine penalised_regression(problem, settings, report, observer, status)
        type(quantile_problem), intent(in) :: problem
        type(quantile_settings), intent(in) :: settings
        type(report_type), intent(inout) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(design_type) :: design
        real(wp), allocatable :: sizes(:), slopes(:)
        logical, allocatable :: is_in(:)
        logical :: is_wide, has_grown
        integer :: l

        design = design_type(x=problem%x, y=problem%y, weights=problem%weights)
        if (settings%interval /= no_interval) call status%fail(unnumbered, "NE_BAD_PARAM", &
            "A fit with l1 has no limits, since the penalty biases its coefficients: pass " &
            // "interval=None, or leave l1 out")
        call check_data(problem, design%used_rows, status)
        call reserve(sizes, problem%x%columns, status)
        call reserve(is_in, problem%x%columns, status)
        if (status%failed()) return
        call sum_magnitudes(problem%x, sizes, problem%weights)
        is_wide = count(problem%l1 > 0) > max(few_columns, design%used_rows / 2) &
                  .and. .not. settings%is_plain()
        call reserve(slopes, merge(problem%x%rows, 0, is_wide), status)
        if (is_wide) call observer%note_path("few columns")
        if (associated(report%dropped)) report%dropped = .false.
        do l = 1, size(problem%tau)
            ! No slope is above 1, so a penalty beyond a column's size leaves it at 0 by (Q17).
            is_in(:) = problem%l1 == 0 .or. (problem%l1 < sizes .and. .not. is_wide)
            do
                if (status%failed()) return
                call fit_columns(problem, design, is_in, l, settings, report, observer, status, &
                                 slopes)
                if (.not. is_wide .or. report%info(l) /= 0) exit
                call add_missing_columns(design, problem%l1, sizes, slopes, is_in, has_grown, &
                                         status)
                if (.not. has_grown) exit
            end do
            if (size(problem%tau) > 1) then
                call observer%notify(progress_event, l, real(size(problem%tau), wp))
            end if
        end do
        report%n = design%used_rows
        report%df = report%n - count(any(report%coef /= 0, dim=2))
    end subroutine penalised_regression

    subroutine check_data(problem, used_rows, status)
        type(quantile_problem), intent(in) :: problem
        integer, intent(out) :: used_rows
        type(status_type), intent(inout) :: status

        integer :: j

        call check_rows(problem, used_rows, status)
        call count_observations(real(used_rows, wp), status)
        call require_finite(problem%x, "x", status)
        j = findloc(problem%l1 >= 0 .and. ieee_is_finite(problem%l1), .false., dim=1)
        if (j > 0) call status%reject(unnumbered, "NE_REAL_ARRAY", "l1", to_text(problem%l1(j)), &
                                      "0 <= @ < infinity", j)
    end subroutine check_data

    !> The sum of w |x| for each column.
    subroutine sum_magnitudes(x, sizes, weights)
        type(matrix_view), intent(in) :: x
        real(wp), intent(out) :: sizes(:)
        real(wp), intent(in), optional :: weights(x%rows)

        real(wp) :: weight
        integer :: i, j

        sizes = 0
        weight = 1
        do i = 1, x%rows
            if (present(weights)) weight = weights(i)
            if (x%is_sparse()) then
                do j = x%starts(i), x%starts(i + 1) - 1
                    sizes(x%indices(j)) = sizes(x%indices(j)) + weight * abs(x%values(j))
                end do
            else if (x%row_major) then
                sizes = sizes + weight * abs(x%stored(:x%columns, i))
            else
                sizes = sizes + weight * abs(x%stored(i, :))
            end if
        end do
    end subroutine sum_magnitudes

    !> Fit one quantile with the other columns at 0, and report it. `slopes` is the dual times w.
    subroutine fit_columns(problem, design, is_in, quantile, settings, report, observer, status, &
                           slopes)
        type(quantile_problem), intent(in) :: problem
        type(design_type), intent(in) :: design
        logical, intent(in) :: is_in(:)
        integer, intent(in) :: quantile
        type(quantile_settings), intent(in) :: settings
        type(report_type), intent(in) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        !> Empty if they are not wanted.
        real(wp), intent(inout) :: slopes(:)

        type(extended_data), target :: data
        type(coordinates_type), target :: coordinates
        type(design_type) :: extended
        type(solution_type) :: fit
        real(wp), allocatable :: coef(:), residuals(:)
        real(wp) :: loss
        integer :: attempt, j, row

        associate (columns => pack([(j, j=1, size(is_in))], is_in), n => design%x%rows, &
                   lead => merge(1, 0, problem%intercept), tau => problem%tau(quantile), &
                   c => coordinates, all_coef => report%coef(:, quantile))
            call add_penalty_rows(design, problem%intercept, columns, problem%l1(columns), data, &
                                  extended, status)
            if (status%failed()) return
            extended%coordinates => coordinates
            extended%keeps_slopes = size(slopes) > 0
            do attempt = 1, 2
                if (extended%x%columns > 0) then
                    call prepare_design(extended, [(j, j=1, extended%x%columns)], .false., &
                        settings, coordinates, observer, status, problem%absorbed, attempt == 2)
                end if
                call reserve(coef, c%rank, status)
                call reserve(residuals, extended%x%rows, status)
                if (status%failed()) return
                if (c%rank == 0) then
                    call fit_nothing(extended, extended%x%rows > n, tau, fit, loss, residuals, &
                                     status)
                else
                    call fit_extended(extended, tau, settings, fit, coef, loss, residuals, &
                                      observer, status)
                end if
                if (status%failed()) return
                if (fit%outcome == optimal .and. .not. c%spans_dropped) fit%outcome = unfinished
                if (fit%outcome == optimal) exit
                if (.not. may_retry_dense(extended, problem%absorbed)) exit
            end do

            all_coef = 0
            associate (terms => [spread(1, 1, lead), lead + columns])
                if (c%rank > 0) all_coef(terms(c%term(:c%rank))) = coef
                if (associated(report%dropped)) then
                    report%dropped(terms) = [spread(.true., 1, lead), problem%l1(columns) == 0]
                    if (c%rank > 0) report%dropped(terms(c%term(:c%rank))) = .false.
                end if
            end associate
            ! A coefficient is exactly 0 where the fit passes through its penalty's rows.
            row = n
            do j = 1, size(columns)
                if (problem%l1(columns(j)) == 0) cycle
                if (any(residuals(row + 1:row + 2) == 0)) all_coef(lead + columns(j)) = 0
                row = row + 2
            end do
            report%info(quantile) = merge(fit_singular, 0, fit%outcome == no_vertex) &
                                    + merge(fit_unfinished, 0, fit%outcome == unfinished)
            if (associated(report%objective)) report%objective(quantile) = loss
            if (associated(report%residuals)) report%residuals(:, quantile) = residuals(:n)
            if (size(slopes) == 0 .or. fit%outcome /= optimal) return
            if (associated(design%weights)) then
                slopes = unpack(fit%slopes, design%weights > 0, 0.0_wp) * design%weights
            else
                slopes = fit%slopes(:n)
            end if
        end associate
    end subroutine fit_columns

    !> The fit, with its coefficients, loss and weighted residuals in the caller's units.
    subroutine fit_extended(design, tau, settings, fit, coef, loss, residuals, observer, status)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: tau
        type(quantile_settings), intent(in) :: settings
        type(solution_type), intent(out) :: fit
        real(wp), intent(out), contiguous :: coef(:), residuals(:)
        real(wp), intent(out) :: loss
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(design_type) :: measured
        real(wp), allocatable, target :: root_leverage(:)

        measured = design
        coef = 0
        if (may_preprocess(design, [tau], settings) .and. .not. design%keeps_slopes) then
            call reserve(root_leverage, design%x%rows, status)
            if (status%failed()) return
            call measure_leverage(design, root_leverage, observer, status)
            measured%root_leverage => root_leverage
        end if
        residuals = 0
        call fit_quantile(measured, tau, settings, fit, loss, observer, status, residuals=residuals)
        if (fit%outcome == no_vertex .or. status%failed()) return
        call caller_coefficients(design, fit, coef, observer, status)
        if (fit%outcome == optimal) residuals(fit%rows) = 0
        residuals = residuals * design%coordinates%residual_unit()
        loss = loss * design%coordinates%residual_unit()
        if (.not. (all(ieee_is_finite(coef)) .and. ieee_is_finite(loss))) fit%outcome = no_vertex
    end subroutine fit_extended

    !> Without an intercept, a penalty may leave no column in the fit.
    subroutine fit_nothing(design, has_penalty, tau, fit, loss, residuals, status)
        type(design_type), intent(in) :: design
        logical, intent(in) :: has_penalty
        real(wp), intent(in) :: tau
        type(solution_type), intent(inout) :: fit
        real(wp), intent(out) :: loss, residuals(:)
        type(status_type), intent(inout) :: status

        integer, allocatable :: rows(:)

        residuals = design%y
        if (associated(design%weights)) residuals = residuals * design%weights
        loss = sum(merge(tau, tau - 1, residuals > 0) * residuals)
        call list_used_rows(design, rows, status)
        call reserve(fit%slopes, design%used_rows, status)
        if (status%failed()) return
        fit%slopes(:) = merge(tau, tau - 1, residuals(rows) > 0)
        ! A penalty's rows are not 0, so their column is lost only if the arithmetic overflowed.
        if (.not. has_penalty) fit%outcome = optimal
    end subroutine fit_nothing

    !> Take in the columns that fail (Q17), the worst first.
    subroutine add_missing_columns(design, l1, sizes, slopes, is_in, has_grown, status)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: l1(:), sizes(:)
        real(wp), intent(in), contiguous :: slopes(:)
        logical, intent(inout) :: is_in(:)
        logical, intent(out) :: has_grown
        type(status_type), intent(inout) :: status

        ! The error in a slope that came from a solve with the basis.
        real(wp), parameter :: slope_error = 1e-12_wp
        real(wp), allocatable :: excess(:), sorted(:)
        real(wp) :: least
        integer :: wanted

        has_grown = .false.
        call reserve(excess, size(l1), status)
        call reserve(sorted, size(l1), status)
        if (status%failed()) return
        excess = 0
        call design%x%add_transposed_product(1, size(slopes), slopes, excess)
        excess(:) = merge(0.0_wp, (abs(excess) - slope_error * sizes) / max(l1, tiny(l1)), is_in)
        has_grown = any(excess > 1)
        if (.not. has_grown) return
        ! Growth by half keeps the cost of all rounds near that of the last.
        wanted = min(count(excess > 1), max(few_columns / 2, count(is_in) / 2))
        sorted(:) = -excess
        least = -kth_smallest(sorted, wanted)
        is_in = is_in .or. excess >= least
    end subroutine add_missing_columns
end module nagreg_quantile_penalty
