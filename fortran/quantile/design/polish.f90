!> The caller's coefficients for a vertex, refined on the raw data of its rows.
!>
!> Centring and whitening round the data. Residuals in quadruple precision undo that, so a vertex
!> gives the same coefficients whichever path found it.
module nagreg_quantile_polish
    use nagreg_blas_lapack, only: dgemv
    use nagreg_kinds, only: int64, wp, xp
    use nagreg_memory, only: check_allocation, reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_lp, only: optimal, solution_type
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: caller_coefficients

    ! Each gains the digits that the basis does not lose, so two usually reach quadruple precision.
    integer, parameter :: max_refinements = 6

    ! After a relative step below this, double precision updates the residuals to 27 digits.
    real(wp), parameter :: small_step = 1e-11_wp

contains

    !> `coef` is in the order of the working columns.
    subroutine caller_coefficients(design, solution, coef, observer, status)
        type(design_type), intent(in) :: design
        type(solution_type), intent(in) :: solution
        real(wp), intent(out) :: coef(size(solution%coef))
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(xp), allocatable :: precise(:)
        real(wp), allocatable :: residuals(:), change(:)
        real(wp) :: magnitude, step, last_step
        integer :: refinement, m, j, stat

        associate (c => design%coordinates, k => size(coef))
            coef = solution%coef
            ! The sparse kind leaves no inverse to refine with, so only its zeros are made exact.
            if (design%is_sparse()) where (abs(coef) <= solution%error) coef = 0
            call c%to_caller(coef)
            if (solution%outcome /= optimal .or. design%is_sparse()) return
            m = size(solution%rows)
            if (m == 0) return
            allocate (precise(k), stat=stat)
            call check_allocation(stat, int(k, int64), status)
            call reserve(residuals, m, status)
            call reserve(change, k, status)
            if (status%failed()) return
            precise(:) = coef
            magnitude = maxval(abs(solution%coef))
            last_step = huge(last_step)
            do refinement = 1, max_refinements
                do j = 1, m
                    if (last_step > small_step * magnitude) then
                        residuals(j) = raw_residual(design, solution%rows(j), precise)
                    else
                        residuals(j) = residuals(j) - raw_rise(design, solution%rows(j), change)
                    end if
                    if (mod(j, 32) == 0) call observer%poll(status)
                    if (status%failed()) return
                end do
                call dgemv("T", m, k, 1.0_wp, solution%inverse, m, residuals, 1, 0.0_wp, change, 1)
                step = maxval(abs(change))
                if (.not. step < last_step) exit
                call c%undo_mixing(change)
                do j = 1, k
                    change(j) = change(j) * c%coefficient_unit(j)
                    precise(j) = precise(j) + change(j)
                end do
                ! Eight digits past double precision, for coefficients far below the largest.
                if (step <= 1e-24_wp * magnitude) exit
                last_step = step
            end do
            do j = 1, k
                coef(j) = real(precise(j), wp)
                ! Refinement only ever approaches a coefficient of exactly zero.
                if (abs(coef(j) / c%coefficient_unit(j)) <= 1e-8_wp * solution%error(j)) then
                    coef(j) = 0
                end if
            end do
        end associate
    end subroutine caller_coefficients

    !> In working units.
    real(wp) function raw_residual(design, row, coef)
        type(design_type), intent(in) :: design
        integer, intent(in) :: row
        real(xp), intent(in) :: coef(:)

        real(xp) :: residual
        real(wp) :: element
        integer :: j

        residual = design%y(row)
        do j = 1, size(coef)
            associate (column => design%coordinates%column(j))
                element = 1
                if (column > 0) element = design%x%element(row, column)
            end associate
            ! Quadruple precision is slow, and dummies need little of it.
            if (element == 1) then
                residual = residual - coef(j)
            else if (element /= 0) then
                residual = residual - element * coef(j)
            end if
        end do
        raw_residual = real(residual, wp) * design%coordinates%y_factor * design%weight(row)
    end function raw_residual

    !> What a `change` in the caller's coefficients takes from `raw_residual`.
    real(wp) function raw_rise(design, row, change) result(rise)
        type(design_type), intent(in) :: design
        integer, intent(in) :: row
        real(wp), intent(in) :: change(:)

        integer :: j

        rise = 0
        do j = 1, size(change)
            associate (column => design%coordinates%column(j))
                if (column == 0) then
                    rise = rise + change(j)
                else
                    rise = rise + design%x%element(row, column) * change(j)
                end if
            end associate
        end do
        rise = rise * design%coordinates%y_factor * design%weight(row)
    end function raw_rise
end module nagreg_quantile_polish
