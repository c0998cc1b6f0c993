!> Loops over blocks of rows that are too narrow for BLAS to do well.
!>
!> The build compiles this module once for each instruction set; see vector_dispatch.f90.
module nagreg_vector_kernels
    use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int64_t
    use nagreg_kinds, only: wp
    implicit none (type, external)
    private

    type, public :: kernel_set
    contains
        procedure, nopass :: dot
        procedure, nopass :: add_multiple
        procedure, nopass :: add_product
        procedure, nopass :: add_transposed_product
        procedure, nopass :: shifted_products
        procedure, nopass :: shifted_squares
        procedure, nopass :: bounded_product
        procedure, nopass :: add_bounded_transposed_product
        procedure, nopass :: add_cross_products
        procedure, nopass :: multiply_by_triangle
        procedure, nopass :: row_norms
        procedure, nopass :: scale_rows
        procedure, nopass :: transpose_rows
        procedure, nopass :: load_column
        procedure, nopass :: load_rows
        procedure, nopass :: gather_rows
        procedure, nopass :: all_finite
    end type kernel_set

    ! Few enough rows that their cache lines last from one column to the next.
    integer, parameter :: strip = 32
    ! Long rows read side by side, which share the loads and stores of their sums.
    integer, parameter :: together = 8

    interface
        !> Start loading `count` elements from `offset` on. The processor does not foresee them
        !> when reading alternates with arithmetic, and a pass then takes up to twice as long.
        pure subroutine prefetch(array, offset, count) bind(c, name="nagreg_prefetch")
            import :: c_double, c_int, c_int64_t
            implicit none (type, external)
            real(c_double), intent(in) :: array(*)
            integer(c_int64_t), value, intent(in) :: offset
            integer(c_int), value, intent(in) :: count
        end subroutine prefetch
    end interface

