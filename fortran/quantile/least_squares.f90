!> The weighted least squares fit, which plots show beside the quantiles.
module nagreg_quantile_least_squares
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_middle, only: form_plain_gram
    use nagreg_quantile_products, only: multiply_transposed
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: fit_least_squares

contains

    !> The normal equations are enough, since working columns are well conditioned. `coef` is by
    !> term, and is left alone if they are singular.
    subroutine fit_least_squares(design, coef, observer, status)
        type(design_type), intent(in) :: design
        real(wp), intent(inout) :: coef(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(gram_type) :: gram
        real(wp), allocatable :: work(:), solved(:, :)
        logical :: is_definite

        associate (c => design%coordinates, k => design%coordinates%rank)
            call reserve(work, design%x%rows, status)
            call reserve(solved, k, 1, status)
            if (status%failed() .or. k == 0) return
            call form_plain_gram(design, work, gram, observer, status)
            if (status%failed()) return
            work(:) = (design%y - c%y_shift) * c%y_factor
            call design%weigh(work)
            call multiply_transposed(design, work, solved, observer, status)
            call gram%factorise(0.0_wp, is_definite)
            if (.not. is_definite) return
            call gram%solve(solved(:, 1))
            call c%to_caller(solved(:, 1))
            coef = 0
            coef(c%term(:k)) = solved(:, 1)
        end associate
    end subroutine fit_least_squares
end module nagreg_quantile_least_squares
