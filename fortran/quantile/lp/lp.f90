!> The linear program (Q1) that the solvers see, and its solution.
!>
!> Minimise sum(rho(y - X beta)) - glob'beta, with rho(r) = r (tau - [r < 0]). The rows are
!> weighted already. `glob` stands for rows that were merged because their sign is known.
module nagreg_quantile_lp
    use nagreg_kinds, only: eps, wp
    use nagreg_memory, only: reserve
    use nagreg_quantile_coordinates, only: roundoff_type
    use nagreg_quantile_dispatch, only: simplex_kernel_set, simplex_kernels
    use nagreg_quantile_matrix, only: matrix_type
    use nagreg_row_blocks, only: block_rows
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: rounding_of

    !> Outcomes of a fit. `no_vertex` means that the linear program is singular or unbounded.
    integer, parameter, public :: optimal = 0, unfinished = 1, no_vertex = 2

    type, public, extends(matrix_type) :: lp_type
        real(wp) :: tau = 0.5_wp
        real(wp), allocatable :: y(:), weight(:)
        !> `glob_size` sums the magnitudes that went into `glob`, and so bounds its rounding.
        real(wp), allocatable :: glob(:), glob_size(:)
        type(roundoff_type) :: roundoff
        !> The first column is the weights: its coefficient moves all fitted values alike.
        logical :: has_intercept = .false.
        !> Take edges by Barrodale and Roberts' own rule, and stop at the first optimum they reach.
        logical :: first_optimum = .false.
        logical :: keeps_slopes = .false.
        !> For the sparse kind, each column's place in the order by which equal optima are tidied.
        !> If it is null, the answer stays inside their set, which takes no pivots.
        integer, pointer, contiguous :: order(:) => null()
        !> If allocated, the triangle R with R'R = X'X.
        real(wp), allocatable :: root(:, :)
    contains
        procedure :: create
        procedure :: create_from
        procedure :: plain_residuals
        procedure :: all_residuals
        procedure :: all_speeds
        procedure :: sum_slopes
        procedure :: block_residuals
        procedure :: excess_ties
    end type lp_type

    type, public :: solution_type
        integer :: outcome = no_vertex
        !> The coefficients, and a bound on their rounding errors.
        real(wp), allocatable :: coef(:), error(:)
        !> False if other coefficients may have the same loss.
        logical :: is_unique = .false.
        !> The rows that hold the fit in place: fewer than the columns, unless it is a vertex.
        !> Row j of `inverse` is the change in the coefficients that raises the fit at rows(j) by 1.
        integer, allocatable :: rows(:)
        real(wp), allocatable :: inverse(:, :)
        !> If they were to be kept, the dual solution: the psi or lambda of (Q8) for each row.
        real(wp), allocatable :: slopes(:)
    end type solution_type

