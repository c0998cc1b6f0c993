!> Shrink a linear program during an interior point run.
!>
!> A few iterations settle the side of most rows, and the rest of the run only sorts out those near
!> the fit. So settled rows merge into the glob, as they do outside a band, and the run goes on
!> without them. On the central path a row is open while its residual is a few times mu: (Q7).
module nagreg_quantile_screening
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_quantile_dispatch, only: simplex_kernel_set, simplex_kernels
    use nagreg_quantile_iterate, only: free_scratch, iterate_type, make_room
    use nagreg_quantile_lp, only: lp_type
    use nagreg_row_blocks, only: block_rows, slim_limit
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: list_open_rows

    type, public :: screen_type
        private
        !> Parts that were tried and failed.
        integer :: tries = 0
        !> By (row, block): each row's length over the average, and its residual or 0 if it is open.
        real(wp), allocatable :: length(:, :), settled(:, :)
        integer, allocatable :: open_rows(:)
    contains
        procedure :: take_open_rows
        procedure :: holds_for
        procedure :: adopt
    end type screen_type

    ! A row of average length is open if |r| is below this times mu. Extreme quantiles need more.
    ! So do rows that are few for the columns, whose leverage lets the fit move further.
    real(wp), parameter :: width = 12, wide_width = 60

    ! A part must be this much smaller to repay its copy. It also bounds the extra memory.
    integer, parameter :: shrinkage = 4

    ! The simplex method mends this many rows on the wrong side faster than the run would. With
    ! groups it does not: one such row was seen to take 400 pivots.
    integer, parameter :: few_strays = 2

