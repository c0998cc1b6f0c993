!> Reading the caller's matrix by blocks of rows, with a chance to interrupt between them.
module nagreg_bounded_rows
    use nagreg_bounded_dispatch, only: bounded_kernel_set, bounded_kernels
    use nagreg_kinds, only: wp
    use nagreg_matrix_view, only: matrix_view
    use nagreg_observer, only: observer_type
    use nagreg_status, only: status_type
    use nagreg_threads, only: segment_count
    implicit none (type, external)
    private
    public :: copy_matrix, load_rows, rows_per_call, pass_segments

    !> The most columns for which our kernels on OpenMP threads beat threaded BLAS.
    integer, parameter, public :: slim = 128

    !> Multiply-adds that one call of BLAS may take before Ctrl-C gets its next chance.
    real(wp), parameter :: operations_per_call = 4e9_wp

contains

    subroutine copy_matrix(matrix, copy, observer, status)
        type(matrix_view), intent(in) :: matrix
        real(wp), intent(out) :: copy(matrix%rows, matrix%columns)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        ! In multiply-adds, for an element whose page has not been touched yet.
        real(wp), parameter :: cost = 500
        integer :: m, n, stride, done

        m = matrix%rows
        n = matrix%columns
        if (m == 0 .or. n == 0) return
        stride = rows_per_call(cost * merge(n, m, matrix%row_major))
        do done = 0, merge(m, n, matrix%row_major) - 1, stride
            if (done > 0) call observer%poll(status)
            if (status%failed()) return
            if (matrix%row_major) then
                call load_rows(matrix, done + 1, min(stride, m - done), copy(done + 1, 1), m)
            else
                call copy_columns(done + 1, done + min(stride, n - done))
            end if
        end do

    contains

        subroutine copy_columns(first, last)
            integer, intent(in) :: first, last

            copy(:, first:last) = matrix%stored(:m, first:last)
        end subroutine copy_columns
    end subroutine copy_matrix

    !> Copy `count` rows of a matrix, from row `first` on.
    subroutine load_rows(matrix, first, count, block, ldb)
        type(matrix_view), intent(in) :: matrix
        integer, intent(in) :: first, count, ldb
        real(wp), intent(inout) :: block(ldb, *)

        class(bounded_kernel_set), pointer :: kernels

        if (matrix%row_major) then
            kernels => bounded_kernels()
            call kernels%transpose_rows(count, matrix%columns, matrix%stored(:, first:), &
                                        size(matrix%stored, 1), block, ldb)
        else
            block(:count, :matrix%columns) = matrix%stored(first:first - 1 + count, :)
        end if
    end subroutine load_rows

    !> The segments of rows that threads share in a pass over `matrix`. One leaves it to BLAS.
    pure integer function pass_segments(matrix)
        type(matrix_view), intent(in) :: matrix

        pass_segments = 1
        if (matrix%columns <= slim) pass_segments = segment_count(matrix%rows)
    end function pass_segments

    !> How many rows to give BLAS at a time, if each costs `operations` multiply-adds.
    pure integer function rows_per_call(operations)
        real(wp), intent(in) :: operations

        rows_per_call = int(max(8.0_wp, operations_per_call / max(operations, 1e3_wp)))
    end function rows_per_call
end module nagreg_bounded_rows
