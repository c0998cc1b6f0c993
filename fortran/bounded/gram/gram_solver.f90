!> The fast path: search on A'A, then certify on A. What it cannot certify is left as a guess.
module nagreg_gram_solver
    use nagreg_bounded_certificate, only: certify, exact_fit, too_ill_conditioned, unique_fit, &
                                          unproven
    use nagreg_bounded_problem, only: bounded_problem, bounded_result
    use nagreg_bounded_residuals, only: evaluate
    use nagreg_box, only: clipped
    use nagreg_derived_matrix, only: column_sizes
    use nagreg_few_columns, only: may_need_few_columns, search_few_columns
    use nagreg_gram_factor, only: gram_factor
    use nagreg_gram_matrix, only: form_gram, small_product
    use nagreg_gram_search, only: is_safe_square, search_gram
    use nagreg_kinds, only: wp
    use nagreg_lane_solver, only: lane_conditioning, solve_in_lanes, suits_lanes
    use nagreg_low_rank_gram, only: find_low_rank_factor
    use nagreg_matrix_view, only: matrix_view, view_of
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_separation, only: is_separated
    use nagreg_status, only: status_type
    use nagreg_vector_dispatch, only: vector_kernel_set, vector_kernels
    use nagreg_working_set, only: is_tight_box, search_working_set
    implicit none (type, external)
    private

    !> What the right-hand sides share.
    type, public :: gram_solver
        !> False if A is not finite, or of a size whose square is out of range.
        logical :: usable = .true.
        !> Whether a solve may call threaded BLAS. If not, several may run at once.
        logical :: may_thread = .true.
        !> Whether a solve is to try only a few columns. If that fails, prepare again.
        logical :: tries_few = .false.
        !> Whether so few variables are likely to be free that all of A'A would be wasted.
        logical, private :: is_tight = .false.
        !> Whether it matters which exact fit is found, if there are several.
        logical :: needs_unique = .false.
        !> All of A'A and the norms of the columns, unless each solve keeps a working set.
        real(wp), allocatable, private :: gram(:, :), norms(:)
    contains
        procedure :: plan
        procedure :: prepare
        procedure :: solve
        procedure :: solve_together
        procedure :: release
    end type gram_solver

