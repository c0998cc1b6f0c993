!> A fixed sum of x, met exactly by eliminating one variable: (B13) in docs/methods.md.
!>
!> That leaves a problem in a box, which lacks only the bounds of the eliminated variable, the
!> pivot. If its solution breaks one of them, a minimiser has the pivot on that bound: it is fixed
!> there, and another takes its place. Sides that agree on these choices are solved together.
module nagreg_bounded_total
    use nagreg_bounded_problem, only: bounded_problem, bounded_result, bounded_settings
    use nagreg_box, only: ascent, clear_noise, clipped, is_inside
    use nagreg_derived_matrix, only: column_sizes, derived_matrix
    use nagreg_kinds, only: eps, wp
    use nagreg_matrix_view, only: view_of
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_orthogonal_factor, only: rounding_level
    use nagreg_sparse_columns, only: solve_in_box
    use nagreg_status, only: status_type, unnumbered
    use nagreg_swamping, only: has_swamped_rows
    use nagreg_text, only: to_text
    implicit none (type, external)
    private
    public :: require_total, solve_with_total

    type :: elimination
        type(bounded_problem) :: problem
        type(bounded_settings) :: settings
        type(bounded_result) :: fit
        !> By variable: the size of its column, and the box, which narrows as pivots are fixed.
        real(wp), allocatable :: sizes(:), lower(:), upper(:)
    end type elimination

    !> A pivot's column may be this much larger than another's, which then loses 8 bits to it.
    real(wp), parameter :: largest_pivot = 256

