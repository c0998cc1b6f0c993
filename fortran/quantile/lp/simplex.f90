!> The long-step simplex method of Barrodale and Roberts (1973), which ends every fit at a vertex
!> and proves it optimal: the loss rises along each of its edges.
module nagreg_quantile_simplex
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
    use nagreg_kinds, only: wp
    use nagreg_observer, only: observer_type
    use nagreg_order_statistics, only: weighted_cutoff
    use nagreg_quantile_basis, only: open
    use nagreg_quantile_crossover, only: cross_over
    use nagreg_quantile_dispatch, only: simplex_kernel_set, simplex_kernels
    use nagreg_quantile_edges, only: choose_edge, edge_choice, find_edge, has_blurred_edge, &
        has_level_edge, list_slopes
    use nagreg_quantile_lp, only: lp_type, no_vertex, optimal, solution_type, unfinished
    use nagreg_quantile_vertex, only: locate_vertex, release_moved_ties, start_vertex, &
        tie_on_side, vertex_type
    use nagreg_row_blocks, only: block_rows
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: finish_at_vertex

    ! Most fits take one or two rounds. The limits only end a search that rounding keeps alive,
    ! which first gives up tidying and then the proof.
    integer, parameter :: max_rounds = 120, max_tidying_rounds = 30

contains

    !> Pivot from `solution%coef` to the optimal vertex. `is_near` says that it is close by.
    !>
    !> With `stays_inside` it takes only edges that go down, so a start inside a set of equal optima
    !> moves no further than onto that set. That needs the `duals` of an interior point run.
    subroutine finish_at_vertex(lp, is_near, stays_inside, solution, observer, status, duals)
        type(lp_type), intent(in), target :: lp
        logical, intent(in) :: is_near, stays_inside
        type(solution_type), intent(inout) :: solution
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(in), optional :: duals(*)

        type(vertex_type) :: vertex
        type(edge_choice) :: choice
        real(wp) :: length
        integer :: round, steps, settled
        logical :: is_singular, is_sharp, has_released

        solution%outcome = no_vertex
        call start_vertex(lp, solution%coef, vertex, status)
        vertex%stays_inside = stays_inside
        if (status%failed()) return
        if (is_near) call cross_over(lp, solution%coef, vertex, observer, status, duals)
        if (status%failed()) return
        if (allocated(vertex%held)) call observer%note_path("held ties")
        settled = 0
        do round = 1, max_rounds
            ! Each round starts from fresh factors and residuals, so an idle one is a proof.
            if (any(vertex%basis%rows /= open)) then
                call vertex%basis%refactor(is_singular)
                if (is_singular) return
            end if
            call locate_vertex(lp, vertex, solution)
            if (.not. all(ieee_is_finite(solution%error))) return
            ! Updating this often costs about as much as refactoring, and loses few digits.
            do steps = 0, 50 + lp%columns
                call observer%poll(status)
                if (status%failed()) return
                call choose_edge(lp, round <= max_tidying_rounds, vertex, choice)
                if (choice%slot == 0) exit
                call find_speeds(lp, choice, vertex)
                call release_moved_ties(lp, vertex, has_released)
                if (has_released) cycle
                call search_edge(lp, choice, vertex, length)
                if (length == 0 .and. choice%descent <= 0 &
                    .and. vertex%basis%rows(choice%slot) == open) then
                    choice%sense = -choice%sense
                    call find_speeds(lp, choice, vertex)
                    call search_edge(lp, choice, vertex, length)
                end if
                if (length == 0) return
                call take_step(lp, choice, length, round, vertex)
            end do
            if (steps == 0) exit
            if (round == max_tidying_rounds) call observer%note_path("tidying given up")
            if (choice%slot == 0) settled = settled + 1
            ! If fresh factors keep overturning an optimum, the error bounds were too tight.
            vertex%slack = 2.0_wp**min(16, max(0, settled - 2) + round / 20)
        end do
        ! Error bounds as wide as this would prove anything.
        is_sharp = maxval(solution%error) < 1e-3_wp * (1 + maxval(abs(solution%coef)))
        ! Nothing bounds the condition of scattered columns, so they must leave the residuals sharp.
        if (allocated(lp%sparse)) is_sharp = &
            all(solution%error < 1e-6_wp + 1e-11_wp * abs(solution%coef))
        is_sharp = is_sharp .and. .not. has_blurred_edge(lp, vertex)
        solution%outcome = merge(optimal, unfinished, round <= max_rounds .and. is_sharp)
        solution%is_unique = .not. has_level_edge(lp, vertex)
        call vertex%basis%hand_over(solution, status)
        if (lp%keeps_slopes) call list_slopes(lp, vertex, solution%slopes, status)
    end subroutine finish_at_vertex

    !> How fast each fitted value changes along the chosen edge.
    subroutine find_speeds(lp, choice, vertex)
        type(lp_type), intent(in) :: lp
        type(edge_choice), intent(in) :: choice
        type(vertex_type), intent(inout) :: vertex

        integer :: block, first

        call find_edge(choice, vertex)
        do block = 1, lp%plan%blocks
            first = (block - 1) * block_rows + 1
            call lp%bounded_product(block, vertex%edge, vertex%edge_error, vertex%speed(first:), &
                                    vertex%speed_error(first:))
        end do
    end subroutine find_speeds

    !> How far the loss falls along an edge: the weighted quantile (Q10) of the crossings. 0 if no
    !> row ever stops it.
    subroutine search_edge(lp, choice, vertex, length)
        type(lp_type), intent(in) :: lp
        type(edge_choice), intent(in) :: choice
        type(vertex_type), intent(inout) :: vertex
        real(wp), intent(out) :: length

        class(simplex_kernel_set), pointer :: formulas
        real(wp) :: total
        integer :: count

        formulas => simplex_kernels()
        call formulas%list_crossings(lp%rows, vertex%r, vertex%speed, vertex%speed_error, &
                                     vertex%crossings, vertex%kinks, count, total)
        length = 0
        if (count > 0 .and. total >= choice%descent) then
            length = weighted_cutoff(vertex%crossings(:count), vertex%kinks(:count), choice%descent)
        end if
    end subroutine search_edge

    !> Of the rows that the step reaches, the fastest enters the basis and the rest become ties.
    subroutine take_step(lp, choice, length, round, vertex)
        type(lp_type), intent(in) :: lp
        type(edge_choice), intent(in) :: choice
        real(wp), intent(in) :: length
        integer, intent(in) :: round
        type(vertex_type), intent(inout) :: vertex

        class(simplex_kernel_set), pointer :: formulas
        real(wp) :: fastest
        integer :: i, entering

        formulas => simplex_kernels()
        entering = 0
        fastest = 0
        associate (reached => vertex%speed_error, leaving => vertex%basis%rows(choice%slot))
            call formulas%move_residuals(lp%rows, length, vertex%speed, vertex%r, reached)
            do i = 1, lp%rows
                if (.not. reached(i) > 0) cycle
                vertex%r(i) = tie_on_side(vertex%r(i), i, round)
                if (reached(i) <= fastest) cycle
                fastest = reached(i)
                entering = i
            end do
            if (entering == 0) return  ! only after an overflow, which the next round reports
            if (leaving /= open) vertex%r(leaving) = -choice%sense * length
        end associate
        vertex%r(entering) = 0
        call vertex%basis%exchange(choice%slot, entering)
    end subroutine take_step
end module nagreg_quantile_simplex
