!> G = A'A, read from A in place.
module nagreg_gram_matrix
    use nagreg_blas_lapack, only: dgemm, dsyrk
    use nagreg_bounded_dispatch, only: bounded_kernel_set, bounded_kernels
    use nagreg_cross_products, only: add_gram, add_gram_of_rows
    use nagreg_kinds, only: wp
    use nagreg_matrix_view, only: matrix_view
    use nagreg_observer, only: observer_type
    use nagreg_row_blocks, only: block_rows, plan_pass, row_plan, rows_per_call
    use nagreg_status, only: status_type
    use nagreg_threads, only: narrow_limit
    implicit none (type, external)
    private
    public :: form_gram

    !> The multiply-adds of an A'A that takes less time than starting threads does.
    real(wp), parameter, public :: small_product = 1e6_wp

contains

    !> Fill both triangles of the leading part of `gram`.
    subroutine form_gram(a, avoid_blas, gram, observer, status)
        type(matrix_view), intent(in) :: a
        !> For callers that go on with OpenMP: BLAS's threads stay busy for a while after a call.
        logical, intent(in) :: avoid_blas
        real(wp), intent(inout), contiguous :: gram(:, :)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(row_plan) :: plan

        plan = plan_pass(a%rows, a%columns, block_rows, real(a%columns, wp)**2 / 4 * a%rows)
        if (avoid_blas .or. plan%segments > 1 .or. a%is_sparse()) then
            plan%uses_blas = .false.
            gram(:a%columns, :a%columns) = 0
            call add_gram_of_rows(a, plan, gram(:, :a%columns), observer, status)
            call mirror(a%columns, gram, observer, status)
        else
            call multiply(a, a%stored, size(a%stored, 1), gram, observer, status)
        end if
    end subroutine form_gram

    subroutine multiply(a, stored, lda, gram, observer, status)
        type(matrix_view), intent(in) :: a
        integer, intent(in) :: lda
        real(wp), intent(in) :: stored(lda, *)
        real(wp), intent(inout), contiguous :: gram(:, :)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        class(bounded_kernel_set), pointer :: kernels
        character :: first, second
        integer :: n, height, done, i, j

        n = a%columns
        first = merge("N", "T", a%row_major)
        second = merge("T", "N", a%row_major)
        ! dsyrk spends much of a small product on packing it. dgemm has kernels that do not.
        if (real(n, wp)**2 * a%rows <= small_product) then
            if (a%row_major .and. n >= 8) then
                kernels => bounded_kernels()
                call kernels%multiply_rows(a%rows, n, stored, lda, gram, size(gram, 1))
            else if (.not. a%row_major .and. n <= narrow_limit) then
                gram(:n, :n) = 0
                call add_gram(a%rows, n, stored, lda, gram, size(gram, 1))
                call mirror(n, gram, observer, status)
            else
                call dgemm(first, second, n, n, a%rows, 1.0_wp, stored, lda, stored, lda, 0.0_wp, &
                           gram, size(gram, 1))
            end if
            return
        end if
        height = rows_per_call(real(n, wp)**2 / 2)
        do done = 0, a%rows - 1, height
            call observer%poll(status)
            if (status%failed()) return
            i = merge(1, done + 1, a%row_major)
            j = merge(done + 1, 1, a%row_major)
            call dsyrk("U", first, n, min(height, a%rows - done), 1.0_wp, stored(i, j), lda, &
                       merge(0.0_wp, 1.0_wp, done == 0), gram, size(gram, 1))
        end do
        call mirror(n, gram, observer, status)
    end subroutine multiply

    !> Copy the upper triangle to the lower.
    subroutine mirror(n, gram, observer, status)
        integer, intent(in) :: n
        real(wp), intent(inout), contiguous :: gram(:, :)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer, parameter :: strip = 16
        integer :: first, i, j

        do first = 1, n, strip
            call observer%poll(status)
            if (status%failed()) return
            do j = 1, min(first + strip - 1, n)
                do i = max(first, j + 1), min(first + strip - 1, n)
                    gram(i, j) = gram(j, i)
                end do
            end do
        end do
    end subroutine mirror
end module nagreg_gram_matrix
