!> Solve a linear program exactly: an interior point run to get close, then the simplex method.
module nagreg_quantile_exact_solve
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_order_statistics, only: sample_quantile, weighted_cutoff
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_interior_point, only: approach_optimum, ran_out
    use nagreg_quantile_lp, only: lp_type, no_vertex, optimal, solution_type, unfinished
    use nagreg_quantile_settings, only: quantile_settings
    use nagreg_quantile_shortlist, only: finish_on_shortlist
    use nagreg_quantile_simplex, only: finish_at_vertex
    use nagreg_row_blocks, only: block_rows, block_stride
    use nagreg_status, only: status_type
    use nagreg_threads, only: narrow_limit
    implicit none (type, external)
    private
    public :: solve_lp, has_full_rank

    !> What is known about a start: nothing, that it is near the optimum, or a few steps from it.
    integer, parameter, public :: any_start = 0, near_start = 1, adjacent_start = 2

contains

    !> Without a `start` it begins from least squares. `gap_unit` turns monitoring on.
    !>
    !> Among equal optima the answer is a vertex, or by NAG's conventions a point inside their set.
    subroutine solve_lp(lp, settings, closeness, solution, observer, status, start, gap_unit)
        type(lp_type), intent(in) :: lp
        type(quantile_settings), intent(in) :: settings
        integer, intent(in) :: closeness
        type(solution_type), intent(out) :: solution
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(in), optional :: start(lp%columns), gap_unit

        ! Up to this size a second run takes milliseconds. Beyond it fits start from bands.
        integer, parameter :: small = 2000
        type(quantile_settings) :: documented
        type(solution_type) :: inner
        logical :: by_interior_point

        by_interior_point = settings%is_plain() .or. allocated(lp%sparse) &
                            .or. .not. (closeness == adjacent_start .or. suits_simplex(lp))
        call find_optimum(lp, settings, closeness, by_interior_point, solution, observer, status, &
                          start, gap_unit)
        if (.not. settings%nag_conventions .or. settings%is_plain()) return
        if (solution%outcome /= optimal .or. solution%is_unique) return
        if (lp%rows <= small .and. closeness == any_start) then
            ! Where in the set a run ends depends on its start and on every step.
            documented = settings
            documented%fast_paths = .false.
            call find_optimum(lp, documented, any_start, .true., inner, observer, status, start)
        else if (.not. by_interior_point) then
            call find_optimum(lp, settings, near_start, .true., inner, observer, status, &
                              solution%coef)
        end if
        if (inner%outcome == optimal) solution = inner
    end subroutine solve_lp

    recursive subroutine find_optimum(lp, settings, closeness, by_interior_point, solution, &
                                      observer, status, start, gap_unit)
        type(lp_type), intent(in) :: lp
        type(quantile_settings), intent(in) :: settings
        integer, intent(in) :: closeness
        logical, intent(in) :: by_interior_point
        type(solution_type), intent(out) :: solution
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(in), optional :: start(lp%columns), gap_unit

        ! With fewer rows, dozens of pivots on all of them take under a millisecond.
        integer, parameter :: long = 1000
        real(wp), allocatable :: duals(:, :)
        logical :: is_near, is_definite, stays_inside, may_shorten, is_wide
        integer :: ending, ties

        call reserve(solution%coef, lp%columns, status)
        call reserve(solution%error, lp%columns, status)
        if (status%failed() .or. lp%rows < lp%columns) return
        solution%coef = 0
        solution%error = 0
        if (present(start)) solution%coef(:) = start
        if (by_interior_point) then
            if (.not. present(start)) then
                call least_squares(lp, lp%y, solution%coef, is_definite, observer, status)
                if (allocated(lp%sparse) .and. .not. settings%is_plain()) then
                    call discount_outliers(lp, solution%coef, observer, status)
                end if
            end if
            is_near = closeness /= any_start &
                      .or. (allocated(lp%sparse) .and. .not. settings%is_plain())
            if (lp%has_intercept .and. .not. (present(start) .or. settings%is_plain())) then
                call shift_to_quantile(lp, solution%coef, status)
                is_near = .true.
            end if
            call approach_optimum(lp, settings, is_near, solution%coef, duals, ending, observer, &
                                  status, gap_unit)
            solution%outcome = unfinished
            if (ending == ran_out .and. settings%stops_early()) return
        end if
        stays_inside = settings%nag_conventions &
                       .or. (allocated(lp%sparse) .and. .not. associated(lp%order))
        if (settings%is_plain() .and. .not. (stays_inside .or. status%failed())) deallocate (duals)
        ties = 0
        may_shorten = lp%rows >= long .and. .not. (settings%is_plain() .or. lp%first_optimum)
        is_wide = lp%columns > narrow_limit
        if (may_shorten .and. (by_interior_point .or. closeness == adjacent_start)) then
            ties = lp%excess_ties(solution%coef)
        end if
        ! On a wide design a few strays from screening cost dozens of pivots, each a long pass.
        if (ties > 0 .or. (may_shorten .and. by_interior_point .and. is_wide)) then
            call finish_on_shortlist(lp, ties, by_interior_point .and. stays_inside, solution, &
                                     observer, status, duals)
            if (solution%outcome == optimal .or. status%failed()) return
            if (.not. by_interior_point) then
                call find_optimum(lp, settings, near_start, .true., solution, observer, status, &
                                  start)
                return
            end if
        end if
        call finish_at_vertex(lp, by_interior_point .or. closeness == adjacent_start, &
                              by_interior_point .and. stays_inside, solution, observer, status, &
                              duals)
        if (solution%outcome == optimal .or. closeness /= any_start .or. status%failed()) return
        ! A wild start can overflow or lead to a poor basis. The origin lies among the data.
        solution%coef = 0
        call finish_at_vertex(lp, .false., .false., solution, observer, status)
        if (solution%outcome == no_vertex) solution%coef = 0
    end subroutine find_optimum

    !> With so few columns or rows, the simplex method alone was measured to be the faster.
    pure logical function suits_simplex(lp)
        type(lp_type), intent(in) :: lp

        suits_simplex = lp%columns <= 2 .or. real(lp%rows, wp) * lp%columns**2 < 8000
    end function suits_simplex

    logical function has_full_rank(lp, observer, status)
        type(lp_type), intent(in) :: lp
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: coef(:)

        has_full_rank = .false.
        call reserve(coef, lp%columns, status)
        if (status%failed()) return
        call least_squares(lp, lp%y, coef, has_full_rank, observer, status)
    end function has_full_rank

    !> By the normal equations, which serve in working coordinates. Zero if they are singular.
    subroutine least_squares(lp, y, coef, is_definite, observer, status)
        type(lp_type), intent(in) :: lp
        real(wp), intent(in) :: y(lp%rows)
        real(wp), intent(out) :: coef(lp%columns)
        logical, intent(out) :: is_definite
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        ! Rounding leaves a dependent column about n eps of its square.
        real(wp), parameter :: least_pivot = 1e-12_wp, ones(block_rows) = 1
        type(gram_type) :: gram
        real(wp), allocatable :: work(:, :)
        integer :: block

        coef = 0
        is_definite = .false.
        call lp%make_gram(gram, status)
        if (.not. allocated(lp%root)) call reserve(work, block_stride, size(lp%x, 2), status)
        if (status%failed()) return
        do block = 1, lp%plan%blocks
            if (allocated(work)) call lp%add_to_gram(block, ones, gram, work)
            call lp%add_transposed_product(block, y((block - 1) * block_rows + 1:), coef)
            if (mod(block, 8) == 0) call observer%poll(status)
            if (status%failed()) return
        end do
        is_definite = allocated(lp%root)
        if (is_definite) gram%dense(:, :) = lp%root
        if (.not. is_definite) call gram%factorise(least_pivot, is_definite)
        if (is_definite) call gram%solve(coef)
        if (.not. is_definite) coef = 0
    end subroutine least_squares

    !> One outlier drags its whole group's least squares effect away, and each such group then cuts
    !> the steps short. So if there are outliers, start from a fit to a clipped response.
    subroutine discount_outliers(lp, coef, observer, status)
        type(lp_type), intent(in) :: lp
        real(wp), intent(inout) :: coef(lp%columns)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        ! The share clipped at each end, and how many times the range between them makes an outlier.
        real(wp), parameter :: tail = 0.02_wp, far = 10
        real(wp), allocatable :: y(:)
        real(wp) :: low, high
        logical :: is_definite

        call reserve(y, lp%rows, status)
        if (status%failed()) return
        y(:) = lp%y / lp%weight
        low = sample_quantile(y, tail)
        high = sample_quantile(y, 1 - tail)
        if (maxval(y) - minval(y) <= far * (high - low)) return
        y(:) = max(low * lp%weight, min(high * lp%weight, lp%y))
        call least_squares(lp, y, coef, is_definite, observer, status)
    end subroutine discount_outliers

    !> Move the intercept so that the share tau of the weight lies below the fit.
    subroutine shift_to_quantile(lp, coef, status)
        type(lp_type), intent(in) :: lp
        real(wp), intent(inout) :: coef(lp%columns)
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: r(:), weight(:)

        call reserve(r, lp%rows, status)
        call reserve(weight, lp%rows, status)
        if (status%failed()) return
        call lp%all_residuals(coef, r)
        weight(:) = lp%weight
        r(:) = r / weight
        coef(1) = coef(1) + weighted_cutoff(r, weight, lp%tau * sum(weight))
    end subroutine shift_to_quantile
end module nagreg_quantile_exact_solve
