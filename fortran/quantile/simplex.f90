!> The long-step simplex method of Barrodale and Roberts (1973), which ends every fit at a vertex
!> and proves it optimal.
!>
!> A vertex is optimal when the loss rises along each of its edges. Residuals that are zero to
!> rounding are replaced by distinct vanishing ones, so every step has positive length and ties
!> cannot cycle. Among equal optima it takes the one with the least last coefficient, then the
!> least last but one, and so on: a choice that units and row order do not affect.
module nagreg_quantile_simplex
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
    use nagreg_kinds, only: eps, wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_order_statistics, only: kth_smallest, weighted_cutoff
    use nagreg_quantile_basis, only: basis_type, open
    use nagreg_quantile_dispatch, only: simplex_kernel_set, simplex_kernels
    use nagreg_quantile_programme, only: no_vertex, optimal, programme_type, rounding_of, &
        solution_type, unfinished
    use nagreg_row_blocks, only: block_rows, block_stride, row_noise
    use nagreg_status, only: status_type
    use nagreg_vector_dispatch, only: vector_kernel_set, vector_kernels
    implicit none (type, external)
    private
    public :: finish_at_vertex

    real(wp), parameter :: vanishing = 1e-150_wp
    integer, parameter :: max_rounds = 120, max_tidying_rounds = 30

    type :: walk_type
        type(basis_type) :: basis
        !> The residuals. Only those of the basis are 0.
        real(wp), allocatable :: r(:)
        !> How fast each fitted value changes along the edge, and the error in that.
        real(wp), allocatable :: speed(:), speed_error(:)
        !> Where along the edge residuals change sign, and how much each adds to the slope.
        real(wp), allocatable :: crossings(:), kinks(:)
        real(wp), allocatable, dimension(:) :: right, multipliers, tolerance, edge, edge_error
        !> Widens the error bounds if the walk does not settle.
        real(wp) :: slack = 1
    end type walk_type

    !> Freeing `slot` in the `sense` +1 or -1 lowers the loss at the rate `descent`.
    type :: edge_choice
        integer :: slot = 0
        real(wp) :: sense = 1, descent = 0
    end type edge_choice

