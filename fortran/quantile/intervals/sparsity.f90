!> The sparsity 1 / f for errors that are identically distributed.
module nagreg_quantile_sparsity
    use nagreg_blas_lapack, only: dlasrt
    use nagreg_kinds, only: wp
    use nagreg_observer, only: observer_type
    use nagreg_order_statistics, only: kth_smallest
    use nagreg_quantile_evidence, only: evidence_type
    use nagreg_quantile_exact_solve, only: any_start, solve_lp
    use nagreg_quantile_lp, only: no_vertex, lp_type, solution_type, unfinished
    use nagreg_quantile_residuals, only: nonzero_count
    use nagreg_quantile_settings, only: limits_failed, limits_unfinished, quantile_settings
    use nagreg_row_blocks, only: block_rows
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: keep_nearest, estimate_sparsity

contains

    !> Move to the front the `window` residuals on each side of 0 that are nearest to it, leaving
    !> out any below `least`. Applied to the joined results for parts, it gives that for the whole.
    subroutine keep_nearest(residuals, least, window, count)
        real(wp), intent(inout), contiguous :: residuals(:)
        real(wp), intent(in) :: least
        integer, intent(in) :: window
        integer, intent(out) :: count

        real(wp) :: value, edge, sense
        integer :: side, i, last

        count = 0
        do side = 1, 2
            sense = merge(-1, 1, side == 1)
            last = count
            do i = count + 1, size(residuals)
                value = residuals(i)
                residuals(i) = residuals(last + 1)
                residuals(last + 1) = value
                last = last + merge(1, 0, sense * value >= max(least, tiny(least)))
            end do
            associate (found => residuals(count + 1:last))
                if (size(found) > window) then
                    found = sense * found
                    edge = kth_smallest(residuals(count + 1:last), window)
                    found = sense * found
                end if
                count = count + min(window, size(found))
            end associate
        end do
    end subroutine keep_nearest

    !> (I3): the slope of a median regression of the smallest `residuals` on their ranks over df.
    !> The ranks start after the residuals that are 0.
    subroutine estimate_sparsity(evidence, residuals, observer, status)
        type(evidence_type), intent(inout) :: evidence
        real(wp), intent(inout), contiguous :: residuals(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(lp_type) :: lp
        type(solution_type) :: line
        real(wp) :: unit
        integer :: count, m, first, i, sort_info

        associate (e => evidence)
            count = size(residuals)  ! An Epsilon of 0 keeps even the residuals that are 0.
            if (e%least() > 0) call keep_nearest(residuals, e%least(), e%window, count)
            m = min(e%window, count)
            call dlasrt("I", count, residuals, sort_info)
            if (m >= 2 .and. sort_info == 0) then
                first = window_start(residuals(:count), m)
                call lp%create(m, 2, 0.5_wp, status)
                if (status%failed()) return
                unit = scale(1.0_wp, exponent(min(huge(unit) / 2, &
                    maxval(abs(residuals(first + [m / 4, 3 * m / 4]))))))
                lp%y(:) = residuals(first:first + m - 1) / unit
                lp%weight = 1
                ! Residuals that are equal in the data differ by rounding.
                lp%roundoff%in_y = 1e-13_wp
                do i = 1, m
                    lp%x(mod(i - 1, block_rows) + 1, :, (i - 1) / block_rows + 1) = &
                        [1.0_wp, (e%n - nonzero_count(e%summary) + i) / e%df]
                end do
                call fit_line(lp, e%settings%in_units_of(unit), line, observer, status)
            end if
            if (line%outcome == unfinished) e%info = ior(e%info, limits_unfinished)
            if (line%outcome /= no_vertex) then
                ! A line that rises by less across the window runs along tied residuals.
                if (line%coef(2) * m / e%df > 1e-10_wp) e%sparsity = line%coef(2) * unit
                ! NAG's formula then gives limits of no width.
                if (e%sparsity > 0 .or. e%settings%nag_conventions) return
            end if
            e%info = ior(e%info, limits_failed)
        end associate
    end subroutine estimate_sparsity

    !> With evenly spaced ranks, about one such line in eight is not unique. The original simplex
    !> rule then picks the one that R's quantreg reports, unless NAG's conventions hold.
    subroutine fit_line(lp, settings, line, observer, status)
        type(lp_type), intent(inout) :: lp
        type(quantile_settings), intent(in) :: settings
        type(solution_type), intent(out) :: line
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        if (settings%stops_early() .or. settings%nag_conventions) then
            call solve_lp(lp, settings, any_start, line, observer, status)
            if (line%outcome == unfinished .or. settings%nag_conventions) return
        end if
        lp%first_optimum = .true.
        call solve_lp(lp, quantile_settings(), any_start, line, observer, status)
    end subroutine fit_line

    !> Where the `m` of the `sorted` values that are smallest in size begin. Ties of opposite sign
    !> are taken in turn, so that rounding does not decide among them.
    pure integer function window_start(sorted, m) result(first)
        real(wp), intent(in) :: sorted(:)
        integer, intent(in) :: m

        integer :: last, taken
        logical :: goes_down

        last = count(sorted < 0)
        first = last + 1
        goes_down = .false.
        do taken = 1, m
            if (first == 1 .or. last == size(sorted)) then
                goes_down = first > 1
            else if (abs(sorted(first - 1) + sorted(last + 1)) > 1e-9_wp * sorted(last + 1)) then
                goes_down = -sorted(first - 1) < sorted(last + 1)
            else
                goes_down = .not. goes_down
            end if
            if (goes_down) then
                first = first - 1
            else
                last = last + 1
            end if
        end do
    end function window_start
end module nagreg_quantile_sparsity