contains

    subroutine require_total(total, lower, upper, status)
        real(wp), intent(in) :: total, lower(:), upper(:)
        type(status_type), intent(inout) :: status

        ! Ten lower bounds of 0.1 must allow a total of 1.
        if (abs(total) <= huge(total) .and. total >= sum(lower) - sum_noise(lower) .and. &
            total <= sum(upper) + sum_noise(upper)) return
        call status%reject(unnumbered, "NE_REAL", "total", to_text(total), &
                           "@ is finite and in the range that the bounds allow, from " &
                           // to_text(sum(lower)) // " to " // to_text(sum(upper)))
    end subroutine require_total

    !> About the rounding error in the sum of the finite `terms`.
    pure real(wp) function sum_noise(terms)
        real(wp), intent(in) :: terms(:)

        sum_noise = (2 + sqrt(real(size(terms), wp))) &
                    * sum(eps * abs(terms), mask=abs(terms) <= huge(terms))
    end function sum_noise

    !> The data must be finite, and the total within reach.
    subroutine solve_with_total(problem, settings, fit, observer, status)
        type(bounded_problem), intent(in) :: problem
        type(bounded_settings), intent(in) :: settings
        type(bounded_result), intent(in) :: fit
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(elimination), target :: search
        integer, allocatable :: sides(:)
        integer :: j

        search%problem = problem
        search%settings = settings
        search%settings%min_norm = .false.
        search%fit = fit
        call reserve(search%sizes, problem%a%columns, status)
        call reserve(search%lower, problem%a%columns, status)
        call reserve(search%upper, problem%a%columns, status)
        call reserve(sides, problem%b%columns, status)
        if (status%failed()) return
        call column_sizes(problem%a, search%sizes)
        search%lower(:) = problem%lower
        search%upper(:) = problem%upper
        ! At either end of its range the total leaves no choice.
        if (problem%total <= sum(problem%lower)) search%upper(:) = problem%lower
        if (problem%total >= sum(problem%upper)) search%lower(:) = problem%upper
        fit%x = 0
        if (associated(problem%x0)) fit%x = problem%x0
        do j = 1, size(sides)
            sides(j) = j
            fit%x(:, j) = clipped(fit%x(:, j), search%lower, search%upper)
        end do
        fit%dual = 0
        fit%converged = .true.
        call solve_by_pivot(search, sides, observer, status)
        do j = 1, size(sides)
            if (status%failed()) return
            if (.not. fit%converged(j)) cycle
            call settle_duals(search, j)
            if (settings%min_norm) call shorten(search, j, observer, status)
            call clear_noise(fit%x(:, j), problem%lower, problem%upper, fit%dual(:, j))
            if (.not. meets_total(problem%total, fit%x(:, j))) fit%converged(j) = .false.
        end do
        ! (B13) takes what heavy rows leave of a column for rounding error, so nothing is proved.
        if (problem%source_rows == 0) then
            search%sizes(:) = 1 / max(search%sizes, tiny(eps))
            search%problem%swamped = has_swamped_rows(problem%a, search%sizes, status)
        end if
        if (search%problem%swamped) fit%converged = .false.
    end subroutine solve_with_total

    !> Solve the `sides` in the present box, in groups that prefer the same pivot.
    recursive subroutine solve_by_pivot(self, sides, observer, status)
        type(elimination), intent(inout), target :: self
        integer, intent(in) :: sides(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer, allocatable :: pivots(:), group(:)
        real(wp) :: lower, upper, bound
        integer :: p, found, k, i

        if (size(sides) == 0) return
        call observer%poll(status)
        call reserve(pivots, size(sides), status)
        call reserve(group, size(sides), status)
        if (status%failed()) return
        do i = 1, size(sides)
            pivots(i) = best_pivot(self, sides(i))
        end do
        do while (any(pivots > 0) .and. .not. status%failed())
            p = maxval(pivots)
            found = count(pivots == p)
            group(:found) = pack(sides, pivots == p)
            where (pivots == p) pivots = 0
            call eliminate(self, p, group(:found), observer, status)
            if (status%failed()) return
            lower = self%lower(p)
            upper = self%upper(p)
            do i = 1, 2
                bound = merge(lower, upper, i == 1)
                self%lower(p) = bound
                self%upper(p) = bound
                call take_breaches(self%fit%x(p, :), bound, 2 * i - 3, group(:found), k)
                call solve_by_pivot(self, group(found - k + 1:found), observer, status)
                found = found - k
            end do
            self%lower(p) = lower
            self%upper(p) = upper
        end do
    end subroutine solve_by_pivot

    !> Move to the end of `sides` the k whose x lies beyond `bound` in `direction`; put it there.
    pure subroutine take_breaches(x, bound, direction, sides, k)
        real(wp), intent(inout) :: x(:)
        real(wp), intent(in) :: bound
        integer, intent(in) :: direction
        integer, intent(inout) :: sides(:)
        integer, intent(out) :: k

        integer :: i, side

        k = 0
        do i = size(sides), 1, -1
            side = sides(i)
            if (.not. direction * x(side) > direction * bound) cycle
            x(side) = bound
            sides(i) = sides(size(sides) - k)
            sides(size(sides) - k) = side
            k = k + 1
        end do
    end subroutine take_breaches

    !> The variable that is likeliest to end between its bounds: the one furthest from them or, if
    !> all are on one, the cheapest to move towards the total. Large columns wait their turn.
    pure integer function best_pivot(self, side) result(pivot)
        type(elimination), intent(in) :: self
        integer, intent(in) :: side

        real(wp) :: limit, shortfall, room, gain, best_room, best_gain
        integer :: j

        associate (x => self%fit%x(:, side), lower => self%lower, upper => self%upper)
            limit = minval(self%sizes, mask=lower < upper)
            shortfall = self%problem%total - sum(x)
            pivot = minloc(self%sizes, 1)
            best_room = -1
            best_gain = 0
            do j = 1, size(x)
                if (lower(j) == upper(j) .or. self%sizes(j) / largest_pivot > limit) cycle
                room = min(x(j) - lower(j), upper(j) - x(j))
                gain = sign(1.0_wp, shortfall) * self%fit%dual(j, side)
                if (x(j) == merge(upper(j), lower(j), shortfall > 0)) gain = -huge(gain)
                if (room < best_room .or. (room == best_room .and. gain <= best_gain)) cycle
                pivot = j
                best_room = room
                best_gain = gain
            end do
        end associate
    end function best_pivot

    !> Solve (B13) for the `sides`, with no bounds on variable p.
    !>
    !> The pivot keeps its own column, fixed at zero, so that its dual is the total's multiplier.
    subroutine eliminate(self, p, sides, observer, status)
        type(elimination), intent(in), target :: self
        integer, intent(in) :: p, sides(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(derived_matrix), target :: a
        type(bounded_settings) :: settings
        real(wp), allocatable, target :: b(:, :), box(:, :), start(:, :), x(:, :), dual(:, :)
        real(wp), allocatable, target :: rnorm(:), sizes(:), column(:)
        logical, allocatable, target :: converged(:)
        real(wp) :: rounding
        integer :: m, n, k, i

        m = self%problem%a%rows
        n = self%problem%a%columns
        k = size(sides)
        call reserve(b, m, k, status)
        call reserve(box, n, 2, status)
        call reserve(start, n, k, status)
        call reserve(x, n, k, status)
        call reserve(dual, n, k, status)
        call reserve(rnorm, k, status)
        call reserve(converged, k, status)
        call reserve(sizes, n, status)
        call reserve(column, m, status)
        if (status%failed()) return
        rounding = rounding_level(max(m, self%problem%source_rows), n)
        call a%subtract_column(self%problem%a, p, rounding * self%sizes(p), sizes, observer, status)
        if (status%failed()) return
        ! A difference of close columns has their rounding errors, which must not pass for rank.
        settings = self%settings
        settings%tolerance = min(sqrt(eps), rounding * self%sizes(p) &
                                 / minval(sizes, mask=sizes > 0 .and. self%lower < self%upper))
        box(:, 1) = self%lower
        box(:, 2) = self%upper
        box(p, :) = 0
        call self%problem%a%copy_tile(1, m, p, 1, column, m)
        do i = 1, k
            call self%problem%b%copy_tile(1, m, sides(i), 1, b(:, i), m)
            b(:, i) = b(:, i) - self%problem%total * column
            start(:, i) = self%fit%x(:, sides(i))
        end do
        call solve_in_box(bounded_problem(a%view, view_of(b, m, m, k, .false.), box(:, 1), &
                                          box(:, 2), start, self%problem%source_rows), settings, &
                          bounded_result(x, rnorm, dual, converged), observer, status)
        if (status%failed()) return
        do i = 1, k
            call restore_pivot(self, p, x(:, i))
            self%fit%x(:, sides(i)) = x(:, i)
            self%fit%rnorm(sides(i)) = rnorm(i)
            self%fit%multiplier(sides(i)) = dual(p, i)
            dual(p, i) = 0
            self%fit%dual(:, sides(i)) = dual(:, i)
            if (.not. converged(i)) self%fit%converged(sides(i)) = .false.
        end do
    end subroutine eliminate

    !> Give x(p) what the others leave of the total. It goes on a bound that is within rounding
    !> error, or if no other variable could take over.
    pure subroutine restore_pivot(self, p, x)
        type(elimination), intent(in) :: self
        integer, intent(in) :: p
        real(wp), intent(inout) :: x(:)

        real(wp) :: noise

        x(p) = 0
        noise = sum_noise(x)
        x(p) = self%problem%total - sum(x)
        if (abs(x(p) - self%lower(p)) <= noise) x(p) = self%lower(p)
        if (abs(x(p) - self%upper(p)) <= noise) x(p) = self%upper(p)
        if (count(self%lower < self%upper) <= 1) x(p) = clipped(x(p), self%lower(p), self%upper(p))
    end subroutine restore_pivot

    !> If no variable is free, a range of multipliers may do, and the pivot's need not be in it.
    subroutine settle_duals(self, side)
        type(elimination), intent(in) :: self
        integer, intent(in) :: side

        real(wp) :: shift

        associate (x => self%fit%x(:, side), dual => self%fit%dual(:, side), &
                   lower => self%problem%lower, upper => self%problem%upper)
            if (any(is_inside(x, lower, upper))) return
            shift = clipped(0.0_wp, maxval(dual, mask=x < upper), minval(dual, mask=x > lower))
            dual = dual - shift
            self%fit%multiplier(side) = self%fit%multiplier(side) + shift
        end associate
    end subroutine settle_duals

    !> Hold the variables that their duals press against a bound, as they are in every minimiser.
    !> True if no other minimiser is left, because the rest of x is basic and between its bounds.
    logical function narrow_to_minimisers(self, side) result(is_unique)
        type(elimination), intent(inout) :: self
        integer, intent(in) :: side

        real(wp) :: pressure, free_size
        integer :: j

        associate (x => self%fit%x(:, side), dual => self%fit%dual(:, side), &
                   lower => self%problem%lower, upper => self%problem%upper)
            ! Generous: a variable wrongly left to move costs only time.
            pressure = 1e-7_wp * self%fit%rnorm(side) + 1e-12_wp * sum(self%sizes * abs(x))
            free_size = max(0.0_wp, maxval(self%sizes, mask=x /= 0))
            is_unique = .true.
            do j = 1, size(x)
                self%lower(j) = x(j)
                self%upper(j) = x(j)
                if (lower(j) == upper(j) .or. ascent(dual(j), x(j), lower(j), upper(j)) &
                    < -pressure * (self%sizes(j) + free_size)) cycle
                self%lower(j) = lower(j)
                self%upper(j) = upper(j)
                if (x(j) == 0 .or. .not. is_inside(x(j), lower(j), upper(j))) is_unique = .false.
            end do
        end associate
    end function narrow_to_minimisers

    !> The minimisers share A x and the sum, so the shortest is that of an exact fit to A with a
    !> row of ones beneath it. No dual or residual changes.
    subroutine shorten(self, side, observer, status)
        type(elimination), intent(inout), target :: self
        integer, intent(in) :: side
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        ! A smaller move is the rounding error of that fit, and would only blur the zeros of x.
        real(wp), parameter :: least_move = 1e-9_wp
        type(derived_matrix), target :: a
        type(bounded_settings) :: settings
        real(wp), allocatable, target :: ones(:), b(:), x(:, :), dual(:, :)
        real(wp), target :: rnorm(1)
        integer :: m, n

        if (narrow_to_minimisers(self, side)) return
        m = self%problem%a%rows + 1
        n = self%problem%a%columns
        call observer%poll(status)
        call reserve(ones, n, status)
        call reserve(b, m, status)
        call reserve(x, n, 1, status)
        call reserve(dual, n, 1, status)
        if (status%failed()) return
        ! Of a size that swamps no column.
        ones = 1
        if (any(self%sizes > 0)) ones = minval(self%sizes, mask=self%sizes > 0) / sqrt(1.0_wp * m)
        call a%stack(self%problem%a, 1, observer, status, bottom=view_of(ones, 1, 1, n, .false.))
        if (status%failed()) return
        b = 0
        call a%view%add_product(1, m, self%fit%x(:, side), b)
        settings = self%settings
        settings%min_norm = .true.
        call solve_in_box(bounded_problem(a%view, view_of(b, m, m, 1, .false.), self%lower, &
                                          self%upper, self%fit%x(:, side:side), &
                                          self%problem%source_rows), settings, &
                          bounded_result(x, rnorm, dual, self%fit%converged(side:side)), observer, &
                          status)
        if (status%failed()) return
        associate (best => self%fit%x(:, side))
            if (maxval(abs(x(:, 1) - best)) <= least_move * maxval(abs(best))) return
            best = x(:, 1)
            call restore_total(self, best)
        end associate
    end subroutine shorten

    !> Give what x lacks of the total to the smallest columns, which change the fit least. Each
    !> takes what its bounds allow, and those on a bound come last.
    pure subroutine restore_total(self, x)
        type(elimination), intent(in) :: self
        real(wp), intent(inout) :: x(:)

        integer :: round, p

        do round = 1, 2 * size(x)
            p = minloc(self%sizes, 1, mask=is_inside(x, self%lower, self%upper))
            if (p == 0) p = minloc(self%sizes, 1, &
                mask=x /= merge(self%upper, self%lower, sum(x) < self%problem%total))
            if (p == 0) return
            call restore_pivot(self, p, x)
            x(p) = clipped(x(p), self%lower(p), self%upper(p))
            if (meets_total(self%problem%total, x)) return
        end do
    end subroutine restore_total

    !> The pivot may be put on a bound that is one `sum_noise` away, and each sum errs by another.
    pure logical function meets_total(total, x)
        real(wp), intent(in) :: total, x(:)

        meets_total = abs(sum(x) - total) <= 4 * sum_noise(x)
    end function meets_total
end module nagreg_bounded_total
