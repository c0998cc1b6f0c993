!> Express dropped columns by the kept ones, on the caller's own rows: (Q18) and (Q19).
!>
!> This takes nothing from the choice of columns but its result, so it is a check on that choice.
module nagreg_quantile_span
    use nagreg_kinds, only: eps, int64, wp
    use nagreg_memory, only: check_allocation, reserve
    use nagreg_observer, only: observer_type
    use nagreg_order_statistics, only: kth_smallest
    use nagreg_quantile_coordinates, only: coordinates_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_products, only: form_gram, multiply, multiply_transposed
    use nagreg_quantile_scaling, only: pick_typical_rows, typical_count
    use nagreg_row_blocks, only: block_rows, block_stride, row_noise
    use nagreg_status, only: status_type
    implicit none (type, external)
    private

    !> The real vectors are by column of x, and their element 0 is for a column of ones.
    type, public :: span_type
        type(design_type) :: design
        type(gram_type) :: gram
        !> The columns that were asked for, and those of them that are not kept.
        integer, allocatable :: columns(:), dropped(:)
        !> A value of each column, or 0 without centring, and how far its others are from that.
        real(wp), allocatable :: origin(:), spread(:)
        !> A combination of the columns, and its value on each row.
        real(wp), allocatable :: v(:), remainder(:)
    contains
        procedure :: prove
        procedure :: adopt_constant
    end type span_type

    ! What is left of a dependent column, as a share of the terms that cancel: ten times what the
    ! choice of columns allows. However large they are, `most_left` of the column is the limit.
    real(wp), parameter :: rounding = 1e-12_wp, most_left = 1e-4_wp

    ! An offset brings only its own rounding error, so it counts for this much of a spread.
    real(wp), parameter :: offset_share = 16 * eps / rounding

