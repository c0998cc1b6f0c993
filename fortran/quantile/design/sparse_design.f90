!> Make the sparse kind of design: its coordinates, and its rows in them.
!>
!> The full columns get the coordinates of a dense design. The others are only scaled, since
!> centring or whitening would fill them.
module nagreg_quantile_sparse_design
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
    use nagreg_checks, only: require_finite
    use nagreg_kinds, only: int64, wp
    use nagreg_matrix_view, only: matrix_view, sparse_view_of, view_of
    use nagreg_memory, only: check_allocation, reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_conditioning, only: condition_design
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_layout, only: assign_roles, compress, compressed_lines, could_be_dense, &
        full, grouped, max_core, scattered, unused
    use nagreg_quantile_lp, only: lp_type
    use nagreg_quantile_scaling, only: choose_scales, reciprocal_power
    use nagreg_quantile_settings, only: default_rank_tolerance
    use nagreg_quantile_sparse_entries, only: copy_entries, find_border
    use nagreg_quantile_sparse_rank, only: find_dependent_columns, start_noise, straighten
    use nagreg_status, only: status_type, unnumbered
    use nagreg_text, only: to_text
    implicit none (type, external)
    private
    public :: prepare_sparse_design

    ! Among equal optima, dense matrices and small problems get the vertex that the dense kind would
    ! give. That can take a pivot for each group, so larger ones stay inside the set.
    integer, parameter :: max_tidy_rows = 5000

