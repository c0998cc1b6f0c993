!> Bounded linear least squares: min |b - A x| over lower <= x <= upper, for each column b of B.
module nagreg_bounded
    use nagreg_bounded_options, only: bounded_options
    use nagreg_box, only: ascent, clipped, is_inside, require_box
    use nagreg_checks, only: require_finite
    use nagreg_kinds, only: wp
    use nagreg_matrix_view, only: matrix_view, view_of
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_orthogonal_solver, only: solve_orthogonally
    use nagreg_row_reduction, only: reduce_rows
    use nagreg_status, only: status_type, unnumbered
    implicit none (type, external)
    private
    public :: bounded_options, solve_bounded

contains

    !> The core's entry point. The caller sees to it that `a` and `b` have the same rows.
    !>
    !> A column that has not `converged` holds the best point so far, and `status` is a warning.
    subroutine solve_bounded(a, b, lower, upper, options, x, rnorm, dual, converged, observer, &
                             status, x0, dependent)
        type(matrix_view), intent(in) :: a, b
        real(wp), intent(in) :: lower(a%columns), upper(a%columns)
        type(bounded_options), intent(in) :: options
        real(wp), intent(out) :: x(a%columns, b%columns), rnorm(b%columns)
        !> A'(b - A x), with exact zeros where the optimality conditions ask for them.
        real(wp), intent(out) :: dual(a%columns, b%columns)
        logical, intent(out) :: converged(b%columns)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        !> A guess at x, which need not be within the bounds.
        real(wp), intent(in), optional :: x0(a%columns, b%columns)
        !> For a single b: the variables that could move, but whose columns are dependent.
        logical, intent(out), optional :: dependent(a%columns)

        real(wp), allocatable :: r(:, :), c(:, :), remainder(:)
        integer :: j

        call require_box(lower, upper, "upper", status)
        if (present(dependent)) dependent = .false.
        do j = 1, b%columns
            x(:, j) = clipped(0.0_wp, lower, upper)
            if (present(x0)) x(:, j) = clipped(x0(:, j), lower, upper)
        end do
        call reserve(r, min(a%rows, a%columns), a%columns, status)
        call reserve(c, min(a%rows, a%columns), b%columns, status)
        call reserve(remainder, b%columns, status)
        if (status%failed()) return
        call reduce_rows(a, b, r, c, remainder, observer, status)
        do j = 1, b%columns
            if (status%failed()) return
            call solve_orthogonally(a, b%stored(:a%rows, j), r, c(:, j), lower, upper, &
                                    options, x(:, j), &
                                    rnorm(j), dual(:, j), converged(j), observer, status, dependent)
            if (converged(j)) where (ascent(dual(:, j), x(:, j), lower, upper) >= 0) dual(:, j) = 0
        end do
        if (.not. all(converged)) call status%warn(unnumbered, "NE_CONVERGENCE", "No convergence.")
    end subroutine solve_bounded
end module nagreg_bounded
