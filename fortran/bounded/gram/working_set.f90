!> The search on A'A for many columns, which forms only the part of A'A that it needs.
!>
!> Coordinate descent on a copy of A shows which variables are likely to be free. They become the
!> working set, which grows by the others that want to move until there are none.
module nagreg_working_set
    use nagreg_blas_lapack, only: dgemm, dgemv, dlasrt, dswap
    use nagreg_bounded_dispatch, only: bounded_kernel_set, bounded_kernels
    use nagreg_bounded_rows, only: copy_matrix
    use nagreg_box, only: ascent, is_inside, parked
    use nagreg_gram_factor, only: gram_factor
    use nagreg_gram_matrix, only: form_gram
    use nagreg_gram_search, only: is_safe_square, relaxation, residual_noise, search_gram
    use nagreg_kinds, only: int64, wp
    use nagreg_matrix_view, only: matrix_view, view_of
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_order_statistics, only: kth_smallest
    use nagreg_row_blocks, only: rows_per_call
    use nagreg_status, only: status_type
    use nagreg_vector_dispatch, only: vector_kernel_set, vector_kernels
    implicit none (type, external)
    private
    public :: search_working_set, is_tight_box

    !> The problem with its variables reordered, so that the first `members` are the working set.
    type :: working_set
        integer :: members = 0
        real(wp), allocatable :: a(:, :), gram(:, :), residual(:)
        real(wp), allocatable :: norms(:), lower(:), upper(:), x(:), dual(:), work(:)
        !> The caller's number for each variable.
        integer, allocatable :: variable(:)
    end type working_set

