!> The working coordinates, in which the columns are centred, scaled and well conditioned.
!>
!> Tolerances apply there, so a change of units never changes a fit. Every factor is a power of
!> two and every shift a value from the data, which keeps ties exact.
module nagreg_quantile_coordinates
    use nagreg_blas_lapack, only: dtrsv
    use nagreg_kinds, only: eps, wp
    use nagreg_memory, only: reserve
    use nagreg_quantile_matrix, only: matrix_type
    use nagreg_status, only: status_type
    use nagreg_triangle, only: apply_triangle
    implicit none (type, external)
    private

    !> The rounding of the caller's data, where centring has magnified it.
    type, public :: roundoff_type
        real(wp) :: in_y = 0, in_x = 0
        !> The columns after this one are not centred.
        integer :: last_centred = huge(1)
    contains
        procedure :: at
    end type roundoff_type

    type, public :: coordinates_type
        !> The number of working columns, which is the rank once that is known.
        integer :: rank = 0
        !> The first working column is 1: it stands for the intercept or a column of `constant`.
        logical :: centred = .false.
        real(wp) :: constant = 1
        !> If allocated, that column is not constant, but this combination of it and the other
        !> columns is 1: (Q19). The columns are scaled for it, and not centred.
        real(wp), allocatable :: ones(:)
        !> False if the dropped columns fail (Q18), so that no fit is proved optimal.
        logical :: spans_dropped = .true.
        !> For each working column, its place among the coefficients and in x (0 for the intercept).
        integer, allocatable :: term(:), column(:)
        real(wp), allocatable :: shift(:), factor(:)
        real(wp) :: y_shift = 0, y_factor = 1, weight_factor = 1
        !> If allocated, an upper triangle that the scaled rows' full columns are multiplied by.
        real(wp), allocatable :: whitening(:, :)
        !> The triangle R with R'R = X'X for the weighted working columns, and its inverse.
        !> The sparse kind has neither.
        real(wp), allocatable :: root(:, :), inverse_root(:, :)
        !> Only the sparse kind keeps all its rows in these coordinates, without their weights.
        type(matrix_type), allocatable :: kept_rows
        !> For a sparse x, full columns that lay almost in the span of the others. After whitening,
        !> column straightened(k) was replaced by X combinations(:, k), for each k in turn.
        integer, allocatable :: straightened(:)
        real(wp), allocatable :: combinations(:, :)
        integer :: straightened_count = 0
        !> For the sparse kind, the share of each working column that may be rounding error.
        real(wp), allocatable :: noise(:)
        !> For the sparse kind, if equal optima are to be tidied: see `order` in lp.f90.
        integer, allocatable :: order(:)
    contains
        procedure :: leave_unchanged
        procedure :: roundoff
        procedure :: residual_unit
        procedure :: coefficient_unit
        procedure :: undo_mixing
        procedure :: contrast
        procedure :: to_caller
        procedure :: from_caller
    end type coordinates_type

