!> Where the simplex method stands: a basis, and the side of every other row.
!>
!> Residuals that are zero to rounding are replaced by distinct vanishing ones, so every step has
!> positive length and ties cannot cycle.
module nagreg_quantile_vertex
    use nagreg_kinds, only: int64, wp
    use nagreg_memory, only: check_allocation, reserve
    use nagreg_quantile_basis, only: basis_type, open
    use nagreg_quantile_keyed_basis, only: keyed_basis_type
    use nagreg_quantile_lp, only: lp_type, rounding_of, solution_type
    use nagreg_row_blocks, only: block_rows, row_noise
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: start_vertex, locate_vertex, release_moved_ties, tie_on_side

    !> Far below any real residual, while its square is still a normal number.
    real(wp), parameter, public :: vanishing = 1e-150_wp

    type, public :: vertex_type
        class(basis_type), allocatable :: basis
        !> The residuals. Only those of the basis and of held ties are 0.
        real(wp), allocatable :: r(:)
        !> If allocated, the slope in [tau - 1, tau] at which each tie is held, or 0 if it is not.
        real(wp), allocatable :: held(:)
        !> How fast each fitted value changes along the edge, and the error in that.
        real(wp), allocatable :: speed(:), speed_error(:)
        !> Where along the edge residuals change sign, and how much each adds to the slope.
        real(wp), allocatable :: crossings(:), kinks(:)
        real(wp), allocatable, dimension(:) :: right, multipliers, tolerance, edge, edge_error
        !> Widens the error bounds if the method does not settle.
        real(wp) :: slack = 1
        !> Slots may stay open where the loss is level.
        logical :: stays_inside = .false.
        !> An optimum has been proved, and left by a level edge.
        logical :: has_tidied = .false.
    contains
        final :: free_basis
    end type vertex_type

contains

    !> Left to itself, flang 19 frees only the arrays of the declared type.
    subroutine free_basis(self)
        type(vertex_type), intent(inout) :: self

        if (allocated(self%basis)) deallocate (self%basis)
    end subroutine free_basis

    subroutine start_vertex(lp, start, vertex, status)
        type(lp_type), intent(in), target :: lp
        real(wp), intent(in) :: start(:)
        type(vertex_type), intent(out) :: vertex
        type(status_type), intent(inout) :: status

        integer :: stat

        if (allocated(lp%sparse)) then
            allocate (keyed_basis_type :: vertex%basis, stat=stat)
        else
            allocate (vertex%basis, stat=stat)
        end if
        call check_allocation(stat, 0_int64, status)
        if (status%failed()) return
        call vertex%basis%create(lp, start, status)
        associate (m => lp%plan%blocks * block_rows, p => lp%columns)
            call reserve(vertex%r, m, status)
            call reserve(vertex%speed, m, status)
            call reserve(vertex%speed_error, m, status)
            call reserve(vertex%crossings, m, status)
            call reserve(vertex%kinks, m, status)
            call reserve(vertex%right, p, status)
            call reserve(vertex%multipliers, p, status)
            call reserve(vertex%tolerance, p, status)
            call reserve(vertex%edge, p, status)
            call reserve(vertex%edge_error, p, status)
        end associate
        if (.not. status%failed()) vertex%r = 0
    end subroutine start_vertex

    !> Solve for the basis's coefficients and residuals. A tie keeps the side that it had.
    subroutine locate_vertex(lp, vertex, solution)
        type(lp_type), intent(in) :: lp
        type(vertex_type), intent(inout) :: vertex
        type(solution_type), intent(inout) :: solution

        real(wp) :: r(block_rows), noise(block_rows), roundoff
        integer :: block, i, row, j
        logical :: has_held

        has_held = allocated(vertex%held)
        associate (basis => vertex%basis)
            vertex%right(:) = basis%y
            ! The roundoff depends on the size of the coefficients, which a first solve gives.
            solution%error = 0
            call basis%solve(.false., vertex%right, solution%coef, solution%error)
            roundoff = lp%roundoff%at(solution%coef)
            do j = 1, basis%slots
                solution%error(j) = rounding_of(basis%y(j))
                if (basis%rows(j) == open) cycle
                solution%error(j) = solution%error(j) + roundoff * lp%weight(basis%rows(j))
            end do
            call basis%solve(.false., vertex%right, solution%coef, solution%error)
            solution%error(:) = vertex%slack * solution%error
            do block = 1, lp%plan%blocks
                call lp%block_residuals(block, solution%coef, solution%error, r, noise)
                do i = 1, lp%plan%rows_in(block)
                    row = (block - 1) * block_rows + i
                    if (has_held) then
                        if (abs(r(i)) > noise(i)) vertex%held(row) = 0
                        if (vertex%held(row) /= 0) cycle
                    end if
                    if (abs(r(i)) > noise(i)) then
                        vertex%r(row) = r(i)
                    else if (vertex%r(row) == 0) then
                        vertex%r(row) = vanishing * (row_noise(row, 0) - lp%tau) &
                                      * lp%weight(row)
                    else if (abs(vertex%r(row)) > 1e20_wp * vanishing) then
                        vertex%r(row) = tie_on_side(vertex%r(row), row, 0)
                    end if
                end do
            end do
            do j = 1, basis%slots
                if (basis%rows(j) /= open) vertex%r(basis%rows(j)) = 0
            end do
        end associate
    end subroutine locate_vertex

    !> A held slope is only right on the fit. So ties that the edge would move take sides, at random
    !> in the proportions that keep their slope on average.
    subroutine release_moved_ties(lp, vertex, has_released)
        type(lp_type), intent(in) :: lp
        type(vertex_type), intent(inout) :: vertex
        logical, intent(out) :: has_released

        integer :: i

        has_released = .false.
        if (.not. allocated(vertex%held)) return
        do i = 1, lp%rows
            if (vertex%held(i) == 0 .or. abs(vertex%speed(i)) <= vertex%speed_error(i)) cycle
            vertex%r(i) = tie_on_side(row_noise(i, -1) - (lp%tau - vertex%held(i)), i, 0)
            vertex%held(i) = 0
            has_released = .true.
        end do
    end subroutine release_moved_ties

    pure real(wp) function tie_on_side(side, row, salt)
        real(wp), intent(in) :: side
        integer, intent(in) :: row, salt

        tie_on_side = sign(vanishing * row_noise(row, salt), side)
    end function tie_on_side
end module nagreg_quantile_vertex
