!> Tall-skinny QR: replace the rows of [A B] by at most n rows that pose the same problem.
module nagreg_row_reduction
    use nagreg_blas_lapack, only: dnrm2, dtpmqrt, dtpqrt
    use nagreg_bounded_rows, only: copy_matrix, load_rows, rows_per_call
    use nagreg_checks, only: require_finite
    use nagreg_kinds, only: wp
    use nagreg_matrix_view, only: matrix_view
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_status, only: status_type, unnumbered
    implicit none (type, external)
    private
    public :: reduce_rows

contains

    !> Find R, C and `remainder` with |B(:, j) - A x|**2 = |C(:, j) - R x|**2 + remainder(j)**2.
    !>
    !> R and C have min(m, n) rows. R is upper triangular if m > n, and otherwise a copy of A.
    !> Values that are not finite are rejected.
    subroutine reduce_rows(a, b, r, c, remainder, observer, status)
        type(matrix_view), intent(in) :: a, b
        real(wp), intent(out) :: r(min(a%rows, a%columns), a%columns)
        real(wp), intent(out) :: c(min(a%rows, a%columns), b%columns), remainder(b%columns)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        remainder = 0
        if (a%rows > a%columns) then
            call fold_blocks(a, b, r, c, remainder, observer, status)
        else
            call copy_matrix(a, r, observer, status)
            call copy_matrix(b, c, observer, status)
        end if
        if (status%failed()) return
        ! A NaN or infinity in the data always leaves one in the result.
        if (all(abs(r) <= huge(r)) .and. all(abs(c) <= huge(c)) .and. &
            all(abs(remainder) <= huge(remainder))) return
        call require_finite(a, "a", status)
        call require_finite(b, "b", status)
        if (b%columns == 1 .and. status%argument == "b") status%column = 0
        call status%fail(unnumbered, "NE_REAL_ARRAY", "The norm of a column of a or b overflows.")
    end subroutine reduce_rows

    !> Starting from a triangle of zeros makes this Gram-Schmidt in effect, so that rows of very
    !> different sizes may come in any order.
    subroutine fold_blocks(a, b, r, c, remainder, observer, status)
        type(matrix_view), intent(in) :: a, b
        real(wp), intent(out) :: r(a%columns, a%columns), c(a%columns, b%columns)
        real(wp), intent(inout) :: remainder(b%columns)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: a_block(:, :), b_block(:, :), reflectors(:, :), work(:, :)
        integer :: n, sides, height, panel, done, count, j, info

        n = a%columns
        sides = b%columns
        height = min(a%rows, 1000, rows_per_call(real(n, wp) * (n + 2.0_wp * sides)))
        panel = max(1, min(n, merge(8, 32, n < 256)))
        call reserve(a_block, height, n, status)
        call reserve(b_block, height, sides, status)
        call reserve(reflectors, panel, n, status)
        call reserve(work, panel, max(n, sides), status)
        r = 0
        c = 0
        do done = 0, a%rows - 1, height
            count = min(height, a%rows - done)
            call observer%poll(status)
            if (status%failed()) return
            call load_rows(a, done + 1, count, a_block, height)
            call load_rows(b, done + 1, count, b_block, height)
            if (n > 0) then
                call dtpqrt(count, n, 0, panel, r, n, a_block, height, reflectors, panel, work, &
                            info)
                call dtpmqrt("L", "T", count, sides, n, 0, panel, a_block, height, reflectors, &
                             panel, c, n, b_block, height, work, info)
            end if
            do j = 1, sides
                remainder(j) = hypot(remainder(j), dnrm2(count, b_block(1, j), 1))
            end do
        end do
    end subroutine fold_blocks
end module nagreg_row_reduction