contains

    !> `part` gets no rows unless few enough are open. If it gets some, `point` loses its scratch.
    subroutine take_open_rows(self, lp, point, gap, part, part_point, status)
        class(screen_type), intent(inout) :: self
        type(lp_type), intent(in) :: lp
        type(iterate_type), intent(inout) :: point
        real(wp), intent(in) :: gap
        type(lp_type), intent(out) :: part
        type(iterate_type), intent(out) :: part_point
        type(status_type), intent(inout) :: status

        class(simplex_kernel_set), pointer :: formulas
        real(wp) :: margin
        integer :: fewest, most, open_rows

        ! Fewer open rows than this seldom span the columns.
        fewest = 2 * lp%core() + 16
        most = lp%rows / shrinkage - 2 * (lp%columns - lp%core())
        margin = width
        if (lp%columns > slim_limit .and. most < 2 * fewest .and. .not. allocated(lp%sparse)) then
            ! Here X'QX costs far more than a copy, and even half of the rows are worth dropping.
            fewest = lp%columns + lp%columns / 4
            most = max(most, min(2 * lp%columns, 2 * lp%rows / 3))
            margin = max(wide_width, 5 / min(lp%tau, 1 - lp%tau))
        end if
        if (most < fewest) return
        if (.not. allocated(self%length)) call measure_lengths(self, lp, status)
        if (status%failed()) return
        formulas => simplex_kernels()
        ! A part that failed was too narrow, so the next is much wider.
        margin = 4.0_wp**self%tries * max(margin, 1 / min(lp%tau, 1 - lp%tau)) &
                 * (gap / 2 / lp%rows)
        do
            call formulas%mark_settled(lp%rows, margin, self%length, point%u, point%v, &
                                       self%settled, open_rows)
            if (open_rows >= fewest .or. .not. margin < huge(margin) / 2) exit
            margin = 2 * margin
        end do
        if (open_rows < fewest .or. open_rows > most) return
        if (allocated(lp%sparse)) call open_each_group(lp, self%settled, open_rows, status)
        self%tries = self%tries + 1
        call free_scratch(point)
        call reserve(self%open_rows, open_rows, status)
        if (status%failed()) return
        call list_open_rows(lp%rows, self%settled, self%open_rows)
        call part%create_from(lp, self%open_rows, lp%tau, status)
        if (status%failed()) return
        call make_room(part, part_point, status)
        if (status%failed()) return
        call divide_rows(self, lp, point, part, part_point)
    end subroutine take_open_rows

    !> True if nearly all the settled rows keep their sides at `beta`.
    logical function holds_for(self, lp, beta)
        class(screen_type), intent(in) :: self
        type(lp_type), intent(in) :: lp
        real(wp), intent(in) :: beta(lp%columns)

        real(wp) :: r(block_rows)
        integer :: b, m, strays

        strays = 0
        do b = 1, lp%plan%blocks
            m = lp%plan%rows_in(b)
            call lp%plain_residuals(b, beta, r)
            strays = strays + count(r(:m) * self%settled(:m, b) < 0)
        end do
        holds_for = strays <= merge(0, few_strays, allocated(lp%sparse))
    end function holds_for

    !> Take over the end of the part's run. A settled row's dual is at its bound.
    subroutine adopt(self, lp, part_point, point)
        class(screen_type), intent(in) :: self
        type(lp_type), intent(in) :: lp
        type(iterate_type), intent(in) :: part_point
        type(iterate_type), intent(inout) :: point

        point%beta(:) = part_point%beta
        call scatter(self%settled, part_point%a, point%a)

    contains

        subroutine scatter(settled, part, whole)
            real(wp), intent(in) :: settled(lp%rows), part(size(self%open_rows))
            real(wp), intent(inout) :: whole(lp%rows)

            whole = merge(1, 0, settled > 0)
            whole(self%open_rows) = part
        end subroutine scatter
    end subroutine adopt

    !> Also open the nearest row on either side in each group, or its effect would have no bound.
    subroutine open_each_group(lp, settled, open_rows, status)
        type(lp_type), intent(in) :: lp
        real(wp), intent(inout) :: settled(lp%rows)
        integer, intent(inout) :: open_rows
        type(status_type), intent(inout) :: status

        integer, allocatable :: nearest(:)
        real(wp), allocatable :: least(:)
        integer :: i, side

        call reserve(nearest, 2 * lp%sparse%groups, status)
        call reserve(least, 2 * lp%sparse%groups, status)
        if (status%failed()) return
        nearest = 0
        least = huge(least)
        associate (member => lp%sparse%member)
            do i = 1, lp%rows
                side = 2 * lp%sparse%group(i) - merge(1, 0, settled(i) * member(i) < 0)
                if (settled(i) == 0 .or. .not. abs(settled(i)) < least(side) * abs(member(i))) cycle
                least(side) = abs(settled(i) / member(i))
                nearest(side) = i
            end do
        end associate
        do side = 1, size(nearest)
            if (nearest(side) > 0) settled(nearest(side)) = 0
        end do
        open_rows = open_rows + count(nearest > 0)
    end subroutine open_each_group

    pure subroutine list_open_rows(m, settled, rows)
        integer, intent(in) :: m
        real(wp), intent(in) :: settled(m)
        integer, intent(out) :: rows(:)

        integer :: i, found

        found = 0
        do i = 1, m
            if (found == size(rows)) exit
            rows(found + 1) = i
            found = found + merge(1, 0, settled(i) == 0)
        end do
    end subroutine list_open_rows

    subroutine measure_lengths(self, lp, status)
        type(screen_type), intent(inout) :: self
        type(lp_type), intent(in) :: lp
        type(status_type), intent(inout) :: status

        real(wp) :: total
        integer :: b

        call reserve(self%length, block_rows, lp%plan%blocks, status)
        call reserve(self%settled, block_rows, lp%plan%blocks, status)
        if (status%failed()) return
        self%length = 0
        total = 0
        do b = 1, lp%plan%blocks
            call lp%row_norms(b, self%length(:, b))
            total = total + sum(self%length(:, b))
        end do
        ! Short rows count as average: the barrier holds them off the fit just as far.
        self%length(:, :) = max(1.0_wp, self%length * (lp%rows / max(total, tiny(total))))
    end subroutine measure_lengths

    !> Merge the settled rows into the glob of `part`, and copy the open ones.
    subroutine divide_rows(self, lp, point, part, part_point)
        type(screen_type), intent(in) :: self
        type(lp_type), intent(in) :: lp
        type(iterate_type), intent(in) :: point
        type(lp_type), intent(inout) :: part
        type(iterate_type), intent(inout) :: part_point

        call lp%sum_slopes(self%settled, part%glob)
        part_point%beta(:) = point%beta
        call gather(lp%y, part%y)
        call gather(point%a, part_point%a)
        call gather(point%s, part_point%s)
        call gather(point%u, part_point%u)
        call gather(point%v, part_point%v)

    contains

        subroutine gather(whole, open_part)
            real(wp), intent(in) :: whole(lp%rows)
            real(wp), intent(inout) :: open_part(part%rows)

            integer :: i

            do i = 1, part%rows
                open_part(i) = whole(self%open_rows(i))
            end do
        end subroutine gather
    end subroutine divide_rows
end module nagreg_quantile_screening
