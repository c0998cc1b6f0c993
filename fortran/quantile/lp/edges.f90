!> Which edge the simplex method takes from a vertex.
!>
!> Among equal optima it heads for the one with the least last coefficient, then the least last but
!> one, and so on: a choice that units and row order do not affect.
module nagreg_quantile_edges
    use nagreg_kinds, only: eps, wp
    use nagreg_memory, only: reserve
    use nagreg_quantile_basis, only: open
    use nagreg_quantile_dispatch, only: simplex_kernel_set, simplex_kernels
    use nagreg_quantile_keyed_basis, only: keyed_basis_type
    use nagreg_quantile_lp, only: lp_type
    use nagreg_quantile_vertex, only: vanishing, vertex_type
    use nagreg_row_blocks, only: block_rows
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: choose_edge, find_edge, has_blurred_edge, has_level_edge, list_slopes

    !> Freeing `slot` in the `sense` +1 or -1 lowers the loss at the rate `descent`.
    type, public :: edge_choice
        integer :: slot = 0
        real(wp) :: sense = 1, descent = 0
    end type edge_choice

    ! A share of an edge's largest entry. The rounding of the data leaves smaller ones near their
    ! error bounds, so that an edge and its reverse could both seem tidier, and be taken in turn.
    real(wp), parameter :: least_move = 1e-12_wp