contains

    !> Decide whether the one side, with the guess x, is worth a try without all of A'A.
    subroutine plan(self, problem, x)
        class(gram_solver), intent(inout) :: self
        type(bounded_problem), intent(in) :: problem
        real(wp), intent(in) :: x(:)

        if (problem%b%columns > 1) return
        self%tries_few = may_need_few_columns(problem%a, problem%lower, problem%upper, x)
        self%is_tight = is_tight_box(problem%a, problem%b, problem%lower, problem%upper, x)
    end subroutine plan

    subroutine prepare(self, a, sides, observer, status)
        class(gram_solver), intent(inout) :: self
        type(matrix_view), intent(in) :: a
        integer, intent(in) :: sides
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp), allocatable, target :: sizes(:), l(:, :)
        integer :: n, rank, j

        n = a%columns
        rank = 0
        self%tries_few = .false.
        ! A working set would make a sparse A dense.
        if (.not. a%is_sparse()) then
            if (self%is_tight) then
                call observer%note_path("bounded tight box")
                return
            end if
            if (may_gain_by_low_rank(real(a%rows, wp), n)) then
                call find_low_rank_factor(a, l, rank, observer, status)
            end if
            if (rank == 0 .and. prefers_working_set(real(a%rows, wp), n, sides)) return
        end if
        self%may_thread = sides == 1
        call reserve(self%gram, n, n, status)
        call reserve(self%norms, n, status)
        if (status%failed()) return
        if (rank > 0) then
            call observer%note_path("bounded low rank")
            call form_gram(view_of(l, n, rank, n, .true.), .false., self%gram, observer, status)
        else
            call form_gram(a, sides > 1 .and. real(n, wp)**2 * a%rows < 5e8_wp, self%gram, &
                           observer, status)
        end if
        if (status%failed()) return
        do j = 1, n
            self%norms(j) = sqrt(self%gram(j, j))
            if (is_safe_square(self%gram(j, j))) cycle
            ! Only a column of zeros may have such a square.
            if (.not. allocated(sizes)) then
                call reserve(sizes, n, status)
                if (status%failed()) return
                call column_sizes(a, sizes)
            end if
            if (sizes(j) /= 0) self%usable = .false.
        end do
    end subroutine prepare

    !> Whether A'A costs several times what (B16) does, and is not much larger than A.
    pure logical function may_gain_by_low_rank(m, n)
        real(wp), intent(in) :: m
        integer, intent(in) :: n

        may_gain_by_low_rank = n >= 160 .and. n <= 4 * m .and. m * n * n > 8 * small_product
    end function may_gain_by_low_rank

    !> Whether all of A'A would cost more than a working set's passes over its copy of A. On tall
    !> data that copy is large and leaves the cache; several right-hand sides share A'A.
    pure logical function prefers_working_set(m, n, sides)
        real(wp), intent(in) :: m
        integer, intent(in) :: n, sides

        ! The crossovers are measured ones.
        if (m * n * n <= small_product) then
            prefers_working_set = n > 32 + 4 * m
        else if (sides == 1) then
            prefers_working_set = n > 32 + 2 * m .or. n > max(320.0_wp, m / 8)
        else
            prefers_working_set = n > 32 + 8 * m
        end if
    end function prefers_working_set

    !> Go from the guess in x to a point within the bounds, with the `verdict` of `certify` on it.
    subroutine solve(self, a, b, lower, upper, x, rnorm, dual, verdict, observer, status)
        class(gram_solver), intent(in) :: self
        type(matrix_view), intent(in) :: a
        real(wp), intent(in), contiguous :: b(:), lower(:), upper(:)
        real(wp), intent(inout), contiguous :: x(:)
        real(wp), intent(out) :: rnorm, dual(size(x))
        integer, intent(out) :: verdict
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        class(vector_kernel_set), pointer :: kernels
        type(gram_factor) :: factor
        real(wp), allocatable :: norms(:)
        real(wp) :: b_norm
        logical :: usable

        verdict = unproven
        kernels => vector_kernels()
        b_norm = kernels%dot(size(b), b, b)
        if (.not. is_safe_square(b_norm)) then
            ! The background of an image needs no search.
            if (any(b /= 0) .or. any(lower > 0 .or. upper < 0)) return
            if (.not. allocated(self%gram)) return
            x = 0
            rnorm = 0
            dual = 0
            verdict = unique_fit
            return
        end if
        b_norm = sqrt(b_norm)
        if (allocated(self%gram)) then
            call observer%note_path("bounded gram")
            call factor%make_room(min(a%rows, a%columns), status)
            call evaluate(a, b, x, rnorm, dual, observer, status)
            if (status%failed()) return
            call search_gram(self%gram, self%norms, b_norm, lower, upper, self%may_thread, factor, &
                             x, dual, observer, status)
            call conclude(self%norms)
        else
            call reserve(norms, size(x), status)
            if (status%failed()) return
            if (self%tries_few) then
                call observer%note_path("bounded few columns")
                call search_few_columns(a, b, b_norm, lower, upper, x, dual, norms, factor, &
                                        usable, observer, status)
            else
                call observer%note_path("bounded working set")
                call search_working_set(a, b, b_norm, lower, upper, x, norms, factor, usable, &
                                        observer, status)
            end if
            if (usable) call conclude(norms)
        end if

    contains

        subroutine conclude(norms)
            real(wp), intent(in), contiguous :: norms(:)

            if (status%failed()) return
            where (norms == 0) x = clipped(0.0_wp, lower, upper)
            call certify(a, b, norms, b_norm, lower, upper, factor, x, rnorm, dual, verdict, &
                         observer, status)
            if (verdict == exact_fit .and. self%needs_unique) then
                if (is_only_fit(norms)) verdict = unique_fit
            end if
            if (verdict /= unproven) return
            if (.not. all(abs(x) <= huge(x))) x = clipped(0.0_wp, lower, upper)
        end subroutine conclude

        !> An exact fit has no clear duals, so it needs another proof. The cheaper goes first.
        logical function is_only_fit(norms)
            real(wp), intent(in), contiguous :: norms(:)

            is_only_fit = .true.
            if (allocated(self%gram)) then
                if (has_independent_columns(self, a, lower, upper, observer, status)) return
            end if
            is_only_fit = is_separated(a, norms, lower, upper, x, factor, observer, status)
            if (is_only_fit .or. allocated(self%gram)) return
            is_only_fit = has_independent_columns(self, a, lower, upper, observer, status)
        end function is_only_fit
    end subroutine solve

    logical function has_independent_columns(self, a, lower, upper, observer, status)
        type(gram_solver), intent(in) :: self
        type(matrix_view), intent(in) :: a
        real(wp), intent(in) :: lower(:), upper(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: gram(:, :)
        real(wp) :: condition

        has_independent_columns = .false.
        if (count(lower < upper) > a%rows) return
        if (allocated(self%gram)) then
            condition = conditioning(self%gram, lower, upper, self%may_thread, observer, status)
        else
            call reserve(gram, a%columns, a%columns, status)
            if (.not. status%failed()) call form_gram(a, .false., gram, observer, status)
            if (status%failed()) return
            condition = conditioning(gram, lower, upper, self%may_thread, observer, status)
        end if
        has_independent_columns = condition < too_ill_conditioned
    end function has_independent_columns

    !> Solve many sides at once if the problem allows it. Each x is then the only minimiser.
    subroutine solve_together(self, problem, fit, observer, status)
        class(gram_solver), intent(in) :: self
        type(bounded_problem), intent(in) :: problem
        type(bounded_result), intent(in) :: fit
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp) :: condition

        if (status%failed() .or. .not. (allocated(self%gram) .and. suits_lanes(problem))) return
        condition = conditioning(self%gram, problem%lower, problem%upper, .false., observer, status)
        if (.not. condition < lane_conditioning) return
        call solve_in_lanes(problem, self%gram, sqrt(condition), fit, observer, status)
    end subroutine solve_together

    !> `inverse_norm` for all the columns that are neither fixed nor zero, or huge if they are
    !> dependent. No subset of them has a larger one.
    real(wp) function conditioning(gram, lower, upper, may_thread, observer, status)
        real(wp), intent(in), contiguous :: gram(:, :)
        real(wp), intent(in) :: lower(:), upper(:)
        logical, intent(in) :: may_thread
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(gram_factor) :: factor
        real(wp), allocatable :: norms(:), work(:)
        integer, allocatable :: variables(:)
        integer :: k, j

        conditioning = huge(conditioning)
        call reserve(norms, size(lower), status)
        call reserve(work, size(lower), status)
        call reserve(variables, size(lower), status)
        call factor%make_room(size(lower), status)
        if (status%failed()) return
        k = 0
        do j = 1, size(lower)
            norms(j) = sqrt(gram(j, j))
            if (lower(j) == upper(j) .or. norms(j) == 0) cycle
            k = k + 1
            variables(k) = j
        end do
        call factor%append_many(gram, variables(:k), may_thread, work, observer, status)
        if (factor%free == k) conditioning = factor%inverse_norm(norms, work)
    end function conditioning

    !> Free A'A, to make room for the orthogonal factors.
    subroutine release(self)
        class(gram_solver), intent(inout) :: self

        if (allocated(self%gram)) deallocate (self%gram)
    end subroutine release
end module nagreg_gram_solver
