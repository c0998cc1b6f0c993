!> The residuals of a fit on all rows, and the summary of them that limits need.
module nagreg_quantile_residuals
    use nagreg_kinds, only: int8, wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_coordinates, only: roundoff_type
    use nagreg_quantile_design, only: block_task, design_type, row_block
    use nagreg_quantile_dispatch, only: simplex_kernel_set, simplex_kernels
    use nagreg_row_blocks, only: block_rows, block_stride
    use nagreg_row_pass, only: pass_over_rows
    use nagreg_status, only: status_type
    use nagreg_vector_dispatch, only: vector_kernel_set, vector_kernels
    implicit none (type, external)
    private
    public :: evaluate_fit, evaluate_fits, summarise, nonzero_count, typical_size
    public :: standard_deviation

    !> A summary is a vector of sums, so those of separate sets of rows add up.
    integer, parameter, public :: summary_length = 4
    integer, parameter :: nonzero = 1, sum_of_logs = 2, plain_sum = 3, sum_of_squares = 4

    !> A fit in working units, and what `evaluate_fits` finds for it.
    type, public :: evaluation_type
        real(wp) :: tau = 0
        real(wp), pointer, contiguous :: coef(:) => null(), error(:) => null()
        !> If associated, the weighted residuals. Those within `error` of the fit are 0.
        real(wp), pointer, contiguous :: residuals(:) => null()
        !> If associated, rows that are not on their side of the fit lose it, and are `strays`.
        integer(int8), pointer, contiguous :: side(:) => null()
        real(wp) :: loss = 0
        integer :: strays = 0
        !> `reach` times a row's root leverage bounds its |x|'error. It is 0 if that is not known.
        real(wp), private :: roundoff = 0, reach = 0
    end type evaluation_type

    !> Sums each fit's loss and strays.
    type, extends(block_task) :: residual_task
        type(design_type), pointer :: design => null()
        type(evaluation_type), pointer :: fits(:) => null()
    contains
        procedure :: visit => evaluate_block
    end type residual_task