contains

    !> Fill the design's coordinates for the intercept and the `columns` of x, which are all of
    !> them if x is sparse. The last are `absorbed`: they go before the others when some depend.
    !>
    !> `is_done` is false if the dense kind should take it after all.
    subroutine prepare_sparse_design(design, columns, intercept, absorbed, is_done, observer, &
                                     status)
        type(design_type), intent(in) :: design
        integer, intent(in) :: columns(:), absorbed
        logical, intent(in) :: intercept
        logical, intent(out) :: is_done
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(compressed_lines), target :: entries
        type(matrix_view) :: x
        type(design_type) :: unweighted
        integer, allocatable :: role(:), order(:)
        logical, allocatable :: is_dependent(:)
        real(wp), allocatable :: combination(:)
        logical :: is_ill_conditioned
        integer :: crooked

        is_done = design%x%is_sparse()
        x = design%x
        if (.not. x%is_sparse()) call compress(design%x, columns, entries, observer, status)
        call reserve(role, size(columns), status)
        if (status%failed()) return
        if (.not. x%is_sparse()) then
            x = sparse_view_of(entries%starts, entries%indices, entries%values, size(columns))
        end if
        if (.not. all(ieee_is_finite(x%values(:x%starts(x%rows + 1) - 1)))) then
            call require_finite(design%x, "x", status, columns)
        end if
        call assign_roles(x, absorbed, role, status)
        if (count(role == full .or. role == scattered) > max_core) then
            if (is_done) call refuse(role, status)
            return
        end if

        unweighted = design
        unweighted%ignores_weights = .true.
        associate (c => design%coordinates)
            do
                call lay_out(unweighted, x, intercept, role, observer, status)
                ! The dense kind is conditioned with its weights.
                if (associated(design%weights) .and. .not. design%is_sparse()) then
                    call lay_out(design, x, intercept, role, observer, status)
                end if
                if (status%failed() .or. .not. design%is_sparse()) return
                call rank_columns(design, size(columns) - absorbed, order, status)
                call start_noise(c, status)
                call examine_columns(unweighted)
                if (status%failed() .or. (is_ill_conditioned .and. .not. is_done)) return
                if (.not. any(is_dependent)) exit
                role(pack(c%column, is_dependent)) = unused
            end do
            ! Weights cannot change the rank, but they do change the condition.
            if (has_uneven_weights(design) .and. .not. is_ill_conditioned) then
                call examine_columns(design)
                if (status%failed()) return
                is_ill_conditioned = is_ill_conditioned .or. any(is_dependent)
            end if
            if (is_ill_conditioned .and. could_be_dense(design%x, c%rank, absorbed)) then
                is_done = .false.
                return
            end if
            where (c%column > 0) c%column = columns(max(1, c%column))
            if (.not. design%x%is_sparse() .or. x%rows <= max_tidy_rows) then
                call rank_columns(design, huge(1), order, status)
                call move_alloc(order, c%order)
            end if
        end associate
        is_done = .true.
        call observer%note_path("sparse")

    contains

        !> Which column to drop is clear only once the others are straightened.
        subroutine examine_columns(rows)
            type(design_type), intent(in) :: rows

            do
                call find_dependent_columns(rows, order, is_dependent, is_ill_conditioned, &
                                            crooked, combination, observer, status)
                if (crooked == 0 .or. status%failed()) return
                call straighten(rows, crooked, combination, observer, status)
            end do
        end subroutine examine_columns
    end subroutine prepare_sparse_design

    logical function has_uneven_weights(design)
        type(design_type), intent(in) :: design

        has_uneven_weights = associated(design%weights)
        if (has_uneven_weights) has_uneven_weights = &
            maxval(design%weights) / 100 > minval(design%weights, mask=design%weights > 0)
    end function has_uneven_weights

    subroutine refuse(role, status)
        integer, intent(in) :: role(:)
        type(status_type), intent(inout) :: status

        call status%fail(unnumbered, "NE_INT_2", "x has " &
            // to_text(count(role == full .or. role == scattered)) &
            // " columns besides the " // to_text(count(role == grouped)) &
            // " of its largest factor." // new_line("") // "Constraint: at most " &
            // to_text(max_core) // ". Merge rare levels of the other factors, or leave one out.")
    end subroutine refuse

    !> Each working column's place in the order in which dependent columns are kept: a constant,
    !> the absorbed groups, other absorbed columns, and the first `shown` columns of x.
    subroutine rank_columns(design, shown, order, status)
        type(design_type), intent(in) :: design
        integer, intent(in) :: shown
        integer, allocatable, intent(out) :: order(:)
        type(status_type), intent(inout) :: status

        integer :: j, last

        associate (c => design%coordinates)
            call reserve(order, c%rank, status)
            if (status%failed()) return
            last = maxval(c%column)
            do j = 1, c%rank
                order(j) = c%column(j)
                if (c%column(j) > shown) then
                    order(j) = c%column(j) - merge(2, 1, j > c%kept_rows%core()) * last
                end if
            end do
            if (c%centred) order(1) = -huge(1)
        end associate
    end subroutine rank_columns

    !> The coordinates and rows for the columns of a sparse `x` that have a `role`. If those are all
    !> full, the design is left of the dense kind.
    subroutine lay_out(design, x, intercept, role, observer, status)
        type(design_type), intent(in) :: design
        type(matrix_view), intent(in) :: x
        logical, intent(in) :: intercept
        integer, intent(inout) :: role(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(lp_type) :: full_part
        integer, allocatable :: position(:)
        integer :: stat

        ! Any one column makes a set of groups.
        if (all(role /= grouped) .and. any(role == scattered)) then
            role(findloc(role, scattered)) = grouped
        end if
        call reserve(position, x%columns, status)
        if (status%failed()) return
        call lay_out_full_columns(design, x, intercept, role, position, full_part, observer, status)
        associate (c => design%coordinates)
            if (status%failed() .or. all(role /= grouped)) return
            if (c%centred .and. c%rank == 0) return  ! the arithmetic overflowed
            call append_sparse_columns(design, x, intercept, role, position, status)
            allocate (design%coordinates%kept_rows, stat=stat)
            if (stat == 0) allocate (design%coordinates%kept_rows%sparse, stat=stat)
            call check_allocation(stat, 0_int64, status)
            if (status%failed()) return
            call c%kept_rows%make_rows(x%rows, 0, status)
            call move_alloc(full_part%x, c%kept_rows%x)
            associate (sparse => c%kept_rows%sparse)
                sparse%full = full_part%columns
                sparse%groups = count(role == grouped)
                sparse%core = c%rank - sparse%groups
                call copy_entries(x, position, c%factor, sparse, status)
                call find_border(sparse, status)
            end associate
            call c%kept_rows%count_sparse_part()
        end associate
    end subroutine lay_out

    !> Treat the full columns as a dense design, and put its rows in `part`. `position` is scratch.
    subroutine lay_out_full_columns(design, x, intercept, role, position, part, observer, status)
        type(design_type), intent(in) :: design
        type(matrix_view), intent(in) :: x
        logical, intent(in) :: intercept
        integer, intent(in) :: role(:)
        integer, intent(out) :: position(:)
        type(lp_type), intent(out) :: part
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(design_type) :: dense
        real(wp), allocatable, target :: copy(:, :)
        integer, allocatable :: source(:), rows(:)
        integer :: i, j, k

        call reserve(source, count(role == full), status)
        call reserve(copy, x%rows, count(role == full), status)
        call reserve(rows, x%rows, status)
        if (status%failed()) return
        position = 0
        k = 0
        do j = 1, size(role)
            if (role(j) /= full) cycle
            k = k + 1
            position(j) = k
            source(k) = j
        end do
        copy = 0
        do i = 1, x%rows
            rows(i) = i
            do k = x%starts(i), x%starts(i + 1) - 1
                if (position(x%indices(k)) > 0) copy(i, position(x%indices(k))) = x%values(k)
            end do
        end do
        dense = design
        dense%x = view_of(copy, x%rows, x%rows, size(source), .false.)
        associate (c => design%coordinates)
            call choose_scales(dense, position(source), intercept, c, status)
            if (status%failed()) return
            if (c%rank > 0) call condition_design(dense, default_rank_tolerance, observer, status)
            if (status%failed() .or. (c%centred .and. c%rank == 0)) return
            nullify (dense%weights)
            call dense%gather(rows, 0.5_wp, part, observer, status)
            do j = 1, c%rank
                if (c%column(j) == 0) cycle
                c%column(j) = source(c%column(j))
                c%term(j) = c%column(j) + merge(1, 0, intercept)
            end do
        end associate
    end subroutine lay_out_full_columns

    !> Add the scattered columns and the groups to the coordinates. `position` becomes their
    !> working column, and 0 for the others.
    subroutine append_sparse_columns(design, x, intercept, role, position, status)
        type(design_type), intent(in) :: design
        type(matrix_view), intent(in) :: x
        logical, intent(in) :: intercept
        integer, intent(in) :: role(:)
        integer, intent(out) :: position(:)
        type(status_type), intent(inout) :: status

        integer, allocatable :: term(:), column(:)
        real(wp), allocatable :: shift(:), factor(:), largest(:)
        integer :: kind, j, k

        associate (c => design%coordinates)
            k = c%rank + count(role >= scattered)
            call reserve(term, k, status)
            call reserve(column, k, status)
            call reserve(shift, k, status)
            call reserve(factor, k, status)
            call reserve(largest, x%columns, status)
            if (status%failed()) return
            largest = 0
            do k = 1, x%starts(x%rows + 1) - 1
                largest(x%indices(k)) = max(largest(x%indices(k)), abs(x%values(k)))
            end do
            k = c%rank
            term(:k) = c%term(:k)
            column(:k) = c%column(:k)
            shift = 0
            shift(:k) = c%shift(:k)
            factor(:k) = c%factor(:k)
            position = 0
            do kind = scattered, grouped
                do j = 1, size(role)
                    if (role(j) /= kind) cycle
                    k = k + 1
                    position(j) = k
                    column(k) = j
                    term(k) = j + merge(1, 0, intercept)
                    factor(k) = reciprocal_power(largest(j))
                end do
            end do
            c%rank = k
            call move_alloc(term, c%term)
            call move_alloc(column, c%column)
            call move_alloc(shift, c%shift)
            call move_alloc(factor, c%factor)
            if (allocated(c%root)) deallocate (design%coordinates%root)
            if (allocated(c%inverse_root)) deallocate (design%coordinates%inverse_root)
        end associate
    end subroutine append_sparse_columns
end module nagreg_quantile_sparse_design