contains

    !> An open slot if there is one, else the steepest edge down, else a level edge towards a
    !> tidier optimum. The slot is 0 if there is none of these.
    subroutine choose_edge(lp, may_tidy, vertex, choice)
        type(lp_type), intent(in) :: lp
        logical, intent(in) :: may_tidy
        type(vertex_type), intent(inout) :: vertex
        type(edge_choice), intent(out) :: choice

        type(edge_choice) :: edge
        real(wp) :: steepest
        integer :: j

        call find_multipliers(lp, vertex)
        if (lp%first_optimum) then
            choice = greatest_descent(lp%tau, vertex)
            return
        end if
        ! A level edge may rise by a tolerance, and its reverse must not then count as going down.
        steepest = merge(3, 0, vertex%has_tidied)
        do j = 1, lp%columns
            edge = edge_from(j, lp%tau, vertex)
            if (vertex%basis%rows(j) == open .and. .not. vertex%stays_inside) then
                choice = edge
                return
            end if
            ! The tolerance grows with the length of the edge, so it serves as that length.
            if (.not. (edge%descent > steepest * vertex%tolerance(j))) cycle
            steepest = edge%descent / vertex%tolerance(j)
            choice = edge
        end do
        if (choice%slot /= 0 .or. vertex%stays_inside .or. .not. may_tidy) return
        do j = 1, lp%columns
            edge = edge_from(j, lp%tau, vertex)
            ! The descent has one tolerance taken off already, and may err by another.
            if (edge%descent < -2 * vertex%tolerance(j)) cycle
            if (.not. is_tidier(lp, edge, vertex)) cycle
            vertex%has_tidied = .true.
            choice = edge
            return
        end do
    end subroutine choose_edge

    !> True if the last coefficient that the edge moves goes down.
    logical function is_tidier(lp, edge, vertex)
        type(lp_type), intent(in) :: lp
        type(edge_choice), intent(in) :: edge
        type(vertex_type), intent(inout) :: vertex

        integer :: last

        select type (basis => vertex%basis)
        type is (keyed_basis_type)
            is_tidier = edge%sense * basis%lone_entry(edge%slot) < 0
            if (basis%lone_entry(edge%slot) /= 0) return
        class default
            is_tidier = .false.
            if (.not. associated(lp%order)) then
                if (ends_upwards(edge%sense, basis%inverse(edge%slot, :))) return
            end if
        end select
        call find_edge(edge, vertex)
        associate (moves => abs(vertex%edge) > max(4 * vertex%edge_error, &
                                                   least_move * maxval(abs(vertex%edge))))
            last = findloc(moves, .true., dim=1, back=.true.)
            if (associated(lp%order)) last = maxloc(lp%order, dim=1, mask=moves)
        end associate
        is_tidier = .false.
        if (last > 0) is_tidier = vertex%edge(last) < 0
    end function is_tidier

    !> True if an edge's `row` of the inverse shows, without a solve, that it is not tidier.
    pure logical function ends_upwards(sense, row)
        real(wp), intent(in) :: sense, row(:)

        ! Shares of the largest entry. Between the two, only the error bounds can tell a move.
        real(wp), parameter :: rounding = least_move / 2, plain = 1e-3_wp
        real(wp) :: largest
        integer :: last

        largest = maxval(abs(row))
        do last = size(row), 2, -1
            if (abs(row(last)) > rounding * largest) exit
        end do
        ends_upwards = sense * row(last) > plain * largest
    end function ends_upwards

    !> False proves that the optimum at which `choose_edge` stopped is the only one.
    pure logical function has_level_edge(lp, vertex)
        type(lp_type), intent(in) :: lp
        type(vertex_type), intent(in) :: vertex

        has_level_edge = any(vertex%basis%rows == open) .or. &
            any(min(lp%tau - vertex%multipliers, vertex%multipliers - (lp%tau - 1)) &
                <= vertex%tolerance)
    end function has_level_edge

    !> True if some edge might go down by a good part of its own row's weight, and pass for level.
    !> The rounding of far heavier rows does that.
    pure logical function has_blurred_edge(lp, vertex)
        type(lp_type), intent(in) :: lp
        type(vertex_type), intent(in) :: vertex

        real(wp), parameter :: blurred = 0.02_wp

        has_blurred_edge = any(vertex%tolerance > blurred &
            + max(0.0_wp, min(lp%tau - vertex%multipliers, vertex%multipliers - (lp%tau - 1))))
    end function has_blurred_edge

    !> The original rule: the greatest descent among the open slots, or among all once none is open.
    pure type(edge_choice) function greatest_descent(tau, vertex) result(choice)
        real(wp), intent(in) :: tau
        type(vertex_type), intent(in) :: vertex

        type(edge_choice) :: edge
        logical :: has_open
        integer :: j

        has_open = any(vertex%basis%rows == open)
        choice = edge_choice(descent=merge(-huge(tau), 0.0_wp, has_open))
        do j = 1, vertex%basis%slots
            if (has_open .and. vertex%basis%rows(j) /= open) cycle
            edge = edge_from(j, tau, vertex)
            if (edge%descent > choice%descent) choice = edge
        end do
    end function greatest_descent

    !> The multipliers (Q8) balance the other rows. At an optimum they lie in [tau - 1, tau].
    subroutine find_multipliers(lp, vertex)
        type(lp_type), intent(in) :: lp
        type(vertex_type), intent(inout) :: vertex

        class(simplex_kernel_set), pointer :: formulas
        real(wp) :: slopes(block_rows), sizes(block_rows)
        integer :: block, m, before

        formulas => simplex_kernels()
        vertex%right(:) = lp%glob
        vertex%tolerance(:) = lp%glob_size
        do block = 1, lp%plan%blocks
            m = lp%plan%rows_in(block)
            before = (block - 1) * block_rows
            call formulas%check_slopes(m, lp%tau, vertex%r(before + 1:), slopes, sizes)
            if (allocated(vertex%held)) then
                slopes(:m) = slopes(:m) + vertex%held(before + 1:before + m)
                sizes(:m) = abs(slopes(:m))
            end if
            call lp%add_bounded_transposed_product(block, slopes, sizes, vertex%right, &
                                                   vertex%tolerance)
        end do
        vertex%right(:) = -vertex%right
        ! The rounding of a sum within a block, and then that of a random walk over the blocks.
        vertex%tolerance(:) = (16 + sqrt(real(lp%plan%blocks, wp))) * eps * vertex%tolerance
        call vertex%basis%solve(.true., vertex%right, vertex%multipliers, vertex%tolerance)
        vertex%tolerance(:) = vertex%slack * (vertex%tolerance + vanishing)
    end subroutine find_multipliers

    !> The slope of the loss on every row, at the optimum where `choose_edge` stopped.
    subroutine list_slopes(lp, vertex, slopes, status)
        type(lp_type), intent(in) :: lp
        type(vertex_type), intent(in) :: vertex
        real(wp), allocatable, intent(out) :: slopes(:)
        type(status_type), intent(inout) :: status

        integer :: j

        call reserve(slopes, lp%rows, status)
        if (status%failed()) return
        slopes(:) = merge(lp%tau, lp%tau - 1, vertex%r(:lp%rows) > 0)
        if (allocated(vertex%held)) where (vertex%held /= 0) slopes = vertex%held
        do j = 1, lp%columns
            if (vertex%basis%rows(j) /= open) slopes(vertex%basis%rows(j)) = vertex%multipliers(j)
        end do
    end subroutine list_slopes

    !> The better of a slot's two edges, with its descent (Q9) less the tolerance.
    pure type(edge_choice) function edge_from(slot, tau, vertex) result(edge)
        integer, intent(in) :: slot
        real(wp), intent(in) :: tau
        type(vertex_type), intent(in) :: vertex

        real(wp) :: up, down

        up = -vertex%multipliers(slot)
        down = vertex%multipliers(slot)
        if (vertex%basis%rows(slot) /= open) then
            up = up - (1 - tau)
            down = down - tau
        end if
        edge = edge_choice(slot, merge(1.0_wp, -1.0_wp, up > down), &
                           max(up, down) - vertex%tolerance(slot))
    end function edge_from

    subroutine find_edge(choice, vertex)
        type(edge_choice), intent(in) :: choice
        type(vertex_type), intent(inout) :: vertex

        vertex%right = 0
        vertex%right(choice%slot) = choice%sense
        vertex%edge_error = 0
        call vertex%basis%solve(.false., vertex%right, vertex%edge, vertex%edge_error)
    end subroutine find_edge
end module nagreg_quantile_edges