contains

    !> Coordinates in which the `columns` of x are as the caller gave them. 0 is the intercept.
    subroutine leave_unchanged(self, columns, status)
        class(coordinates_type), intent(out) :: self
        integer, intent(in) :: columns(:)
        type(status_type), intent(inout) :: status

        call reserve(self%column, size(columns), status)
        call reserve(self%shift, size(columns), status)
        call reserve(self%factor, size(columns), status)
        if (status%failed()) return
        self%rank = size(columns)
        self%centred = any(columns == 0)
        self%column(:) = columns
        self%shift = 0
        self%factor = 1
    end subroutine leave_unchanged

    pure type(roundoff_type) function roundoff(self)
        class(coordinates_type), intent(in) :: self

        ! Data that are coarser than this after centring are taken as exact.
        real(wp), parameter :: coarsest = 1e-12_wp

        associate (k => self%rank)
            roundoff = roundoff_type(min(coarsest, eps * abs(self%y_shift) * self%y_factor), &
                               min(coarsest, eps * sum(abs(self%shift(:k) * self%factor(:k)))))
        end associate
        if (allocated(self%kept_rows)) roundoff%last_centred = size(self%kept_rows%x, 2)
    end function roundoff

    !> Residuals of the fit `coef` that are below this are ties in the caller's data.
    pure real(wp) function at(self, coef)
        class(roundoff_type), intent(in) :: self
        real(wp), intent(in) :: coef(:)

        at = self%in_y &
             + self%in_x * max(0.0_wp, maxval(abs(coef(2:min(size(coef), self%last_centred)))))
    end function at

    !> The caller's value of a working weighted residual of 1.
    pure real(wp) function residual_unit(self)
        class(coordinates_type), intent(in) :: self

        residual_unit = 1 / self%y_factor / self%weight_factor
    end function residual_unit

    elemental real(wp) function coefficient_unit(self, j)
        class(coordinates_type), intent(in) :: self
        integer, intent(in) :: j

        coefficient_unit = self%factor(j) / self%y_factor
    end function coefficient_unit

    !> Undo whitening and centring in a change of coefficients. Only their units then remain.
    subroutine undo_mixing(self, change)
        class(coordinates_type), intent(in) :: self
        real(wp), intent(inout) :: change(self%rank)

        real(wp) :: share
        integer :: i

        do i = self%straightened_count, 1, -1
            share = change(self%straightened(i))
            change(self%straightened(i)) = 0
            change = change + share * self%combinations(:, i)
        end do
        associate (k => self%rank)
            if (allocated(self%whitening)) call apply_triangle("N", self%whitening, change)
            if (self%centred) change(1) = change(1) &
                - sum(self%shift(2:k) * self%factor(2:k) * change(2:))
        end associate
        if (.not. allocated(self%ones)) return
        change(2:) = change(2:) + change(1) * self%ones(2:)
        change(1) = change(1) * self%ones(1)
    end subroutine undo_mixing

    !> The t for which t'change is element j of `undo_mixing`'s result.
    subroutine contrast(self, j, t)
        class(coordinates_type), intent(in) :: self
        integer, intent(in) :: j
        real(wp), intent(out) :: t(self%rank)

        integer :: i

        t = 0
        t(j) = 1
        if (allocated(self%ones)) t(1) = self%ones(j)
        if (self%centred) t(2:) = t(2:) - t(1) * self%shift(2:self%rank) * self%factor(2:self%rank)
        if (allocated(self%whitening)) call apply_triangle("T", self%whitening, t)
        do i = 1, self%straightened_count
            t(self%straightened(i)) = dot_product(self%combinations(:, i), t)
        end do
    end subroutine contrast

    !> Turn working coefficients into the caller's, still in the order of the working columns.
    subroutine to_caller(self, coef)
        class(coordinates_type), intent(in) :: self
        real(wp), intent(inout) :: coef(self%rank)

        call self%undo_mixing(coef)
        coef = coef * (self%factor(:self%rank) / self%y_factor)
        if (allocated(self%ones)) then
            coef = coef + self%y_shift * (self%ones * self%factor(:self%rank))
        else if (self%centred) then
            coef(1) = coef(1) + self%y_shift / self%constant
        end if
    end subroutine to_caller

    !> The inverse of `to_caller`, if no column is straightened: only a dense x has a start.
    subroutine from_caller(self, coef)
        class(coordinates_type), intent(in) :: self
        real(wp), intent(inout) :: coef(self%rank)

        associate (k => self%rank)
            if (allocated(self%ones)) then
                coef(1) = coef(1) / self%ones(1)
                coef(2:) = coef(2:) - coef(1) * (self%ones(2:) * self%factor(2:k))
            end if
            if (self%centred) coef(1) = coef(1) &
                + (sum(self%shift(2:k) * coef(2:)) - self%y_shift) / self%constant
            coef = coef / (self%factor(:k) / self%y_factor)
            if (allocated(self%whitening)) call dtrsv("U", "N", "N", size(self%whitening, 1), &
                self%whitening, size(self%whitening, 1), coef, 1)
        end associate
    end subroutine from_caller
end module nagreg_quantile_coordinates
