!> G = A'A, read from A in place.
module nagreg_gram_matrix
    use nagreg_blas_lapack, only: dgemm, dsyrk
    use nagreg_kinds, only: wp
    use nagreg_matrix_view, only: matrix_view
    use nagreg_observer, only: observer_type
    use nagreg_row_reduction, only: rows_per_call
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: form_gram

contains

    !> Fill both triangles of the leading part of `gram`.
    subroutine form_gram(a, gram, observer, status)
        type(matrix_view), intent(in) :: a
        real(wp), intent(inout), contiguous :: gram(:, :)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        call multiply(a%stored, size(a%stored, 1), size(gram, 1))

    contains

        subroutine multiply(stored, lda, ldg)
            integer, intent(in) :: lda, ldg
            real(wp), intent(in) :: stored(lda, *)

            character :: first, second
            integer :: n, height, done, i, j

            n = a%columns
            first = merge("N", "T", a%row_major)
            second = merge("T", "N", a%row_major)
            ! BLAS has kernels for small products that need no packing, but only in dgemm.
            if (real(n, wp)**2 * a%rows <= 1e6_wp) then
                call dgemm(first, second, n, n, a%rows, 1.0_wp, stored, lda, stored, lda, 0.0_wp, &
                           gram, ldg)
                return
            end if
            height = rows_per_call(real(n, wp)**2 / 2)
            do done = 0, a%rows - 1, height
                call observer%poll(status)
                if (status%failed()) return
                i = merge(1, done + 1, a%row_major)
                j = merge(done + 1, 1, a%row_major)
                call dsyrk("L", first, n, min(height, a%rows - done), 1.0_wp, stored(i, j), lda, &
                           merge(0.0_wp, 1.0_wp, done == 0), gram, ldg)
            end do
            call mirror(n, gram)
        end subroutine multiply
    end subroutine form_gram

    pure subroutine mirror(n, gram)
        integer, intent(in) :: n
        real(wp), intent(inout), contiguous :: gram(:, :)

        integer, parameter :: tile = 32
        integer :: first, i, j

        do first = 1, n, tile
            do j = first + 1, n
                do i = first, min(first + tile, j) - 1
                    gram(i, j) = gram(j, i)
                end do
            end do
        end do
    end subroutine mirror
end module nagreg_gram_matrix
