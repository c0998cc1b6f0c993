!> Pivot on the rows nearest the fit alone, where ties would make the pivots many.
!>
!> The other rows merge into the glob, as they do outside a band, and are checked afterwards: (P1)
!> and (P2) in docs/methods.md.
module nagreg_quantile_shortlist
    use nagreg_kinds, only: eps, wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_order_statistics, only: kth_smallest
    use nagreg_quantile_dispatch, only: simplex_kernel_set, simplex_kernels
    use nagreg_quantile_lp, only: lp_type, optimal, solution_type
    use nagreg_quantile_screening, only: list_open_rows
    use nagreg_quantile_simplex, only: finish_at_vertex
    use nagreg_row_blocks, only: block_rows
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: finish_on_shortlist, make_shortlist, list_nearest, merge_others, recall_strays

    ! Rows to list besides the ties: several vertices' worth, and a share for a start that is off.
    integer, parameter :: per_column = 16, share_of_rows = 16

contains

    !> `finish_at_vertex` from a fit with so many `ties`. `solution` changes only if it is optimal.
    subroutine finish_on_shortlist(lp, ties, stays_inside, solution, observer, status, duals)
        type(lp_type), intent(in) :: lp
        integer, intent(in) :: ties
        logical, intent(in) :: stays_inside
        type(solution_type), intent(inout) :: solution
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(in), optional :: duals(lp%rows)

        type(lp_type), target :: part
        type(solution_type) :: found
        real(wp), allocatable :: merged(:), part_duals(:)
        integer, allocatable :: rows(:)
        integer :: wanted, strays

        wanted = ties + per_column * lp%columns + lp%rows / share_of_rows
        ! A longer list would not repay its copy and its check.
        if (wanted > lp%rows / 3 .or. allocated(lp%sparse) .or. lp%keeps_slopes) return
        call make_shortlist(lp, solution%coef, wanted, part, rows, merged, status)
        if (status%failed()) return
        if (present(duals)) call reserve(part_duals, size(rows), status)
        call reserve(found%coef, lp%columns, status)
        call reserve(found%error, lp%columns, status)
        if (status%failed()) return
        if (present(duals)) part_duals(:) = duals(rows)
        found%coef(:) = solution%coef
        call finish_at_vertex(part, .true., stays_inside, found, observer, status, part_duals)
        if (found%outcome /= optimal .or. status%failed()) return
        call recall_strays(lp, found, merged, strays)
        if (strays > 0) return
        found%rows(:) = rows(found%rows)
        solution = solution_type(optimal, is_unique=found%is_unique)
        call move_alloc(found%coef, solution%coef)
        call move_alloc(found%error, solution%error)
        call move_alloc(found%rows, solution%rows)
        call move_alloc(found%inverse, solution%inverse)
        call observer%note_path("shortlist")
    end subroutine finish_on_shortlist

    !> `part` has the listed `rows`: at least the `wanted` nearest to `coef`. `merged` is 0 for
    !> those, and for the others the residual.
    subroutine make_shortlist(lp, coef, wanted, part, rows, merged, status)
        type(lp_type), intent(in) :: lp
        real(wp), intent(in) :: coef(lp%columns)
        integer, intent(in) :: wanted
        type(lp_type), intent(out) :: part
        integer, allocatable, intent(out) :: rows(:)
        real(wp), allocatable, intent(out) :: merged(:)
        type(status_type), intent(inout) :: status

        call reserve(merged, lp%rows, status)
        if (status%failed()) return
        call lp%all_residuals(coef, merged)
        call list_nearest(wanted, lp%weight, merged, status)
        call merge_others(lp, merged, part, rows, status)
    end subroutine make_shortlist

    !> Put 0 for at least the `wanted` residuals that are smallest beside their `lengths`.
    subroutine list_nearest(wanted, lengths, merged, status)
        integer, intent(in) :: wanted
        real(wp), intent(in), contiguous :: lengths(:)
        real(wp), intent(inout) :: merged(size(lengths))
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: distance(:)
        real(wp) :: cutoff
        integer :: i

        call reserve(distance, size(merged), status)
        if (status%failed()) return
        distance(:) = abs(merged) / max(lengths, tiny(cutoff))
        cutoff = kth_smallest(distance, wanted) * (1 + 4 * eps)
        do i = 1, size(merged)
            merged(i) = merged(i) * merge(1, 0, abs(merged(i)) > cutoff * lengths(i))
        end do
    end subroutine list_nearest

    !> `part` gets the `rows` where `merged` is 0. The others join its glob, on their sides.
    subroutine merge_others(lp, merged, part, rows, status)
        type(lp_type), intent(in) :: lp
        real(wp), intent(in) :: merged(lp%rows)
        type(lp_type), intent(out) :: part
        integer, allocatable, intent(out) :: rows(:)
        type(status_type), intent(inout) :: status

        class(simplex_kernel_set), pointer :: formulas
        real(wp) :: slopes(block_rows), sizes(block_rows)
        integer :: block

        call reserve(rows, count(merged == 0), status)
        if (status%failed()) return
        call list_open_rows(lp%rows, merged, rows)
        call part%create_from(lp, rows, lp%tau, status)
        if (status%failed()) return
        part%y(:) = lp%y(rows)
        part%weight(:) = lp%weight(rows)
        part%roundoff = lp%roundoff
        part%glob(:) = lp%glob
        part%glob_size(:) = lp%glob_size
        formulas => simplex_kernels()
        do block = 1, lp%plan%blocks
            call formulas%check_slopes(lp%plan%rows_in(block), lp%tau, &
                                       merged((block - 1) * block_rows + 1:), slopes, sizes)
            call lp%add_bounded_transposed_product(block, slopes, sizes, part%glob, part%glob_size)
        end do
    end subroutine merge_others

    !> Put 0 in `merged` for the rows that `solution` has on their other side, and count them.
    subroutine recall_strays(lp, solution, merged, strays)
        type(lp_type), intent(in) :: lp
        type(solution_type), intent(in) :: solution
        real(wp), intent(inout) :: merged(lp%rows)
        integer, intent(out) :: strays

        real(wp) :: r(block_rows), noise(block_rows)
        integer :: block, i

        strays = 0
        do block = 1, lp%plan%blocks
            associate (m => lp%plan%rows_in(block), was => merged((block - 1) * block_rows + 1:))
                ! Only a row that seems to have crossed needs its noise, which costs more.
                call lp%plain_residuals(block, solution%coef, r)
                if (count(was(:m) * sign(1.0_wp, r(:m)) < 0) == 0) cycle
                call lp%block_residuals(block, solution%coef, solution%error, r, noise)
                do i = 1, m
                    if (was(i) == 0 .or. sign(1.0_wp, was(i)) * r(i) >= -noise(i)) cycle
                    was(i) = 0
                    strays = strays + 1
                end do
            end associate
        end do
    end subroutine recall_strays
end module nagreg_quantile_shortlist
