!> The dependent columns of a sparse design.
!>
!> Cholesky's method on the Schur complement only raises the suspicion, since it has half the
!> digits. A column is dependent if the combination (Q13) vanishes on the rows themselves.
module nagreg_quantile_sparse_rank
    use nagreg_blas_lapack, only: dtrsv
    use nagreg_kinds, only: eps, wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_conditioning, only: least_share
    use nagreg_quantile_coordinates, only: coordinates_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_products, only: form_gram, multiply, multiply_transposed
    use nagreg_quantile_scaling, only: reciprocal_power
    use nagreg_row_blocks, only: block_rows
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: start_noise, find_dependent_columns, straighten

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

    !> The rounding of a row's sum, of the caller's data and of their whitening, with a margin.
    subroutine start_noise(coordinates, status)
        type(coordinates_type), intent(inout) :: coordinates
        type(status_type), intent(inout) :: status

        integer :: j

        call reserve(coordinates%noise, coordinates%rank, status)
        if (status%failed()) return
        associate (c => coordinates, noise => coordinates%noise)
            noise(:) = 4 * eps * abs(c%shift * c%factor)
            if (allocated(c%whitening)) then
                do j = size(c%whitening, 2), 1, -1
                    noise(j) = sum(abs(c%whitening(:j, j)) * (10 * eps + noise(:j)))
                end do
            end if
            noise(:) = noise + 1e-13_wp
        end associate
    end subroutine start_noise

    !> Mark each working column that depends on those before it in `order`.
    !>
    !> `crooked` is a full column almost spanned by others, or 0. It adds X `combination`,
    !> and the search stops at it.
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

        ! Entries of v above this share of the largest are real, however noisy the columns.
        real(wp), parameter :: most_noise = 1e-2_wp
        type(gram_type) :: gram
        type(echelon_type) :: found
        real(wp), allocatable :: v(:)
        real(wp) :: square, noise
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
                call measure_remainder(design, gram, j, v, square, noise, observer, status)
                if (status%failed()) return
                if (square > 0 .and. square < suspect * gram%squares(j)) then
                    is_ill_conditioned = .true.
                    if (.not. design%x%is_sparse()) return  ! the dense kind will take it
                    crooked = main_full_column(design, gram, j, v)
                    combination(:) = v
                    if (crooked > 0) return
                end if
            end if
            if (square > 0) then
                gram%dense(j, j) = sqrt(square)
                cycle
            end if
            ! An enormous pivot takes the column out of every later solve.
            gram%dense(:j - 1, j) = 0
            gram%dense(j, j) = sqrt(huge(square))
            ! Undoing a straightening would magnify the errors in v.
            where (abs(v) < min(most_noise, 10 * noise) * maxval(abs(v))) v = 0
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
        associate (c => design%coordinates)  ! each may be straightened with and without weights
            if (c%straightened_count == 2 * size(c%kept_rows%x, 2)) return
        end associate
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
            c%noise(crooked) = factor * maxval(abs(combination) * c%noise)
            do block = 1, rows%plan%blocks
                associate (m => rows%plan%rows_in(block), before => (block - 1) * block_rows)
                    rows%x(:m, crooked, block) = factor * y(before + 1:before + m)
                end associate
            end do
        end associate
    end subroutine straighten

    !> The `v` of (Q13) for column j, and the `square` of X v. That is 0 if it is only rounding,
    !> which is the share `noise` of its terms.
    subroutine measure_remainder(design, gram, j, v, square, noise, observer, status)
        type(design_type), intent(in) :: design
        type(gram_type), intent(in) :: gram
        integer, intent(in) :: j
        real(wp), intent(out), contiguous :: v(:)
        real(wp), intent(out) :: square, noise
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        ! Each gains as many digits as the solve keeps, and the first v is usually good enough.
        integer, parameter :: max_refinements = 4
        real(wp), allocatable :: y(:), change(:)
        integer :: refinement

        square = 0
        noise = 0
        call reserve(y, design%x%rows, status)
        call reserve(change, size(v), status)
        if (status%failed()) return
        v = 0
        v(:j - 1) = -gram%dense(:j - 1, j)
        v(j) = 1
        call gram%back_substitute(j - 1, v)
        do refinement = 0, max_refinements
            change = 0
            call multiply(design, v, change, y, observer, status)
            call design%weigh(y)
            square = sum(y**2)
            associate (rounding => square_of_terms(gram, v * design%coordinates%noise))
                if (square <= rounding) square = 0
                noise = sqrt(rounding / max(square_of_terms(gram, v), tiny(eps)))
            end associate
            if (square == 0 .or. refinement == max_refinements) return
            call design%weigh(y)
            call multiply_transposed(design, y, change, observer, status)
            call gram%solve(change, leading=j - 1)
            v = v - change
        end do
    end subroutine measure_remainder

    !> What the square of X v would be if nothing cancelled.
    pure real(wp) function square_of_terms(gram, v) result(square)
        type(gram_type), intent(in) :: gram
        real(wp), intent(in) :: v(:)

        square = sum(v(:gram%core)**2 * gram%squares) + sum((v(gram%core + 1:) * gram%diagonal)**2)
    end function square_of_terms

    !> Mark the column that is the latest in `order` among those of the null vector `v`, once the
    !> columns that are marked already have been eliminated from it. `v` came from column j.
    subroutine mark_latest(design, order, j, v, found, is_dependent, status)
        type(design_type), intent(in) :: design
        integer, intent(in) :: order(:), j
        real(wp), intent(inout) :: v(:)
        type(echelon_type), intent(inout) :: found
        logical, intent(inout) :: is_dependent(:)
        type(status_type), intent(inout) :: status

        integer :: latest, k

        if (design%coordinates%centred) v(1) = 0  ! the constant is never the one to go
        do
            latest = maxloc(order, dim=1, mask=abs(v) > least_share * maxval(abs(v)))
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
