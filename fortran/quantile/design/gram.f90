!> X'DX for a diagonal D, and solves with it: the last of the operations (Q2) on a design.
!>
!> The columns are the core and then the groups, which share no row. So the groups' block is
!> diagonal, and LAPACK gets only the Schur complement (Q12). A dense design is all core.
module nagreg_quantile_gram
    use nagreg_blas_lapack, only: dpotrf, dtrsv
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_status, only: status_type
    use nagreg_triangle, only: apply_triangle
    implicit none (type, external)
    private

    !> After `factorise`, the same arrays hold the R with R'R = X'DX.
    type, public :: gram_type
        integer :: core = 0, groups = 0
        !> The upper triangle of the core's block.
        real(wp), allocatable :: dense(:, :)
        !> Group g meets the core in elements starts(g) to starts(g + 1) - 1 of `border`, in the
        !> core's columns `column`, which ascend.
        real(wp), allocatable :: diagonal(:), border(:)
        integer, allocatable :: starts(:), column(:)
        !> The core's diagonal as it was before the groups were eliminated.
        real(wp), allocatable :: squares(:)
    contains
        procedure :: create, clear, add
        procedure :: factorise, eliminate_groups
        procedure :: solve, back_substitute, root_times
    end type gram_type

contains

    !> A matrix of zeros. Without the border's pattern there are no groups.
    subroutine create(self, core, status, starts, column)
        class(gram_type), intent(out) :: self
        integer, intent(in) :: core
        type(status_type), intent(inout) :: status
        integer, intent(in), optional :: starts(:), column(:)

        self%core = core
        call reserve(self%dense, core, core, status)
        call reserve(self%squares, core, status)
        if (present(starts)) then
            self%groups = size(starts) - 1
            call reserve(self%diagonal, self%groups, status)
            call reserve(self%border, size(column), status)
            call reserve(self%starts, size(starts), status)
            call reserve(self%column, size(column), status)
            if (status%failed()) return
            self%starts(:) = starts
            self%column(:) = column
        end if
        if (.not. status%failed()) call self%clear()
    end subroutine create

    subroutine clear(self)
        class(gram_type), intent(inout) :: self

        self%dense = 0
        if (self%groups == 0) return
        self%diagonal = 0
        self%border = 0
    end subroutine clear

    !> Add `alpha` times another of the same design. Neither is factorised.
    subroutine add(self, alpha, other)
        class(gram_type), intent(inout) :: self
        real(wp), intent(in) :: alpha
        type(gram_type), intent(in) :: other

        self%dense(:, :) = self%dense + alpha * other%dense
        if (self%groups == 0) return
        self%diagonal(:) = self%diagonal + alpha * other%diagonal
        self%border(:) = self%border + alpha * other%border
    end subroutine add

    !> It is definite if each column has more than `least` of its square outside those before it.
    !>
    !> If there are groups, `damping` times that square is first added to each column of the core.
    subroutine factorise(self, least, is_definite, damping)
        class(gram_type), intent(inout) :: self
        real(wp), intent(in) :: least
        logical, intent(out) :: is_definite
        real(wp), intent(in), optional :: damping

        integer :: j, info

        call self%eliminate_groups()
        is_definite = .true.
        if (self%groups > 0) is_definite = all(self%diagonal > 0)
        do j = 1, merge(self%core, 0, present(damping) .and. self%groups > 0)
            self%dense(j, j) = self%dense(j, j) + damping * self%squares(j)
        end do
        call dpotrf("U", self%core, self%dense, max(1, self%core), info)
        is_definite = is_definite .and. info == 0
        do j = 1, self%core
            is_definite = is_definite .and. self%dense(j, j)**2 > least * self%squares(j)
        end do
    end subroutine factorise

    !> Find the groups' rows of R, and leave the Schur complement in `dense`. A group whose rows
    !> all have D = 0 is passed over.
    subroutine eliminate_groups(self)
        class(gram_type), intent(inout) :: self

        integer :: g, j

        do j = 1, self%core
            self%squares(j) = self%dense(j, j)
        end do
        do g = 1, self%groups
            if (.not. self%diagonal(g) > 0) cycle
            self%diagonal(g) = sqrt(self%diagonal(g))
            associate (first => self%starts(g), last => self%starts(g + 1) - 1)
                self%border(first:last) = self%border(first:last) * (1 / self%diagonal(g))
                call subtract_square(last - first + 1, self%column(first:last), &
                                     self%border(first:last), self%core, self%dense)
            end associate
        end do
    end subroutine eliminate_groups

    !> Take b b' from the upper triangle of a, for a sparse b.
    pure subroutine subtract_square(count, column, b, n, a)
        integer, intent(in) :: count, column(count), n
        real(wp), intent(in) :: b(count)
        real(wp), intent(inout) :: a(n, n)

        integer :: k, l

        do l = 1, count
            do k = 1, l
                a(column(k), column(l)) = a(column(k), column(l)) - b(k) * b(l)
            end do
        end do
    end subroutine subtract_square

    !> v = inverse(X'DX) v, once it is factorised.
    !>
    !> With `leading`, only so many of the core's columns take part, and the others get 0.
    subroutine solve(self, v, leading)
        class(gram_type), intent(in) :: self
        real(wp), intent(inout) :: v(self%core + self%groups)
        integer, intent(in), optional :: leading

        real(wp) :: share
        integer :: g, k, n

        do g = 1, self%groups
            share = v(self%core + g) / self%diagonal(g)
            v(self%core + g) = share
            do k = self%starts(g), self%starts(g + 1) - 1
                v(self%column(k)) = v(self%column(k)) - share * self%border(k)
            end do
        end do
        n = self%core
        if (present(leading)) n = leading
        v(n + 1:self%core) = 0
        call dtrsv("U", "T", "N", n, self%dense, max(1, self%core), v, 1)
        call self%back_substitute(n, v)
    end subroutine solve

    !> v = inverse(R) v for the groups and the first `n` columns of the core. The rest of v is
    !> taken as solved, and as already taken out of the core's right-hand side.
    subroutine back_substitute(self, n, v)
        class(gram_type), intent(in) :: self
        integer, intent(in) :: n
        real(wp), intent(inout) :: v(self%core + self%groups)

        integer :: g

        call dtrsv("U", "N", "N", n, self%dense, max(1, self%core), v, 1)
        do g = 1, self%groups
            v(self%core + g) = (v(self%core + g) - border_times(self, g, v)) / self%diagonal(g)
        end do
    end subroutine back_substitute

    !> v = R v, so that the new v'v is the old v'X'DXv.
    subroutine root_times(self, v)
        class(gram_type), intent(in) :: self
        real(wp), intent(inout) :: v(self%core + self%groups)

        integer :: g

        do g = 1, self%groups
            v(self%core + g) = self%diagonal(g) * v(self%core + g) + border_times(self, g, v)
        end do
        call apply_triangle("N", self%dense, v)
    end subroutine root_times

    pure real(wp) function border_times(gram, g, v) result(total)
        type(gram_type), intent(in) :: gram
        integer, intent(in) :: g
        real(wp), intent(in) :: v(*)

        integer :: k

        total = 0
        do k = gram%starts(g), gram%starts(g + 1) - 1
            total = total + gram%border(k) * v(gram%column(k))
        end do
    end function border_times
end module nagreg_quantile_gram
