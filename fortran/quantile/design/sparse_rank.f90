!> The dependent columns of a sparse design.
!>
!> Cholesky's method on the Schur complement only raises the suspicion, since it has half the
!> digits. A column is dependent if the combination (Q13) vanishes on the rows themselves.
module nagreg_quantile_sparse_rank
    use nagreg_blas_lapack, only: dtrsv
    use nagreg_kinds, only: eps, wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_coordinates, only: roundoff_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_products, only: form_gram, multiply, multiply_transposed
    use nagreg_quantile_scaling, only: reciprocal_power
    use nagreg_row_blocks, only: block_rows
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: find_dependent_columns, straighten

    !> Null vectors in echelon form, each 1 at its `pivot` and 0 at all columns later in the order.
    type :: echelon_type
        integer :: count = 0
        integer, allocatable :: pivot(:)
        real(wp), allocatable :: vectors(:, :)
    end type echelon_type

    ! A share of a column's square that lies outside the columns before it. Rounding in sums over a
    ! million rows can leave nearly this much. If less is real, a fit may not be certified.
    real(wp), parameter :: suspect = 1e-6_wp

contains

    !> Mark each working column that depends on those before it in `order`.
    !>
    !> `crooked` is a full column almost spanned by others, or 0. It adds X `combination`.
    subroutine find_dependent_columns(design, order, is_dependent, is_ill_conditioned, crooked, &
                                      combination, observer, status)
        type(design_type), intent(in) :: design
        integer, allocatable, intent(in) :: order(:)
        logical, allocatable, intent(out) :: is_dependent(:)
        logical, intent(out) :: is_ill_conditioned
        integer, intent(out) :: crooked
        real(wp), allocatable, intent(out) :: combination(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(gram_type) :: gram
        type(echelon_type) :: found
        real(wp), allocatable :: v(:)
        real(wp) :: square
        integer :: j

        is_ill_conditioned = .false.
        crooked = 0
        call reserve(combination, design%coordinates%rank, status)
        call reserve(is_dependent, design%coordinates%rank, status)
        call reserve(v, design%coordinates%rank, status)
        call form_gram(design, gram, observer, status)
        if (status%failed()) return
        call gram%eliminate_groups()
        is_dependent = .false.
        is_dependent(gram%core + 1:) = .not. gram%diagonal > 0
        where (.not. gram%diagonal > 0) gram%diagonal = 1
        do j = 1, gram%core
            if (mod(j, 32) == 0) call observer%poll(status)
            if (status%failed()) return
            call dtrsv("U", "T", "N", j - 1, gram%dense, gram%core, gram%dense(1, j), 1)
            square = gram%dense(j, j) - sum(gram%dense(:j - 1, j)**2)
            if (.not. square > suspect * gram%squares(j)) then
                call measure_remainder(design, gram, j, v, square, observer, status)
                if (status%failed()) return
                if (square > 0 .and. square < suspect * gram%squares(j)) then
                    is_ill_conditioned = .true.
                    if (.not. design%x%is_sparse()) return  ! the dense kind will take it
                    if (crooked == 0) then
                        crooked = main_full_column(design, gram, j, v)
                        combination(:) = v
                    end if
                end if
            end if
            if (square > 0) then
                gram%dense(j, j) = sqrt(square)
                cycle
            end if
            ! An enormous pivot takes the column out of every later solve.
            gram%dense(:j - 1, j) = 0
            gram%dense(j, j) = sqrt(huge(square))
            call design%coordinates%undo_mixing(v)
            call mark_latest(design, order, j, v, found, is_dependent, status)
        end do
    end subroutine find_dependent_columns

    !> The full column, other than the constant, that has a large part in the `v` of column j, or 0.
    pure integer function main_full_column(design, gram, j, v) result(main)
        type(design_type), intent(in) :: design
        type(gram_type), intent(in) :: gram
        integer, intent(in) :: j
        real(wp), intent(in) :: v(:)

        ! Replacing a column with less of the square than this would not improve the condition.
        real(wp), parameter :: least_part = 1e-2_wp
        real(wp) :: largest
        integer :: i

        main = 0
        largest = least_part * gram%squares(j)
        do i = merge(2, 1, design%coordinates%centred), size(design%coordinates%kept_rows%x, 2)
            if (v(i)**2 * gram%squares(i) <= largest) cycle
            largest = v(i)**2 * gram%squares(i)
            main = i
        end do
    end function main_full_column

    !> Replace the `crooked` column by X `combination`. The error bounds of a fit grow as the square
    !> of the condition number, so this does for the groups what whitening does among full columns.
    subroutine straighten(design, crooked, combination, observer, status)
        type(design_type), intent(in) :: design
        integer, intent(in) :: crooked
        real(wp), intent(in), contiguous :: combination(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: y(:)
        real(wp) :: factor
        integer :: block

        call reserve(y, design%x%rows, status)
        if (status%failed()) return
        call multiply(design, combination, 0 * combination, y, observer, status)
        associate (c => design%coordinates, rows => design%coordinates%kept_rows)
            call append(c%straightened, c%combinations, c%straightened_count, crooked, &
                        combination, status)
            if (status%failed()) return
            factor = reciprocal_power(sum(abs(y)) / size(y))
            c%combinations(:, c%straightened_count) = factor * combination
            do block = 1, rows%plan%blocks
                associate (m => rows%plan%rows_in(block), before => (block - 1) * block_rows)
                    rows%x(:m, crooked, block) = factor * y(before + 1:before + m)
                end associate
            end do
        end associate
    end subroutine straighten

    !> The `v` of (Q13) for column j, and the `square` of X v. That is 0 if it is only rounding.
    subroutine measure_remainder(design, gram, j, v, square, observer, status)
        type(design_type), intent(in) :: design
        type(gram_type), intent(in) :: gram
        integer, intent(in) :: j
        real(wp), intent(out), contiguous :: v(:)
        real(wp), intent(out) :: square
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        ! Each gains as many digits as the solve keeps, and the first v is usually good enough.
        integer, parameter :: max_refinements = 4
        type(roundoff_type) :: roundoff
        real(wp), allocatable :: y(:), change(:)
        real(wp) :: noise
        integer :: refinement

        square = 0
        call reserve(y, design%x%rows, status)
        call reserve(change, size(v), status)
        if (status%failed()) return
        ! The rounding of a row's sum, of the caller's data and of their whitening, with a margin.
        roundoff = design%coordinates%roundoff()
        noise = 1e-13_wp + 10 * roundoff%in_x
        if (allocated(design%coordinates%whitening)) then
            noise = noise + 10 * eps * maxval(abs(design%coordinates%whitening))
        end if
        v = 0
        v(:j - 1) = -gram%dense(:j - 1, j)
        v(j) = 1
        call gram%back_substitute(j - 1, v)
        do refinement = 0, max_refinements
            change = 0
            call multiply(design, v, change, y, observer, status)
            call weigh(design, y)
            square = sum(y**2)
            if (square <= noise**2 * (sum(v(:gram%core)**2 * gram%squares) &
                                      + sum((v(gram%core + 1:) * gram%diagonal)**2))) square = 0
            if (square == 0 .or. refinement == max_refinements) return
            call weigh(design, y)
            call multiply_transposed(design, y, change, observer, status)
            call gram%solve(change, leading=j - 1)
            v = v - change
        end do
    end subroutine measure_remainder

    pure subroutine weigh(design, y)
        type(design_type), intent(in) :: design
        real(wp), intent(inout) :: y(:)

        if (associated(design%weights)) y = y * (design%weights * design%coordinates%weight_factor)
    end subroutine weigh

    !> Mark the column that is the latest in `order` among those of the null vector `v`, once the
    !> columns that are marked already have been eliminated from it. `v` came from column j.
    subroutine mark_latest(design, order, j, v, found, is_dependent, status)
        type(design_type), intent(in) :: design
        integer, intent(in) :: order(:), j
        real(wp), intent(inout) :: v(:)
        type(echelon_type), intent(inout) :: found
        logical, intent(inout) :: is_dependent(:)
        type(status_type), intent(inout) :: status

        ! Far above the error in v, whose columns are all of about the same size.
        real(wp), parameter :: negligible = 1e-6_wp
        integer :: latest, k

        if (design%coordinates%centred) v(1) = 0  ! the constant is never the one to go
        do
            latest = maxloc(order, dim=1, mask=abs(v) > negligible * maxval(abs(v)))
            if (latest == 0) latest = j
            k = 0
            if (found%count > 0) k = findloc(found%pivot(:found%count), latest, dim=1)
            if (k == 0 .or. v(latest) == 0) exit
            v = v - v(latest) * found%vectors(:, k)
            where (order >= order(latest)) v = 0
        end do
        is_dependent(latest) = .true.
        ! Later null vectors are 0 at column j itself, unless whitening mixes it back in.
        if (latest == j .and. j > size(design%coordinates%kept_rows%x, 2)) return
        if (v(latest) == 0) return
        call append(found%pivot, found%vectors, found%count, latest, v / v(latest), status)
    end subroutine mark_latest

    !> Add a `column` and its vector `v` to lists that have `count` of them.
    subroutine append(columns, vectors, count, column, v, status)
        integer, allocatable, intent(inout) :: columns(:)
        real(wp), allocatable, intent(inout) :: vectors(:, :)
        integer, intent(inout) :: count
        integer, intent(in) :: column
        real(wp), intent(in) :: v(:)
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: larger(:, :)

        if (count == 0) call reserve(columns, size(v), status)
        ! The room doubles whenever the count reaches a power of two.
        if (popcnt(count) <= 1) then
            call reserve(larger, size(v), max(1, 2 * count), status)
            if (status%failed()) return
            if (count > 0) larger(:, :count) = vectors
            call move_alloc(larger, vectors)
        end if
        count = count + 1
        columns(count) = column
        vectors(:, count) = v
    end subroutine append
end module nagreg_quantile_sparse_rank