contains

    !> True if the box stops far short of b, by (B21) on a sample of the rows. Nearly every variable
    !> then ends on a bound, and the working set stays small.
    logical function is_tight_box(a, b, lower, upper, x) result(is_tight)
        type(matrix_view), intent(in) :: a, b
        real(wp), intent(in) :: lower(:), upper(:), x(:)

        ! With fewer columns A'A costs no more than the copy of A, which must also stay in cache.
        integer, parameter :: rows = 64, least_columns = 100, most_elements = 4000000
        real(wp), allocatable :: sample(:), dual(:)
        real(wp) :: residual(rows)
        type(status_type) :: status
        integer :: i, row

        is_tight = .false.
        if (a%columns < least_columns .or. a%rows < 2 * rows .or. a%is_sparse()) return
        if (a%columns > most_elements / a%rows .or. any(upper - lower > huge(x))) return
        call reserve(sample, a%columns, status)
        call reserve(dual, a%columns, status)
        if (status%failed()) return
        dual = 0
        do i = 1, rows
            row = 1 + int((2 * i - 1_int64) * a%rows / (2 * rows))
            call a%copy_tile(row, 1, 1, a%columns, sample, 1)
            residual(i) = b%element(row, 1) - dot_product(sample, x)
            dual = dual + residual(i) * sample
        end do
        is_tight = sum(max(dual * (upper - x), dual * (lower - x))) < sum(residual**2)
    end function is_tight_box

    !> Improve x, and give the `norms` of the columns and the `factor` of the free ones.
    !> Nothing is done, and `usable` is false, if some column is not finite or of extreme size.
    subroutine search_working_set(a, b, b_norm, lower, upper, x, norms, factor, usable, observer, &
                                  status)
        type(matrix_view), intent(in) :: a
        real(wp), intent(in), contiguous :: b(:), lower(:), upper(:)
        real(wp), intent(in) :: b_norm
        real(wp), intent(inout), contiguous :: x(:)
        real(wp), intent(out), contiguous :: norms(:)
        type(gram_factor), intent(out) :: factor
        logical, intent(out) :: usable
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer, parameter :: max_rounds = 100
        type(working_set) :: set
        integer :: round, k, p

        call load(set, a, lower, upper, x, usable, observer, status)
        if (.not. usable) return
        norms = set%norms
        call relax(set, b, observer, status)
        call park_surplus(set, status)
        do round = 1, max_rounds
            if (set%members > 4.0_wp * a%rows) call restart(set, factor)
            call find_duals(set, b)
            k = set%members
            call enlist(set, b_norm)
            if (set%members == k) exit
            call extend_gram(set, k, observer, status)
            if (status%failed()) exit
            call factor%make_room(min(a%rows, size(set%gram, 1)), status)
            if (status%failed()) exit
            k = set%members
            call search_gram(set%gram, set%norms(:k), b_norm, set%lower(:k), set%upper(:k), &
                             .true., factor, set%x(:k), set%dual(:k), observer, status)
            if (status%failed() .or. factor%free == a%rows) exit
        end do
        ! If no variable wanted to move, the factor has no arrays yet.
        call factor%make_room(1, status)
        do p = 1, size(x)
            x(set%variable(p)) = set%x(p)
        end do
        do p = 1, factor%free
            factor%variable(p) = set%variable(factor%variable(p))
        end do
    end subroutine search_working_set

    subroutine load(set, a, lower, upper, x, usable, observer, status)
        type(working_set), intent(out) :: set
        type(matrix_view), intent(in) :: a
        real(wp), intent(in) :: lower(:), upper(:), x(:)
        logical, intent(out) :: usable
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        class(vector_kernel_set), pointer :: kernels
        real(wp) :: square
        integer :: m, n, j

        kernels => vector_kernels()
        m = a%rows
        n = a%columns
        usable = .false.
        call reserve(set%a, m, n, status)
        call reserve(set%residual, m, status)
        call reserve(set%norms, n, status)
        call reserve(set%lower, n, status)
        call reserve(set%upper, n, status)
        call reserve(set%x, n, status)
        call reserve(set%dual, n, status)
        call reserve(set%work, n, status)
        call reserve(set%variable, n, status)
        if (.not. status%failed()) call copy_matrix(a, set%a, observer, status)
        if (status%failed()) return
        do j = 1, n
            square = kernels%dot(m, set%a(:, j), set%a(:, j))
            if (.not. is_safe_square(square)) then
                if (any(set%a(:, j) /= 0)) return
            end if
            set%norms(j) = sqrt(square)
            set%variable(j) = j
        end do
        set%lower(:) = lower
        set%upper(:) = upper
        set%x(:) = x
        usable = .true.
    end subroutine load

    subroutine find_residual(set, b)
        type(working_set), intent(inout) :: set
        real(wp), intent(in) :: b(:)

        class(vector_kernel_set), pointer :: kernels
        integer :: j

        kernels => vector_kernels()
        set%residual(:) = b
        do j = 1, size(set%x)
            if (set%x(j) == 0) cycle
            call kernels%add_multiple(size(b), -set%x(j), set%a(:, j), set%residual)
        end do
    end subroutine find_residual

    subroutine find_duals(set, b)
        type(working_set), intent(inout) :: set
        real(wp), intent(in) :: b(:)

        call find_residual(set, b)
        call dgemv("T", size(b), size(set%x), 1.0_wp, set%a, size(b), set%residual, 1, 0.0_wp, &
                   set%dual, 1)
    end subroutine find_duals

    !> Coordinate descent, (B6), while that promises to save more in forming A'A than it costs.
    !> Only the first cycle of a round visits the variables that are on a bound.
    subroutine relax(set, b, observer, status)
        type(working_set), intent(inout) :: set
        real(wp), intent(in) :: b(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer, parameter :: max_rounds = 8, cycles_per_round = 4
        class(bounded_kernel_set), pointer :: kernels
        integer :: n, round, pass, changes(cycles_per_round), inside

        kernels => bounded_kernels()
        n = size(set%x)
        call find_residual(set, b)
        set%work(:) = set%norms**2
        do round = 1, max_rounds
            do pass = 1, cycles_per_round
                call observer%poll(status)
                if (status%failed()) return
                call kernels%relax_columns(size(b), n, set%a, size(b), set%work, relaxation, &
                                           set%lower, set%upper, pass == 1, set%x, set%residual, &
                                           changes(pass))
            end do
            inside = count(is_inside(set%x, set%lower, set%upper))
            if (real(changes(1), wp) * inside < 20.0_wp * n) return
        end do
    end subroutine relax

    !> Coordinate descent spreads an exact fit over all columns, but a basic solution has at most m
    !> free: (B14). Keep those that add most.
    subroutine park_surplus(set, status)
        type(working_set), intent(inout) :: set
        type(status_type), intent(in) :: status

        real(wp) :: threshold
        integer :: n, m

        n = size(set%x)
        m = size(set%residual)
        if (n <= m .or. status%failed()) return
        set%dual(:) = abs(set%x - parked(set%x, set%lower, set%upper)) * set%norms
        if (count(set%dual > 0) <= m) return
        set%work(:) = set%dual
        threshold = kth_smallest(set%work, n - m / 2)
        where (set%dual <= threshold) set%x = parked(set%x, set%lower, set%upper)
    end subroutine park_surplus

    !> Add the variables that are between their bounds or want to leave one, steepest first.
    subroutine enlist(set, b_norm)
        type(working_set), intent(inout) :: set
        real(wp), intent(in) :: b_norm

        real(wp) :: noise, threshold
        integer :: n, first, most, found, p, info

        n = size(set%x)
        first = set%members + 1
        most = int(min(1.25_wp * size(set%residual) + 16, real(n, wp)))
        noise = 8 * residual_noise(b_norm, set%norms, set%x)
        found = 0
        do p = first, n
            if (slope(p) == 0) cycle
            found = found + 1
            set%work(found) = slope(p)
        end do
        threshold = tiny(threshold)
        if (found > most) then
            call dlasrt("D", found, set%work, info)
            threshold = set%work(most)
        end if
        do p = first, n
            if (slope(p) < threshold .or. set%members - first + 1 == most) cycle
            set%members = set%members + 1
            call swap(set, p, set%members)
        end do

    contains

        !> The slope that would lower the residual, or 0. A new set first takes the variables that
        !> are not parked, since only members can become so.
        real(wp) function slope(p)
            integer, intent(in) :: p

            slope = 0
            if (set%norms(p) == 0) return
            slope = ascent(set%dual(p), set%x(p), set%lower(p), set%upper(p)) / set%norms(p)
            if (.not. slope > noise) slope = 0
            if (first > 1 .or. .not. is_inside(set%x(p), set%lower(p), set%upper(p))) return
            slope = merge(huge(slope), max(slope, tiny(slope)), set%x(p) /= 0)
        end function slope
    end subroutine enlist

    subroutine swap(set, p, q)
        type(working_set), intent(inout) :: set
        integer, intent(in) :: p, q

        integer :: variable

        if (p == q) return
        call dswap(size(set%residual), set%a(1, p), 1, set%a(1, q), 1)
        call exchange(set%norms)
        call exchange(set%lower)
        call exchange(set%upper)
        call exchange(set%x)
        call exchange(set%dual)
        variable = set%variable(p)
        set%variable(p) = set%variable(q)
        set%variable(q) = variable

    contains

        subroutine exchange(values)
            real(wp), intent(inout) :: values(:)

            real(wp) :: value

            value = values(p)
            values(p) = values(q)
            values(q) = value
        end subroutine exchange
    end subroutine swap

    !> Empty a working set that has grown far beyond the most variables that can be free.
    subroutine restart(set, factor)
        type(working_set), intent(inout) :: set
        type(gram_factor), intent(inout) :: factor

        set%members = 0
        factor%free = 0
    end subroutine restart

    !> Extend the Gram matrix of the first `known` members to all of them.
    subroutine extend_gram(set, known, observer, status)
        type(working_set), intent(inout), target :: set
        integer, intent(in) :: known
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: larger(:, :)
        integer :: m, k, ld, width, done, j

        m = size(set%residual)
        k = set%members
        ld = 0
        if (allocated(set%gram)) ld = size(set%gram, 1)
        if (k > ld) then
            ld = min(size(set%x), k + k / 4 + 24)
            call reserve(larger, ld, ld, status)
            if (status%failed()) return
            if (known > 0) larger(:known, :known) = set%gram(:known, :known)
            call move_alloc(larger, set%gram)
        end if
        ! A symmetric product takes half the work, so it may as well repeat a small part.
        if (known <= k / 3) then
            call form_gram(view_of(set%a, m, m, k, .false.), .false., set%gram, observer, status)
            return
        end if
        width = rows_per_call(real(m, wp) * k)
        do done = known, k - 1, width
            call observer%poll(status)
            if (status%failed()) return
            call dgemm("T", "N", k, min(width, k - done), m, 1.0_wp, set%a, m, set%a(1, done + 1), &
                       m, 0.0_wp, set%gram(1, done + 1), ld)
        end do
        do j = 1, known
            set%gram(known + 1:k, j) = set%gram(j, known + 1:k)
        end do
    end subroutine extend_gram
end module nagreg_working_set
