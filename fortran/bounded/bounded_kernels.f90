!> Inner loops of bounded least squares. Unlike BLAS they start no threads and take no lock, so
!> several right-hand sides can run them at once.
!>
!> A triangle R is stored row by row: r(j, i) is row i, column j. Rotations then run along memory.
!> The build compiles this module once for each instruction set; see bounded_dispatch.f90.
module nagreg_bounded_kernels
    use nagreg_kinds, only: int64, wp
    implicit none (type, external)
    private

    type, public :: kernel_set
    contains
        procedure, nopass :: solve_triangle
        procedure, nopass :: solve_transposed
        procedure, nopass :: retire_column
        procedure, nopass :: subtract_outer_product
        procedure, nopass :: sweep_gram
        procedure, nopass :: sweep_columns
        procedure, nopass :: subtract_product_accurately
        procedure, nopass :: add_transposed_accurately
    end type kernel_set

contains

    !> x = inverse(R) x
    pure subroutine solve_triangle(k, r, ld, x)
        integer, intent(in) :: k, ld
        real(wp), intent(in) :: r(ld, *)
        real(wp), intent(inout) :: x(k)

        real(wp) :: s1, s2, s3, s4
        integer :: i, j

        do i = k, k - mod(k, 4) + 1, -1
            x(i) = (x(i) - dot_product(r(i + 1:k, i), x(i + 1:))) / r(i, i)
        end do
        do i = k - mod(k, 4), 4, -4
            s1 = x(i); s2 = x(i - 1); s3 = x(i - 2); s4 = x(i - 3)
            do j = i + 1, k
                s1 = s1 - r(j, i) * x(j)
                s2 = s2 - r(j, i - 1) * x(j)
                s3 = s3 - r(j, i - 2) * x(j)
                s4 = s4 - r(j, i - 3) * x(j)
            end do
            s1 = s1 / r(i, i)
            s2 = (s2 - r(i, i - 1) * s1) / r(i - 1, i - 1)
            s3 = (s3 - r(i, i - 2) * s1 - r(i - 1, i - 2) * s2) / r(i - 2, i - 2)
            s4 = (s4 - r(i, i - 3) * s1 - r(i - 1, i - 3) * s2 - r(i - 2, i - 3) * s3) &
                 / r(i - 3, i - 3)
            x(i - 3:i) = [s4, s3, s2, s1]
        end do
    end subroutine solve_triangle

    !> x = inverse(R') x
    pure subroutine solve_transposed(k, r, ld, x)
        integer, intent(in) :: k, ld
        real(wp), intent(in) :: r(ld, *)
        real(wp), intent(inout) :: x(k)

        real(wp) :: s1, s2, s3, s4
        integer :: i, j

        do i = 1, k - 3, 4
            s1 = x(i) / r(i, i)
            s2 = (x(i + 1) - r(i + 1, i) * s1) / r(i + 1, i + 1)
            s3 = (x(i + 2) - r(i + 2, i) * s1 - r(i + 2, i + 1) * s2) / r(i + 2, i + 2)
            s4 = (x(i + 3) - r(i + 3, i) * s1 - r(i + 3, i + 1) * s2 - r(i + 3, i + 2) * s3) &
                 / r(i + 3, i + 3)
            x(i:i + 3) = [s1, s2, s3, s4]
            do j = i + 4, k
                x(j) = x(j) - r(j, i) * s1 - r(j, i + 1) * s2 - r(j, i + 2) * s3 - r(j, i + 3) * s4
            end do
        end do
        do i = k - mod(k, 4) + 1, k
            x(i) = x(i) / r(i, i)
            x(i + 1:) = x(i + 1:) - r(i + 1:k, i) * x(i)
        end do
    end subroutine solve_transposed

    !> Move column `position` of R behind the other k - 1, and make those a triangle again with
    !> Givens rotations, which reach as far as column `width`.
    pure subroutine retire_column(k, position, width, r, ld)
        integer, intent(in) :: k, position, width, ld
        real(wp), intent(inout) :: r(ld, *)

        real(wp) :: moved, length, cosine, sine, above
        integer :: i, j

        do i = 1, k
            moved = 0
            if (i <= position) moved = r(position, i)
            do j = max(position, i - 1), k - 1
                r(j, i) = r(j + 1, i)
            end do
            r(k, i) = moved
        end do
        do i = position, k - 1
            length = sqrt(r(i, i)**2 + r(i, i + 1)**2)
            cosine = r(i, i) / length
            sine = r(i, i + 1) / length
            r(i, i) = length
            r(i, i + 1) = 0
            !$omp simd private(above)
            do j = i + 1, width
                above = r(j, i)
                r(j, i) = cosine * above + sine * r(j, i + 1)
                r(j, i + 1) = cosine * r(j, i + 1) - sine * above
            end do
        end do
    end subroutine retire_column

    !> A = A - x y'
    pure subroutine subtract_outer_product(m, n, x, y, a, lda)
        integer, intent(in) :: m, n, lda
        real(wp), intent(in) :: x(m), y(n)
        real(wp), intent(inout) :: a(lda, *)

        integer :: j

        do j = 1, n
            if (y(j) /= 0) a(:m, j) = a(:m, j) - y(j) * x
        end do
    end subroutine subtract_outer_product

    !> One sweep of coordinate descent on G = A'A, with steps stretched by `relaxation`.
    !> `changes` counts the variables that reached or left a bound.
    pure subroutine sweep_gram(n, g, ld, relaxation, lower, upper, x, dual, changes)
        integer, intent(in) :: n, ld
        real(wp), intent(in) :: g(ld, *), relaxation, lower(n), upper(n)
        real(wp), intent(inout) :: x(n), dual(n)
        integer, intent(out) :: changes

        real(wp) :: moved
        integer :: j

        changes = 0
        do j = 1, n
            if (g(j, j) == 0) cycle
            moved = min(max(x(j) + dual(j) * (relaxation / g(j, j)), lower(j)), upper(j))
            if (moved == x(j)) cycle
            if (min(moved, x(j)) == lower(j) .or. max(moved, x(j)) == upper(j)) then
                changes = changes + 1
            end if
            dual = dual - (moved - x(j)) * g(:n, j)
            x(j) = moved
        end do
    end subroutine sweep_gram

    !> `sweep_gram` on A itself, whose columns have the sums of squares `squares`.
    pure subroutine sweep_columns(m, n, a, lda, squares, relaxation, lower, upper, x, residual, &
                                  changes)
        integer, intent(in) :: m, n, lda
        real(wp), intent(in) :: a(lda, *), squares(n), relaxation, lower(n), upper(n)
        real(wp), intent(inout) :: x(n), residual(m)
        integer, intent(out) :: changes

        real(wp) :: moved
        integer :: j

        changes = 0
        do j = 1, n
            if (squares(j) == 0) cycle
            moved = x(j) + dot_product(a(:m, j), residual) * (relaxation / squares(j))
            moved = min(max(moved, lower(j)), upper(j))
            if (moved == x(j)) cycle
            if (min(moved, x(j)) == lower(j) .or. max(moved, x(j)) == upper(j)) then
                changes = changes + 1
            end if
            residual = residual - (moved - x(j)) * a(:m, j)
            x(j) = moved
        end do
    end subroutine sweep_columns

    !> high + low = high + low - A x, to about 78 bits.
    pure subroutine subtract_product_accurately(m, n, a, lda, x, high, low)
        integer, intent(in) :: m, n, lda
        real(wp), intent(in) :: a(lda, *), x(n)
        real(wp), intent(inout) :: high(m), low(m)

        integer :: j

        do j = 1, n
            if (x(j) /= 0) call accumulate(a(:m, j), -x(j), high, low)
        end do
    end subroutine subtract_product_accurately

    !> high + low = high + low + A' x, to about 78 bits.
    pure subroutine add_transposed_accurately(m, n, a, lda, x, high, low)
        integer, intent(in) :: m, n, lda
        real(wp), intent(in) :: a(lda, *), x(m)
        real(wp), intent(inout) :: high(n), low(n)

        integer, parameter :: lanes = 16
        real(wp) :: lane_high(lanes), lane_low(lanes)
        integer :: first, i, j

        do j = 1, n
            lane_high = 0
            lane_low = 0
            do first = 0, m - lanes, lanes
                !$omp simd
                do i = 1, lanes
                    call accumulate(a(first + i, j), x(first + i), lane_high(i), lane_low(i))
                end do
            end do
            first = m - mod(m, lanes)
            do i = 1, m - first
                call accumulate(a(first + i, j), x(first + i), lane_high(i), lane_low(i))
            end do
            do i = 1, min(m, lanes)
                call add_exactly(lane_high(i), high(j), low(j))
            end do
            low(j) = low(j) + sum(lane_low)
        end do
    end subroutine add_transposed_accurately

    !> Add u v. The product of their leading halves is exact, with or without fused multiply-add.
    elemental subroutine accumulate(u, v, high, low)
        real(wp), intent(in) :: u, v
        real(wp), intent(inout) :: high, low

        real(wp) :: u_head, v_head

        u_head = leading_half(u)
        v_head = leading_half(v)
        call add_exactly(u_head * v_head, high, low)
        low = low + (u_head * (v - v_head) + (u - u_head) * v)
    end subroutine accumulate

    !> Knuth's two-sum. The parentheses forbid the compiler to simplify it.
    elemental subroutine add_exactly(term, high, low)
        real(wp), intent(in) :: term
        real(wp), intent(inout) :: high, low

        real(wp) :: total, taken

        total = (high + term)
        taken = (total - high)
        low = low + ((high - (total - taken)) + (term - taken))
        high = total
    end subroutine add_exactly

    elemental real(wp) function leading_half(value)
        real(wp), intent(in) :: value

        leading_half = transfer(iand(transfer(value, 0_int64), not(2_int64**27 - 1)), value)
    end function leading_half
end module nagreg_bounded_kernels