contains

    !> `evaluate_fits` for one.
    subroutine evaluate_fit(design, tau, coef, error, loss, observer, status, residuals, side, &
                            strays)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: tau
        real(wp), intent(in), contiguous, target :: coef(:), error(:)
        real(wp), intent(out) :: loss
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(inout), contiguous, target, optional :: residuals(:)
        integer(int8), intent(inout), contiguous, target, optional :: side(:)
        integer, intent(out), optional :: strays

        type(evaluation_type) :: fits(1)

        fits(1) = evaluation_type(tau, coef, error)
        if (present(residuals)) fits(1)%residuals => residuals
        if (present(side)) fits(1)%side => side
        call evaluate_fits(design, fits, observer, status)
        loss = fits(1)%loss
        if (present(strays)) strays = fits(1)%strays
    end subroutine evaluate_fit

    !> All in one pass.
    subroutine evaluate_fits(design, fits, observer, status)
        type(design_type), intent(in), target :: design
        type(evaluation_type), intent(inout), target :: fits(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(residual_task) :: task
        type(roundoff_type) :: roundoff
        real(wp), allocatable :: total(:, :)
        integer :: l, j

        call reserve(total, 2, size(fits), status)
        if (status%failed()) return
        roundoff = design%coordinates%roundoff()
        do l = 1, size(fits)
            fits(l)%roundoff = roundoff%at(fits(l)%coef)
            if (.not. (associated(design%root_leverage) &
                       .and. allocated(design%coordinates%root))) cycle
            ! By (P3) and the Cauchy-Schwarz inequality, doubled for rounding.
            do j = 1, size(fits(l)%error)
                fits(l)%reach = fits(l)%reach &
                    + 2 * fits(l)%error(j) * sqrt(sum(design%coordinates%root(:j, j)**2))
            end do
        end do
        task = residual_task(design, fits)
        total = 0
        call pass_over_rows(design%plan(size(fits)), task, observer, status, design, total)
        fits%loss = total(1, :)
        fits%strays = nint(total(2, :))
    end subroutine evaluate_fits

    subroutine evaluate_block(self, block)
        class(residual_task), intent(inout) :: self
        type(row_block), intent(inout) :: block

        class(simplex_kernel_set), pointer :: formulas
        real(wp) :: r(block_rows), error(block_rows)
        integer :: l, strays

        formulas => simplex_kernels()
        do l = 1, size(self%fits)
            associate (fit => self%fits(l), m => block%count, first => block%first, &
                       last => block%last)
                call find_fitted_values(self%design, fit, block, r, error)
                call formulas%settle_residuals(m, fit%tau, block%y, block%w, error, fit%roundoff, &
                                               r, block%sums(1, l))
                if (associated(fit%residuals)) fit%residuals(first:last) = r(:m)
                if (.not. associated(fit%side)) cycle
                strays = 0
                call formulas%recall_strays(m, r, fit%side(first:last), strays)
                block%sums(2, l) = block%sums(2, l) + strays
            end associate
        end do
    end subroutine evaluate_block

    !> Their `error` costs more than they do, so it is left 0 if no row is near enough to need it.
    subroutine find_fitted_values(design, fit, block, fitted, error)
        type(design_type), intent(in) :: design
        type(evaluation_type), intent(in) :: fit
        type(row_block), intent(in) :: block
        real(wp), intent(out) :: fitted(block%count), error(block%count)

        class(vector_kernel_set), pointer :: kernels
        class(simplex_kernel_set), pointer :: formulas

        if (fit%reach > 0) then
            kernels => vector_kernels()
            formulas => simplex_kernels()
            fitted = 0
            error = 0
            call kernels%add_product(block%count, size(fit%coef), 1.0_wp, block%x, block_stride, &
                                     fit%coef, fitted)
            if (formulas%are_apart(block%count, block%y, fitted, fit%reach, &
                                   design%root_leverage(block%first:), fit%roundoff)) return
        end if
        call design%block_product(block, fit%coef, fit%error, fitted, error)
    end subroutine find_fitted_values

    pure function summarise(residuals) result(summary)
        real(wp), intent(in) :: residuals(:)
        real(wp) :: summary(summary_length)

        ! A logarithm for each row would take most of the time. Two such factors cannot overflow.
        real(wp), parameter :: wide = 1e100_wp
        real(wp) :: running_product
        integer :: i

        summary = 0
        running_product = 1
        do i = 1, size(residuals)
            if (residuals(i) == 0) cycle
            summary(nonzero) = summary(nonzero) + 1
            summary(plain_sum) = summary(plain_sum) + residuals(i)
            summary(sum_of_squares) = summary(sum_of_squares) + residuals(i)**2
            running_product = running_product * max(1 / wide, min(wide, abs(residuals(i))))
            if (running_product > 1 / wide .and. running_product < wide) cycle
            summary(sum_of_logs) = summary(sum_of_logs) + log(running_product)
            running_product = 1
        end do
        summary(sum_of_logs) = summary(sum_of_logs) + log(running_product)
    end function summarise

    pure real(wp) function nonzero_count(summary)
        real(wp), intent(in) :: summary(summary_length)

        nonzero_count = summary(nonzero)
    end function nonzero_count

    !> The geometric mean of the residuals that are not 0: a unit that outliers barely move.
    pure real(wp) function typical_size(summary)
        real(wp), intent(in) :: summary(summary_length)

        typical_size = exp(summary(sum_of_logs) / max(1.0_wp, summary(nonzero)))
    end function typical_size

    pure real(wp) function standard_deviation(summary, n)
        real(wp), intent(in) :: summary(summary_length), n

        standard_deviation = huge(n)
        if (summary(sum_of_squares) < huge(n) / n) standard_deviation = &
            sqrt(max(0.0_wp, summary(sum_of_squares) - summary(plain_sum)**2 / n) / (n - 1))
    end function standard_deviation
end module nagreg_quantile_residuals