contains

    pure real(wp) function dot(n, x, y)
        integer, intent(in) :: n
        real(wp), intent(in) :: x(n), y(n)

        dot = dot_product(x, y)
    end function dot

    !> y = y + alpha x
    pure subroutine add_multiple(n, alpha, x, y)
        integer, intent(in) :: n
        real(wp), intent(in) :: alpha, x(n)
        real(wp), intent(inout) :: y(n)

        y = y + alpha * x
    end subroutine add_multiple

    !> y = y + alpha A x
    pure subroutine add_product(m, n, alpha, a, lda, x, y)
        integer, intent(in) :: m, n, lda
        real(wp), intent(in) :: alpha, a(lda, *), x(n)
        real(wp), intent(inout) :: y(m)

        real(wp) :: c(4)
        integer :: j

        do j = 1, n - 3, 4
            c = alpha * x(j:j + 3)
            y = y + c(1) * a(:m, j) + c(2) * a(:m, j + 1) + c(3) * a(:m, j + 2) &
                + c(4) * a(:m, j + 3)
        end do
        do j = n - mod(n, 4) + 1, n
            y = y + (alpha * x(j)) * a(:m, j)
        end do
    end subroutine add_product

    !> y = y + A' x
    pure subroutine add_transposed_product(m, n, a, lda, x, y)
        integer, intent(in) :: m, n, lda
        real(wp), intent(in) :: a(lda, *), x(m)
        real(wp), intent(inout) :: y(n)

        real(wp) :: s1, s2, s3, s4
        integer :: i, j

        do j = 1, n - 3, 4
            s1 = 0; s2 = 0; s3 = 0; s4 = 0
            do i = 1, m
                s1 = s1 + a(i, j) * x(i)
                s2 = s2 + a(i, j + 1) * x(i)
                s3 = s3 + a(i, j + 2) * x(i)
                s4 = s4 + a(i, j + 3) * x(i)
            end do
            y(j:j + 3) = y(j:j + 3) + [s1, s2, s3, s4]
        end do
        do j = n - mod(n, 4) + 1, n
            y(j) = y(j) + dot_product(a(:m, j), x)
        end do
    end subroutine add_transposed_product

    !> y(j) = sum of (A(i,j) - shift(j)) x(i) over `m` rows, for columns `first` to `last` of A.
    pure subroutine shifted_products(m, first, last, a, lda, row_major, shift, x, y)
        integer, intent(in) :: m, first, last, lda
        logical, intent(in) :: row_major
        real(wp), intent(in) :: a(lda, *), shift(*), x(m)
        real(wp), intent(inout) :: y(*)

        real(wp) :: total
        integer :: i, j, k

        if (.not. row_major) then
            do j = first, last
                y(j) = sum((a(:m, j) - shift(j)) * x)
            end do
            return
        end if
        y(first:last) = 0
        do i = 1, m - together + 1, together
            do j = first, last
                total = y(j)
                !GCC$ unroll 8
                do k = 0, together - 1
                    total = total + (a(j, i + k) - shift(j)) * x(i + k)
                end do
                y(j) = total
            end do
        end do
        do i = m - mod(m, together) + 1, m
            y(first:last) = y(first:last) + (a(first:last, i) - shift(first:last)) * x(i)
        end do
    end subroutine shifted_products

    !> For the same columns, with z = (A(i,j) - shift(j)) factor(j) x(i): sums of z x(i) and z^2.
    !> With `skips`, a row whose x is 0 counts for nothing, even if it overflows.
    pure subroutine shifted_squares(m, first, last, a, lda, row_major, shift, factor, x, skips, &
                                    totals, squares)
        integer, intent(in) :: m, first, last, lda
        logical, intent(in) :: row_major, skips
        real(wp), intent(in) :: a(lda, *), shift(*), factor(*), x(m)
        real(wp), intent(inout) :: totals(*), squares(*)

        real(wp) :: z, least, total, square
        integer :: i, j, k, done

        least = merge(0, -1, skips)
        totals(first:last) = 0
        squares(first:last) = 0
        if (row_major) then
            done = merge(m - mod(m, together), 0, all(x > least))
            do i = 1, done, together
                do j = first, last
                    total = totals(j)
                    square = squares(j)
                    !GCC$ unroll 8
                    do k = 0, together - 1
                        z = ((a(j, i + k) - shift(j)) * factor(j)) * x(i + k)
                        total = total + z * x(i + k)
                        square = square + z**2
                    end do
                    totals(j) = total
                    squares(j) = square
                end do
            end do
            do i = done + 1, m
                do j = first, merge(last, 0, x(i) > least)
                    z = ((a(j, i) - shift(j)) * factor(j)) * x(i)
                    totals(j) = totals(j) + z * x(i)
                    squares(j) = squares(j) + z**2
                end do
            end do
        else
            do j = first, last
                do i = 1, m
                    z = ((a(i, j) - shift(j)) * factor(j)) * x(i)
                    z = merge(z, 0.0_wp, x(i) > least)
                    totals(j) = totals(j) + z * x(i)
                    squares(j) = squares(j) + z**2
                end do
            end do
        end if
    end subroutine shifted_squares

    !> y = A x and y_bound = |A| x_bound, which carries a bound on the error of x over to y.
    pure subroutine bounded_product(m, n, a, lda, x, x_bound, y, y_bound)
        integer, intent(in) :: m, n, lda
        real(wp), intent(in) :: a(lda, *), x(n), x_bound(n)
        real(wp), intent(out) :: y(m), y_bound(m)

        integer :: i, j

        y = 0
        y_bound = 0
        do j = 1, n - 1, 2
            do i = 1, m
                y(i) = y(i) + a(i, j) * x(j) + a(i, j + 1) * x(j + 1)
                y_bound(i) = y_bound(i) + abs(a(i, j)) * x_bound(j) &
                             + abs(a(i, j + 1)) * x_bound(j + 1)
            end do
        end do
        if (mod(n, 2) == 0) return
        y = y + a(:m, n) * x(n)
        y_bound = y_bound + abs(a(:m, n)) * x_bound(n)
    end subroutine bounded_product

    !> y = y + A' x and y_bound = y_bound + |A|' x_bound
    pure subroutine add_bounded_transposed_product(m, n, a, lda, x, x_bound, y, y_bound)
        integer, intent(in) :: m, n, lda
        real(wp), intent(in) :: a(lda, *), x(m), x_bound(m)
        real(wp), intent(inout) :: y(n), y_bound(n)

        real(wp) :: sums(4), bounds(4)
        integer :: i, j, k

        ! Eight sums hide the delay of each addition.
        do j = 1, n - 3, 4
            sums = 0
            bounds = 0
            do i = 1, m
                !GCC$ unroll 4
                do k = 1, 4
                    sums(k) = sums(k) + a(i, j + k - 1) * x(i)
                    bounds(k) = bounds(k) + abs(a(i, j + k - 1)) * x_bound(i)
                end do
            end do
            y(j:j + 3) = y(j:j + 3) + sums
            y_bound(j:j + 3) = y_bound(j:j + 3) + bounds
        end do
        do j = n - mod(n, 4) + 1, n, 2
            k = min(j + 1, n)
            sums = 0
            bounds = 0
            do i = 1, m
                sums(:2) = sums(:2) + [a(i, j), a(i, k)] * x(i)
                bounds(:2) = bounds(:2) + abs([a(i, j), a(i, k)]) * x_bound(i)
            end do
            y(j:k) = y(j:k) + sums(:k - j + 1)
            y_bound(j:k) = y_bound(j:k) + bounds(:k - j + 1)
        end do
    end subroutine add_bounded_transposed_product

    !> A = A T for upper triangular T, on `m` rows rounded up to a multiple of `strip`.
    !>
    !> Whole strips give a row the same rounding errors wherever it lies in A.
    pure subroutine multiply_by_triangle(m, n, a, lda, t)
        integer, intent(in) :: m, n, lda
        real(wp), intent(inout) :: a(lda, *)
        real(wp), intent(in) :: t(n, n)

        integer :: rows, i, j, k

        rows = (m + strip - 1) / strip * strip
        ! Two columns at a time share their loads, and take in four others for each store.
        do j = n, 2, -2
            !$omp simd
            do i = 1, rows
                a(i, j) = a(i, j) * t(j, j) + a(i, j - 1) * t(j - 1, j)
                a(i, j - 1) = a(i, j - 1) * t(j - 1, j - 1)
            end do
            do k = 1, j - 5, 4
                !$omp simd
                do i = 1, rows
                    a(i, j) = a(i, j) + a(i, k) * t(k, j) + a(i, k + 1) * t(k + 1, j) &
                              + a(i, k + 2) * t(k + 2, j) + a(i, k + 3) * t(k + 3, j)
                    a(i, j - 1) = a(i, j - 1) + a(i, k) * t(k, j - 1) &
                                  + a(i, k + 1) * t(k + 1, j - 1) + a(i, k + 2) * t(k + 2, j - 1) &
                                  + a(i, k + 3) * t(k + 3, j - 1)
                end do
            end do
            do k = j - 1 - mod(j - 2, 4), j - 2
                !$omp simd
                do i = 1, rows
                    a(i, j) = a(i, j) + a(i, k) * t(k, j)
                    a(i, j - 1) = a(i, j - 1) + a(i, k) * t(k, j - 1)
                end do
            end do
        end do
        if (mod(n, 2) == 1) a(:m, 1) = a(:m, 1) * t(1, 1)
    end subroutine multiply_by_triangle

    pure subroutine row_norms(m, n, a, lda, norms)
        integer, intent(in) :: m, n, lda
        real(wp), intent(in) :: a(lda, *)
        real(wp), intent(out) :: norms(m)

        integer :: j

        norms = 0
        do j = 1, n
            norms = norms + a(:m, j)**2
        end do
        norms = sqrt(norms)
    end subroutine row_norms

    !> Add the upper triangle of A'B to G, in tiles small enough to stay in AVX2's 16 registers.
    pure subroutine add_cross_products(m, n, a, lda, b, ldb, g, ldg)
        integer, intent(in) :: m, n, lda, ldb, ldg
        real(wp), intent(in) :: a(lda, *), b(ldb, *)
        real(wp), intent(inout) :: g(ldg, *)

        real(wp) :: tile(3, 3)
        integer :: i, j, k, l, row, left(3), right(3)

        do j = 1, n, 3
            ! A tile that overhangs the matrix repeats the last column.
            right = min(j + [0, 1, 2], n)
            do i = 1, j, 3
                left = min(i + [0, 1, 2], n)
                tile = 0
                do row = 1, m
                    !GCC$ unroll 3
                    do l = 1, 3
                        !GCC$ unroll 3
                        do k = 1, 3
                            tile(k, l) = tile(k, l) + a(row, left(k)) * b(row, right(l))
                        end do
                    end do
                end do
                do l = j, right(3)
                    do k = i, min(left(3), l)
                        g(k, l) = g(k, l) + tile(k - i + 1, l - j + 1)
                    end do
                end do
            end do
        end do
    end subroutine add_cross_products

    !> B = diag(factors) A
    pure subroutine scale_rows(m, n, factors, a, lda, b, ldb)
        integer, intent(in) :: m, n, lda, ldb
        real(wp), intent(in) :: factors(m), a(lda, *)
        real(wp), intent(inout) :: b(ldb, *)

        integer :: j

        do j = 1, n
            b(:m, j) = factors * a(:m, j)
        end do
    end subroutine scale_rows

    !> Copy `n` columns, from column `left` on, of `m` rows that are stored row by row.
    pure subroutine transpose_rows(m, left, n, source, lds, block, ldb)
        integer, intent(in) :: m, left, n, lds, ldb
        real(wp), intent(in) :: source(lds, *)
        real(wp), intent(inout) :: block(ldb, *)

        integer :: i, j

        ! Eight rows fill a cache line of each column.
        do i = 1, m - 7, 8
            do j = 1, n
                block(i:i + 7, j) = source(left - 1 + j, i:i + 7)
            end do
        end do
        do i = m - mod(m, 8) + 1, m
            block(i, :n) = source(left:left - 1 + n, i)
        end do
    end subroutine transpose_rows

    !> The parentheses keep the shift exact where the values lie near it.
    pure subroutine load_column(m, source, shift, factor, column)
        integer, intent(in) :: m
        real(wp), intent(in) :: source(m), shift, factor
        real(wp), intent(out) :: column(m)

        call prefetch(source, int(m, c_int64_t), min(m, 8 * strip))
        column = (source - shift) * factor
    end subroutine load_column

    !> `load_column` for the chosen columns of `m` rows that are stored row by row.
    pure subroutine load_rows(m, n, source, lds, columns, shift, factor, block, ldb)
        integer, intent(in) :: m, n, lds, ldb, columns(n)
        real(wp), intent(in) :: source(lds, *), shift(n), factor(n)
        real(wp), intent(inout) :: block(ldb, *)

        ! A length that the compiler knows is a quarter faster.
        integer, parameter :: group = 16
        integer(c_int64_t) :: ahead
        integer :: first, i, j

        ahead = int(lds, c_int64_t) * max(strip, 512 / lds)
        do first = 1, m - group + 1, group
            do j = 1, n
                ! A few lines at a time: the processor drops most of a long burst.
                if (mod(j, 2) == 1) then
                    call prefetch(source(1, first), ahead + group * (j - 1), 2 * group)
                end if
                !$omp simd
                do i = first, first + group - 1
                    block(i, j) = (source(columns(j), i) - shift(j)) * factor(j)
                end do
            end do
        end do
        do i = m - mod(m, group) + 1, m
            block(i, :n) = (source(columns, i) - shift) * factor
        end do
    end subroutine load_rows

    !> `load_rows` for the listed `rows`.
    pure subroutine gather_rows(m, n, source, lds, rows, columns, shift, factor, block, ldb)
        integer, intent(in) :: m, n, lds, ldb, rows(m), columns(n)
        real(wp), intent(in) :: source(lds, *), shift(n), factor(n)
        real(wp), intent(inout) :: block(ldb, *)

        integer, parameter :: group = 8
        integer :: first, fetched, i, j

        do first = 1, m - group + 1, group
            fetched = 0
            do j = 1, n
                do while (fetched * n < j * group)
                    call prefetch(source(1, rows(min(first + 2 * group + fetched, m))), &
                                  0_c_int64_t, min(lds, strip) + 7)
                    fetched = fetched + 1
                end do
                !GCC$ unroll 8
                do i = first, first + group - 1
                    block(i, j) = (source(columns(j), rows(i)) - shift(j)) * factor(j)
                end do
            end do
        end do
        do i = m - mod(m, group) + 1, m
            block(i, :n) = (source(columns, rows(i)) - shift) * factor
        end do
    end subroutine gather_rows

    pure logical function all_finite(n, x)
        integer, intent(in) :: n
        real(wp), intent(in) :: x(n)

        all_finite = count(abs(x) <= huge(x)) == n
    end function all_finite
end module nagreg_vector_kernels