contains

    !> Set the design's `spans_dropped` for the `columns` of x, in which 0 is an intercept.
    subroutine prove(self, design, columns, observer, status)
        class(span_type), intent(out) :: self
        type(design_type), intent(in) :: design
        integer, intent(in) :: columns(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        logical, allocatable :: is_kept(:)
        logical :: is_definite
        integer :: stat

        associate (c => design%coordinates, k => design%coordinates%rank, p => design%x%columns)
            if (status%failed() .or. k == size(columns)) return
            allocate (is_kept(0:p), stat=stat)
            if (stat == 0) allocate (self%origin(0:p), stat=stat)
            if (stat == 0) allocate (self%spread(0:p), stat=stat)
            if (stat == 0) allocate (self%v(0:p), stat=stat)
            call check_allocation(stat, int(p, int64), status)
            call reserve(self%columns, count(columns > 0), status)
            call reserve(self%dropped, size(columns) - k, status)
            call reserve(self%remainder, design%x%rows, status)
            if (status%failed()) return
            self%design = design
            is_kept = .false.
            is_kept(c%column(:k)) = .true.
            self%columns(:) = pack(columns, columns > 0)
            self%dropped(:) = pack(columns, .not. is_kept(columns))
            call measure_columns(self, status)
            if (design%is_sparse()) then
                call form_gram(design, self%gram, observer, status)
                if (.not. status%failed()) call self%gram%factorise(0.0_wp, is_definite, 16 * eps)
            else if (k > 0) then
                call self%gram%create(k, status)
                if (.not. status%failed()) self%gram%dense(:, :) = c%root
            end if
            call express(self, self%dropped, rounding, c%spans_dropped, observer, status)
        end associate
    end subroutine prove

    !> If the intercept only took the place of a dropped column, let it stand for that column.
    !> The design then has `ones`, and its coefficients are those of the columns of x alone.
    !>
    !> So many of the last columns are `absorbed`, and count as the first. If there is such a
    !> column, `rank` becomes the design's, even if the constant is not exact enough to adopt.
    subroutine adopt_constant(self, absorbed, rank, observer, status)
        class(span_type), intent(inout) :: self
        integer, intent(in) :: absorbed
        integer, intent(inout) :: rank
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        ! The error in (Q19) is multiplied by the offsets, so it must be a few roundings.
        real(wp), parameter :: exact = 64 * eps
        real(wp) :: error
        integer :: first, last, middle

        if (.not. allocated(self%dropped)) return
        self%dropped(:) = cshift(self%dropped, &
                                 count(self%dropped <= self%design%x%columns - absorbed))
        ! Find the first such column by bisection.
        first = 1
        last = size(self%dropped)
        do while (first < last)
            middle = (first + last) / 2
            if (needs_constant(self%dropped(first:middle))) then
                last = middle
            else
                first = middle + 1
            end if
        end do
        if (.not. needs_constant(self%dropped(first:first))) return
        rank = self%design%coordinates%rank
        self%v(:) = -self%v / self%v(0)
        call find_remainder(self, error, observer, status)
        if (error > exact) return
        associate (c => self%design%coordinates, k => self%design%coordinates%rank)
            call reserve(self%design%coordinates%ones, k, status)
            if (status%failed()) return
            c%column(1) = self%dropped(first)
            c%term(1) = findloc(self%columns, c%column(1), dim=1)
            c%term(2:k) = c%term(2:k) - 1
            c%ones(:) = self%v(c%column(:k)) / c%factor(:k)
        end associate

    contains

        logical function needs_constant(columns)
            integer, intent(in) :: columns(:)

            ! Far above the error of a coefficient, which an offset would magnify if it were kept.
            real(wp), parameter :: negligible = 1e-9_wp
            logical :: is_exact

            call express(self, columns, eps, is_exact, observer, status)
            associate (v => self%v(1:), origin => self%origin(1:), &
                       is_noise => abs(self%v(1:)) * self%spread(1:) < negligible)
                self%v(0) = self%v(0) + sum(v * origin, mask=is_noise)
                where (is_noise) v = 0
            end associate
            needs_constant = abs(self%v(0)) > sqrt(negligible) .and. .not. status%failed()
        end function needs_constant
    end subroutine adopt_constant

    !> Make `v` an erratic mixture of the `columns`, less its least squares fit by the kept ones.
    !> It `is_spanned` if no more than the share `tolerance` of its terms is left on any row.
    subroutine express(self, columns, tolerance, is_spanned, observer, status)
        type(span_type), intent(inout) :: self
        integer, intent(in) :: columns(:)
        real(wp), intent(in) :: tolerance
        logical, intent(out) :: is_spanned
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        ! Each gains as many digits as a solve keeps, and the first is usually enough.
        integer, parameter :: max_solves = 4
        real(wp), parameter :: least_size = 1e-290_wp  ! keeps a column of zeros finite
        real(wp), allocatable :: change(:)
        real(wp) :: terms, left
        integer :: solves

        is_spanned = .false.
        associate (design => self%design, c => self%design%coordinates, &
                   k => self%design%coordinates%rank)
            call reserve(change, k, status)
            if (status%failed()) return
            self%v = 0
            self%v(columns) = (1 + row_noise(columns, 0)) * (-1)**columns &
                / max(self%spread(columns) + offset_share * abs(self%origin(columns)), least_size)
            do solves = 0, max_solves
                call find_remainder(self, left, observer, status)
                terms = norm2(self%v * self%spread) + offset_share * sum(abs(self%v * self%origin))
                is_spanned = left <= min(tolerance * terms, most_left)
                if (is_spanned .or. k == 0 .or. solves == max_solves) return
                call design%weigh(self%remainder)  ! twice, since X'X has the squares
                call design%weigh(self%remainder)
                call multiply_transposed(design, self%remainder, change, observer, status)
                if (status%failed()) return
                call self%gram%solve(change)
                call c%undo_mixing(change)
                self%v(c%column(:k)) = self%v(c%column(:k)) - change * c%factor(:k)
            end do
        end associate
    end subroutine express

    !> The `remainder` on the rows that have any weight, and its `largest` entry.
    subroutine find_remainder(self, largest, observer, status)
        type(span_type), intent(inout) :: self
        real(wp), intent(out) :: largest
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(coordinates_type), target :: unchanged
        type(design_type) :: raw

        largest = huge(largest)
        raw = self%design
        if (size(self%columns) == raw%x%columns) then
            self%remainder = 0
            call raw%x%add_product(1, raw%x%rows, self%v(1:), self%remainder)
        else
            ! A column that was not asked for may hold NaN.
            call unchanged%leave_unchanged(self%columns, status)
            if (status%failed()) return
            raw%coordinates => unchanged
            call multiply(raw, self%v(self%columns), 0 * self%v(self%columns), self%remainder, &
                          observer, status)
        end if
        self%remainder(:) = self%remainder + self%v(0)
        if (associated(raw%weights)) where (raw%weights == 0) self%remainder = 0
        if (all(abs(self%remainder) < largest)) largest = maxval(abs(self%remainder))  ! not NaN
    end subroutine find_remainder

    !> Set `origin` and `spread`, from the rows that have any weight.
    subroutine measure_columns(self, status)
        type(span_type), intent(inout) :: self
        type(status_type), intent(inout) :: status

        ! A few gross values, such as a code for missing data, must not hide a level crowd of
        ! others.
        real(wp), parameter :: gross = 100
        real(wp), allocatable :: block(:, :), largest(:, :)
        real(wp) :: sample(typical_count + 1), usual
        integer :: rows(typical_count + 1), n, i, j, m

        associate (x => self%design%x, columns => self%columns, origin => self%origin, &
                   spread => self%spread, is_used => self%remainder)
            call reserve(block, block_stride, merge(0, size(columns), x%is_sparse()), status)
            call reserve(largest, block_rows, merge(0, size(columns), x%is_sparse()), status)
            if (status%failed()) return
            largest = 0
            call pick_typical_rows(self%design, columns(:0), rows, n)
            is_used = 1
            if (self%design%used_rows < x%rows) where (self%design%weights == 0) is_used = 0
            origin = 0
            if (self%design%coordinates%centred) origin(columns) = x%element(rows(1), columns)
            spread = 0
            do i = 1, merge(x%rows, 0, x%is_sparse())
                do m = x%starts(i), x%starts(i + 1) - 1
                    j = x%indices(m)
                    spread(j) = max(spread(j), is_used(i) * abs(x%values(m) - origin(j)))
                end do
            end do
            do i = 1, merge(0, x%rows, x%is_sparse()), block_rows
                m = min(block_rows, x%rows - i + 1)
                call x%load_block(i, m, columns, origin(columns), 1 + 0 * origin(columns), block, &
                                  block_stride)
                do j = 1, size(columns)
                    largest(:m, j) = max(largest(:m, j), is_used(i:i + m - 1) * abs(block(:m, j)))
                end do
            end do
            if (.not. x%is_sparse()) spread(columns) = maxval(largest, dim=1)
            ! A sparse column's zeros were passed over, so a dummy may seem constant.
            where (spread == 0) spread = abs(origin)
            do i = 1, size(self%dropped)
                j = self%dropped(i)
                if (j == 0) cycle  ! the arithmetic overflowed
                sample(:n) = abs(x%element(rows(:n), j))
                usual = gross * kth_smallest(sample(:n), (n + 1) / 2)
                if (count(sample(:n) >= usual) <= 2) spread(j) = min(spread(j), usual)
            end do
        end associate
    end subroutine measure_columns
end module nagreg_quantile_span
