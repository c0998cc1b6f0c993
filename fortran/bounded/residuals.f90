!> The residual norm |b - A x| and the dual vector A'(b - A x), in one pass over the caller's A.
module nagreg_bounded_residuals
    use nagreg_blas_lapack, only: dnrm2
    use nagreg_bounded_dispatch, only: bounded_kernel_set, bounded_kernels
    use nagreg_kinds, only: wp
    use nagreg_matrix_view, only: matrix_view
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_status, only: status_type
    use nagreg_threads, only: block_rows
    use nagreg_vector_dispatch, only: vector_kernel_set, vector_kernels
    implicit none (type, external)
    private
    public :: evaluate, evaluate_accurately

contains

    !> In working precision, for data whose squares neither overflow nor underflow.
    subroutine evaluate(a, b, x, rnorm, dual, observer, status)
        type(matrix_view), intent(in) :: a
        real(wp), intent(in) :: b(a%rows), x(a%columns)
        real(wp), intent(out) :: rnorm, dual(a%columns)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        call evaluate_stored(a%stored, size(a%stored, 1))

    contains

        subroutine evaluate_stored(stored, ld)
            integer, intent(in) :: ld
            real(wp), intent(in) :: stored(ld, *)

            integer, parameter :: most_rows = 8 * block_rows
            class(vector_kernel_set), pointer :: kernels
            real(wp) :: residual(most_rows)
            integer :: n, height, done, count

            kernels => vector_kernels()
            n = a%columns
            ! A block of whole rows stays in cache between its two products; columns want length.
            height = most_rows
            if (a%row_major) height = max(4, min(block_rows, 4 * (4096 / n)))
            rnorm = 0
            dual = 0
            do done = 0, a%rows - 1, height
                count = min(height, a%rows - done)
                if (done > 0) call observer%poll(status)
                if (status%failed()) return
                if (a%row_major) then
                    residual(:count) = 0
                    call kernels%add_transposed_product(n, count, stored(1, done + 1), ld, x, &
                                                        residual)
                    residual(:count) = b(done + 1:done + count) - residual(:count)
                    call kernels%add_product(n, count, 1.0_wp, stored(1, done + 1), ld, residual, &
                                             dual)
                else
                    residual(:count) = b(done + 1:done + count)
                    call kernels%add_product(count, n, -1.0_wp, stored(done + 1, 1), ld, x, &
                                             residual)
                    call kernels%add_transposed_product(count, n, stored(done + 1, 1), ld, &
                                                        residual, dual)
                end if
                rnorm = rnorm + kernels%dot(count, residual, residual)
            end do
            rnorm = sqrt(rnorm)
        end subroutine evaluate_stored
    end subroutine evaluate

    !> In extended precision, so that cancellation costs no digits, for A diag(`factors`).
    subroutine evaluate_accurately(a, factors, b, x, rnorm, dual, observer, status)
        type(matrix_view), intent(in) :: a
        real(wp), intent(in) :: factors(a%columns), b(a%rows), x(a%columns)
        real(wp), intent(out) :: rnorm, dual(a%columns)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        class(bounded_kernel_set), pointer :: kernels
        real(wp), allocatable :: block(:, :), dual_low(:), no_shift(:)
        integer, allocatable :: columns(:)
        real(wp) :: residual(block_rows), residual_low(block_rows)
        integer :: n, height, done, count, j

        kernels => bounded_kernels()
        n = a%columns
        height = max(1, min(a%rows, block_rows - 16))
        rnorm = 0
        dual = 0
        call reserve(block, height, n, status)
        call reserve(dual_low, n, status)
        call reserve(no_shift, n, status)
        call reserve(columns, n, status)
        if (status%failed()) return
        dual_low = 0
        no_shift = 0
        do j = 1, n
            columns(j) = j
        end do
        do done = 0, a%rows - 1, height
            count = min(height, a%rows - done)
            call observer%poll(status)
            if (status%failed()) return
            call a%load_block(done + 1, count, columns, no_shift, factors, block, height)
            residual(:count) = b(done + 1:done + count)
            residual_low(:count) = 0
            call kernels%subtract_product_accurately(count, n, block, height, x, residual, &
                                                     residual_low)
            residual(:count) = residual(:count) + residual_low(:count)
            call kernels%add_transposed_accurately(count, n, block, height, residual, dual, &
                                                   dual_low)
            rnorm = hypot(rnorm, dnrm2(count, residual, 1))
        end do
        dual = dual + dual_low
    end subroutine evaluate_accurately
end module nagreg_bounded_residuals