contains

    !> Make room for the rows, with no glob.
    subroutine create(self, rows, columns, tau, status)
        class(lp_type), intent(out) :: self
        integer, intent(in) :: rows, columns
        real(wp), intent(in) :: tau
        type(status_type), intent(inout) :: status

        call self%make_rows(rows, columns, status)
        call make_vectors(self, tau, status)
    end subroutine create

    !> As `create`, but x is filled with the listed `rows` of `source`.
    subroutine create_from(self, source, rows, tau, status)
        class(lp_type), intent(out) :: self
        class(matrix_type), intent(in) :: source
        integer, intent(in) :: rows(:)
        real(wp), intent(in) :: tau
        type(status_type), intent(inout) :: status

        call self%take_rows(source, rows, status)
        call make_vectors(self, tau, status)
    end subroutine create_from

    subroutine make_vectors(lp, tau, status)
        type(lp_type), intent(inout) :: lp
        real(wp), intent(in) :: tau
        type(status_type), intent(inout) :: status

        lp%tau = tau
        call reserve(lp%y, lp%rows, status)
        call reserve(lp%weight, lp%rows, status)
        call reserve(lp%glob, lp%columns, status)
        call reserve(lp%glob_size, lp%columns, status)
        if (status%failed()) return
        lp%glob = 0
        lp%glob_size = 0
    end subroutine make_vectors

    !> The residuals of one block, in as many elements of `residuals` as the block has rows.
    subroutine plain_residuals(self, block, coef, residuals)
        class(lp_type), intent(in) :: self
        integer, intent(in) :: block
        real(wp), intent(in) :: coef(self%columns)
        real(wp), intent(inout) :: residuals(*)

        associate (m => self%plan%rows_in(block), before => (block - 1) * block_rows)
            residuals(:m) = self%y(before + 1:before + m)
        end associate
        call self%add_product(block, -1.0_wp, coef, residuals)
    end subroutine plain_residuals

    !> `plain_residuals` of every block.
    subroutine all_residuals(self, coef, residuals)
        class(lp_type), intent(in) :: self
        real(wp), intent(in) :: coef(self%columns)
        real(wp), intent(out) :: residuals(self%rows)

        integer :: block

        do block = 1, self%plan%blocks
            call self%plain_residuals(block, coef, residuals((block - 1) * block_rows + 1:))
        end do
    end subroutine all_residuals

    !> How fast each fitted value changes along `direction`.
    subroutine all_speeds(self, direction, speeds)
        class(lp_type), intent(in) :: self
        real(wp), intent(in) :: direction(self%columns)
        real(wp), intent(out) :: speeds(self%rows)

        integer :: block

        speeds = 0
        do block = 1, self%plan%blocks
            call self%add_product(block, 1.0_wp, direction, speeds((block - 1) * block_rows + 1:))
        end do
    end subroutine all_speeds

    !> The glob plus each row times the slope of its loss, which is 0 for a residual of 0.
    subroutine sum_slopes(self, residuals, total)
        class(lp_type), intent(in) :: self
        real(wp), intent(in) :: residuals(self%rows)
        real(wp), intent(out) :: total(self%columns)

        class(simplex_kernel_set), pointer :: formulas
        real(wp) :: slopes(block_rows), sizes(block_rows)
        integer :: block

        formulas => simplex_kernels()
        total = self%glob
        do block = 1, self%plan%blocks
            call formulas%check_slopes(self%plan%rows_in(block), self%tau, &
                                       residuals((block - 1) * block_rows + 1:), slopes, sizes)
            call self%add_transposed_product(block, slopes, total)
        end do
    end subroutine sum_slopes

    !> The residuals of one block, and the size below which each cannot be told from zero.
    subroutine block_residuals(self, block, coef, error, residuals, noise)
        class(lp_type), intent(in) :: self
        integer, intent(in) :: block
        real(wp), intent(in) :: coef(self%columns), error(self%columns)
        real(wp), intent(out) :: residuals(block_rows), noise(block_rows)

        integer :: m, before

        m = self%plan%rows_in(block)
        before = (block - 1) * block_rows
        call self%bounded_product(block, coef, error, residuals, noise)
        associate (y => self%y(before + 1:before + m), w => self%weight(before + 1:before + m))
            residuals(:m) = y - residuals(:m)
            noise(:m) = noise(:m) + rounding_of(y) + self%roundoff%at(coef) * w
        end associate
    end subroutine block_residuals

    !> The rows on the fit `coef`, if they are far more than a vertex needs, and otherwise 0. A move
    !> to the next vertex then takes dozens of pivots.
    integer function excess_ties(self, coef) result(ties)
        class(lp_type), intent(in) :: self
        real(wp), intent(in) :: coef(self%columns)

        real(wp), parameter :: tied = 1e-8_wp  ! as close as a run comes, in working units
        real(wp) :: r(block_rows)
        integer :: block

        ties = 0
        do block = 1, self%plan%blocks
            call self%plain_residuals(block, coef, r)
            ties = ties + count(abs(r(:self%plan%rows_in(block))) < tied)
        end do
        if (ties <= 2 * self%columns) ties = 0
    end function excess_ties

    !> A bound on the error that a few operations leave in a value: shift, weight and product.
    elemental real(wp) function rounding_of(value)
        real(wp), intent(in) :: value

        rounding_of = 4 * eps * min(abs(value), huge(value))
    end function rounding_of
end module nagreg_quantile_lp
