!> A quantile regression as a caller poses it, and the checks that it must pass.
module nagreg_quantile_problem
    use nagreg_checks, only: require_finite, require_weights
    use nagreg_generator, only: generator_type
    use nagreg_kinds, only: sqrt_eps, wp
    use nagreg_matrix_view, only: matrix_view
    use nagreg_status, only: status_type, unnumbered
    use nagreg_text, only: to_text
    implicit none (type, external)
    private
    public :: check_request, check_rows, count_observations

    !> LAPACK indexes a square matrix with 32-bit integers, and we count rows in blocks with them.
    integer, parameter :: max_terms = 46340, max_rows = huge(1) - 1023

    !> The arrays are the caller's, and are only read.
    type, public :: quantile_problem
        type(matrix_view) :: x
        real(wp), pointer, contiguous :: y(:) => null(), tau(:) => null()
        !> The first term, before the columns of x.
        logical :: intercept = .false.
        !> Null if there are none.
        real(wp), pointer, contiguous :: weights(:) => null()
        !> Needed by methods that resample, which advance it.
        type(generator_type), pointer :: generator => null()
        !> The columns of x to use. Null for all.
        integer, pointer, contiguous :: columns(:) => null()
        !> Any label for each row, the same within a cluster. Null if rows are independent.
        integer, pointer, contiguous :: cluster(:) => null()
        !> The same for a second way in which rows depend on each other.
        integer, pointer, contiguous :: second_cluster(:) => null()
        !> So many of the last columns are absorbed effects, which get no limits.
        integer :: absorbed = 0
        !> The penalty on the size of each column's coefficient. Null if there is none.
        real(wp), pointer, contiguous :: l1(:) => null()
    end type quantile_problem

contains

    !> The checks that need no data.
    subroutine check_request(rows, terms, tau, status)
        integer, intent(in) :: rows, terms
        real(wp), intent(in) :: tau(:)
        type(status_type), intent(inout) :: status

        integer :: l

        if (rows > max_rows) call status%reject(unnumbered, "NE_INT", "rows", to_text(rows), &
                                                "@ <= " // to_text(max_rows))
        if (terms < 1 .or. terms > max_terms) call status%reject(unnumbered, "NE_INT_2", "terms", &
            to_text(terms), "1 <= @ <= " // to_text(max_terms))
        if (size(tau) < 1) call status%reject(unnumbered, "NE_INT", "len(tau)", "0", "@ >= 1")
        do l = 1, size(tau)
            if (tau(l) > sqrt_eps .and. tau(l) < 1 - sqrt_eps) cycle
            call status%reject(unnumbered, "NE_REAL_ARRAY", "tau", to_text(tau(l)), &
                               "sqrt(eps) < @ < 1 - sqrt(eps), where sqrt(eps) = 1.05e-8", l)
        end do
    end subroutine check_request

    !> Count the rows of positive weight. x is checked by the first pass over it.
    subroutine check_rows(problem, used_rows, status)
        type(quantile_problem), intent(in) :: problem
        integer, intent(out) :: used_rows
        type(status_type), intent(inout) :: status

        call require_finite(problem%y, "y", status)
        used_rows = problem%x%rows
        if (.not. associated(problem%weights)) return
        call require_weights(problem%weights, status)
        used_rows = count(problem%weights > 0)
    end subroutine check_rows

    subroutine count_observations(n, status)
        real(wp), intent(in) :: n
        type(status_type), intent(inout) :: status

        if (n < 2) call status%fail(unnumbered, "NE_OBSERVATIONS", &
            "The effective number of observations is " // to_text(nint(n)) // "." // new_line("") &
            // "Constraint: y has at least 2 rows, not counting those whose weights are zero.")
    end subroutine count_observations
end module nagreg_quantile_problem