contains

    !> Walk from `solution%coef` to the optimal vertex. `is_near` says that it is close by.
    subroutine finish_at_vertex(programme, is_near, solution, observer, status)
        type(programme_type), intent(in) :: programme
        logical, intent(in) :: is_near
        type(solution_type), intent(inout) :: solution
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(walk_type) :: walk
        type(edge_choice) :: choice
        real(wp) :: length
        integer :: round, steps, settled
        logical :: is_singular, is_sharp

        solution%outcome = no_vertex
        call start_walk(programme, solution%coef, walk, status)
        if (is_near) call take_nearest_rows(programme, solution, walk, observer, status)
        if (status%failed()) return
        settled = 0
        do round = 1, max_rounds
            ! Each round starts from fresh factors and residuals, so an idle one is a proof.
            if (any(walk%basis%rows /= open)) then
                call walk%basis%refactor(is_singular)
                if (is_singular) return
            end if
            call locate_vertex(programme, walk, solution)
            if (.not. all(ieee_is_finite(solution%error))) return
            do steps = 0, 50 + programme%columns
                call observer%poll(status)
                if (status%failed()) return
                call choose_edge(programme, round <= max_tidying_rounds, walk, choice)
                if (choice%slot == 0) exit
                call search_edge(programme, choice, walk, length)
                if (length == 0 .and. choice%descent <= 0 &
                    .and. walk%basis%rows(choice%slot) == open) then
                    choice%sense = -choice%sense
                    call search_edge(programme, choice, walk, length)
                end if
                if (length == 0) return
                call take_step(programme, choice, length, round, walk)
            end do
            if (steps == 0) exit
            if (choice%slot == 0) settled = settled + 1
            walk%slack = 2.0_wp**min(16, max(0, settled - 2) + round / 20)
        end do
        is_sharp = maxval(solution%error) < 1e-3_wp * (1 + maxval(abs(solution%coef)))
        solution%outcome = merge(optimal, unfinished, round <= max_rounds .and. is_sharp)
        call move_alloc(walk%basis%rows, solution%rows)
        call move_alloc(walk%basis%inverse, solution%inverse)
    end subroutine finish_at_vertex

    subroutine start_walk(programme, start, walk, status)
        type(programme_type), intent(in) :: programme
        real(wp), intent(in) :: start(:)
        type(walk_type), intent(out) :: walk
        type(status_type), intent(inout) :: status

        call walk%basis%create(start, status)
        associate (m => programme%plan%blocks * block_rows, p => programme%columns)
            call reserve(walk%r, m, status)
            call reserve(walk%speed, m, status)
            call reserve(walk%speed_error, m, status)
            call reserve(walk%crossings, m, status)
            call reserve(walk%kinks, m, status)
            call reserve(walk%right, p, status)
            call reserve(walk%multipliers, p, status)
            call reserve(walk%tolerance, p, status)
            call reserve(walk%edge, p, status)
            call reserve(walk%edge_error, p, status)
        end associate
        if (.not. status%failed()) walk%r = 0
    end subroutine start_walk

    !> Offer the basis the rows closest to the fit, the closest first.
    subroutine take_nearest_rows(programme, solution, walk, observer, status)
        type(programme_type), intent(in) :: programme
        type(solution_type), intent(in) :: solution
        type(walk_type), intent(inout) :: walk
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer, allocatable :: rows(:)
        real(wp) :: r(block_rows), lengths(block_rows), cutoff
        integer :: block, i, wanted, count

        wanted = min(programme%rows, 2 * programme%columns)
        call reserve(rows, 2 * wanted, status)
        if (status%failed()) return
        walk%edge = 1
        associate (m => programme%rows, distance => walk%speed, nearest => walk%speed_error)
            do block = 1, programme%plan%blocks
                call programme%block_residuals(block, solution%coef, walk%edge, r, lengths)
                associate (n => programme%plan%rows_in(block), before => (block - 1) * block_rows)
                    distance(before + 1:before + n) = abs(r(:n)) / max(lengths(:n), vanishing)
                end associate
            end do
            nearest(:m) = distance(:m)
            cutoff = kth_smallest(nearest(:m), wanted)
            count = 0
            do i = 1, m
                if (.not. (distance(i) <= cutoff)) cycle
                if (count >= wanted .and. distance(i) == cutoff) cycle
                if (count == size(rows)) exit
                count = count + 1
                rows(count) = i
                nearest(count) = distance(i)
            end do
            do while (count > 0 .and. any(walk%basis%rows == open) .and. .not. status%failed())
                i = max(1, minloc(nearest(:count), dim=1))
                call walk%basis%offer(programme, rows(i))
                rows(i) = rows(count)
                nearest(i) = nearest(count)
                count = count - 1
                if (mod(count, 16) == 0) call observer%poll(status)
            end do
        end associate
    end subroutine take_nearest_rows

    !> Solve for the basis's coefficients and residuals. A tie keeps the side that it had.
    subroutine locate_vertex(programme, walk, solution)
        type(programme_type), intent(in) :: programme
        type(walk_type), intent(inout) :: walk
        type(solution_type), intent(inout) :: solution

        real(wp) :: r(block_rows), noise(block_rows), grain
        integer :: block, i, row, j

        associate (basis => walk%basis)
            walk%right(:) = basis%y
            ! The grain depends on the size of the coefficients, which a first solve gives.
            solution%error = 0
            call basis%solve(.false., walk%right, solution%coef, solution%error)
            grain = programme%grain%at(solution%coef)
            do j = 1, basis%slots
                solution%error(j) = rounding_of(basis%y(j))
                if (basis%rows(j) == open) cycle
                solution%error(j) = solution%error(j) + grain * programme%weight(basis%rows(j))
            end do
            call basis%solve(.false., walk%right, solution%coef, solution%error)
            solution%error(:) = walk%slack * solution%error
            do block = 1, programme%plan%blocks
                call programme%block_residuals(block, solution%coef, solution%error, r, noise)
                do i = 1, programme%plan%rows_in(block)
                    row = (block - 1) * block_rows + i
                    if (abs(r(i)) > noise(i)) then
                        walk%r(row) = r(i)
                    else if (walk%r(row) == 0) then
                        walk%r(row) = vanishing * (row_noise(row, 0) - programme%tau) &
                                      * programme%weight(row)
                    else if (abs(walk%r(row)) > 1e20_wp * vanishing) then
                        walk%r(row) = tie_on_side(walk%r(row), row, 0)
                    end if
                end do
            end do
            do j = 1, basis%slots
                if (basis%rows(j) /= open) walk%r(basis%rows(j)) = 0
            end do
        end associate
    end subroutine locate_vertex

    !> An open slot if there is one, else the steepest edge down, else a level edge towards a
    !> tidier optimum. The slot is 0 if there is none of these.
    subroutine choose_edge(programme, may_tidy, walk, choice)
        type(programme_type), intent(in) :: programme
        logical, intent(in) :: may_tidy
        type(walk_type), intent(inout) :: walk
        type(edge_choice), intent(out) :: choice

        type(edge_choice) :: edge
        real(wp) :: steepest
        integer :: j, k

        call find_multipliers(programme, walk)
        if (programme%first_optimum) then
            choice = greatest_descent(programme%tau, walk)
            return
        end if
        steepest = 0
        do j = 1, programme%columns
            edge = edge_from(j, programme%tau, walk)
            if (walk%basis%rows(j) == open) then
                choice = edge
                return
            end if
            ! The tolerance grows with the length of the edge, so it serves as that length.
            if (.not. (edge%descent > steepest * walk%tolerance(j))) cycle
            steepest = edge%descent / walk%tolerance(j)
            choice = edge
        end do
        if (choice%slot /= 0 .or. .not. may_tidy) return
        do j = 1, programme%columns
            edge = edge_from(j, programme%tau, walk)
            if (edge%descent < -2 * walk%tolerance(j)) cycle
            call find_edge(edge, walk)
            k = findloc(abs(walk%edge) > 4 * walk%edge_error, .true., dim=1, back=.true.)
            if (k == 0) cycle
            if (walk%edge(k) > 0) cycle
            choice = edge
            return
        end do
    end subroutine choose_edge

    !> The original rule: the greatest descent among the open slots, or among all once none is open.
    pure type(edge_choice) function greatest_descent(tau, walk) result(choice)
        real(wp), intent(in) :: tau
        type(walk_type), intent(in) :: walk

        type(edge_choice) :: edge
        logical :: has_open
        integer :: j

        has_open = any(walk%basis%rows == open)
        choice = edge_choice(descent=merge(-huge(tau), 0.0_wp, has_open))
        do j = 1, walk%basis%slots
            if (has_open .and. walk%basis%rows(j) /= open) cycle
            edge = edge_from(j, tau, walk)
            if (edge%descent > choice%descent) choice = edge
        end do
    end function greatest_descent

    !> The multipliers of the basis balance the other rows. At an optimum they lie in
    !> [tau - 1, tau].
    subroutine find_multipliers(programme, walk)
        type(programme_type), intent(in) :: programme
        type(walk_type), intent(inout) :: walk

        class(vector_kernel_set), pointer :: kernels
        class(simplex_kernel_set), pointer :: formulas
        real(wp) :: slopes(block_rows), sizes(block_rows)
        integer :: block, m, before

        kernels => vector_kernels()
        formulas => simplex_kernels()
        walk%right(:) = programme%pull
        walk%tolerance(:) = programme%pull_size
        do block = 1, programme%plan%blocks
            m = programme%plan%rows_in(block)
            before = (block - 1) * block_rows
            call formulas%check_slopes(m, programme%tau, walk%r(before + 1:), slopes, sizes)
            call kernels%add_bounded_transposed_product(m, programme%columns, &
                programme%x(:, :, block), block_stride, slopes, sizes, walk%right, walk%tolerance)
        end do
        walk%right(:) = -walk%right
        walk%tolerance(:) = (16 + sqrt(real(programme%plan%blocks, wp))) * eps * walk%tolerance
        call walk%basis%solve(.true., walk%right, walk%multipliers, walk%tolerance)
        walk%tolerance(:) = walk%slack * (walk%tolerance + vanishing)
    end subroutine find_multipliers

    !> The better of a slot's two edges, with its descent less the tolerance.
    pure type(edge_choice) function edge_from(slot, tau, walk) result(edge)
        integer, intent(in) :: slot
        real(wp), intent(in) :: tau
        type(walk_type), intent(in) :: walk

        real(wp) :: up, down

        up = -walk%multipliers(slot)
        down = walk%multipliers(slot)
        if (walk%basis%rows(slot) /= open) then
            up = up - (1 - tau)
            down = down - tau
        end if
        edge = edge_choice(slot, merge(1.0_wp, -1.0_wp, up > down), &
                           max(up, down) - walk%tolerance(slot))
    end function edge_from

    subroutine find_edge(choice, walk)
        type(edge_choice), intent(in) :: choice
        type(walk_type), intent(inout) :: walk

        walk%right = 0
        walk%right(choice%slot) = choice%sense
        walk%edge_error = 0
        call walk%basis%solve(.false., walk%right, walk%edge, walk%edge_error)
    end subroutine find_edge

    !> How far the loss falls along an edge: a weighted quantile of the crossings. 0 if no row
    !> ever stops it.
    subroutine search_edge(programme, choice, walk, length)
        type(programme_type), intent(in) :: programme
        type(edge_choice), intent(in) :: choice
        type(walk_type), intent(inout) :: walk
        real(wp), intent(out) :: length

        class(vector_kernel_set), pointer :: kernels
        class(simplex_kernel_set), pointer :: formulas
        real(wp) :: total
        integer :: block, first, count

        kernels => vector_kernels()
        formulas => simplex_kernels()
        call find_edge(choice, walk)
        do block = 1, programme%plan%blocks
            first = (block - 1) * block_rows + 1
            call kernels%bounded_product(programme%plan%rows_in(block), programme%columns, &
                                         programme%x(:, :, block), block_stride, walk%edge, &
                                         walk%edge_error, walk%speed(first:), &
                                         walk%speed_error(first:))
        end do
        call formulas%list_crossings(programme%rows, walk%r, walk%speed, walk%speed_error, &
                                     walk%crossings, walk%kinks, count, total)
        length = 0
        if (count > 0 .and. total >= choice%descent) then
            length = weighted_cutoff(walk%crossings(:count), walk%kinks(:count), choice%descent)
        end if
    end subroutine search_edge

    !> Of the rows that the step reaches, the fastest enters the basis and the rest become ties.
    subroutine take_step(programme, choice, length, round, walk)
        type(programme_type), intent(in) :: programme
        type(edge_choice), intent(in) :: choice
        real(wp), intent(in) :: length
        integer, intent(in) :: round
        type(walk_type), intent(inout) :: walk

        class(simplex_kernel_set), pointer :: formulas
        real(wp) :: fastest
        integer :: i, entering

        formulas => simplex_kernels()
        entering = 0
        fastest = 0
        associate (reached => walk%speed_error, leaving => walk%basis%rows(choice%slot))
            call formulas%move_residuals(programme%rows, length, walk%speed, walk%r, reached)
            do i = 1, programme%rows
                if (.not. reached(i) > 0) cycle
                walk%r(i) = tie_on_side(walk%r(i), i, round)
                if (reached(i) <= fastest) cycle
                fastest = reached(i)
                entering = i
            end do
            if (entering == 0) return  ! only after an overflow, which the next round reports
            if (leaving /= open) walk%r(leaving) = -choice%sense * length
        end associate
        walk%r(entering) = 0
        call walk%basis%exchange(programme, choice%slot, entering)
    end subroutine take_step

    pure real(wp) function tie_on_side(side, row, salt)
        real(wp), intent(in) :: side
        integer, intent(in) :: row, salt

        tie_on_side = sign(vanishing * row_noise(row, salt), side)
    end function tie_on_side
end module nagreg_quantile_simplex
