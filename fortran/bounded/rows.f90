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

        ! In multiply-adds, the cost of an element whose page has not been touched yet. The first
        ! touch of a column may clear a whole huge page.
        real(wp), parameter :: cost = 300
        integer, parameter :: huge_page = 2**18
        integer :: m, n, width, height, left, done

        m = matrix%rows
        n = matrix%columns
        if (m == 0 .or. n == 0) return
        width = min(n, rows_per_call(cost * min(m, huge_page)))
        height = rows_per_call(cost * width)
        do left = 0, n - 1, width
            do done = 0, m - 1, height
                if (left > 0 .or. done > 0) call observer%poll(status)
                if (status%failed()) return
                call load_tile(matrix, done + 1, min(height, m - done), left + 1, &
                               min(width, n - left), copy(done + 1, left + 1), m)
            end do
        end do
    end subroutine copy_matrix

    !> Copy `count` rows of a matrix, from row `first` on.
    subroutine load_rows(matrix, first, count, block, ldb)
        type(matrix_view), intent(in) :: matrix
        integer, intent(in) :: first, count, ldb
        real(wp), intent(inout) :: block(ldb, *)

        if (matrix%columns > 0) call load_tile(matrix, first, count, 1, matrix%columns, block, ldb)
    end subroutine load_rows

    subroutine load_tile(matrix, top, height, left, width, tile, ldt)
        type(matrix_view), intent(in) :: matrix
        integer, intent(in) :: top, height, left, width, ldt
        real(wp), intent(inout) :: tile(ldt, *)

        call load_stored(matrix%stored, size(matrix%stored, 1))

    contains

        subroutine load_stored(stored, ld)
            integer, intent(in) :: ld
            real(wp), intent(in) :: stored(ld, *)

            class(bounded_kernel_set), pointer :: kernels

            if (matrix%row_major) then
                kernels => bounded_kernels()
                call kernels%transpose_rows(height, width, stored(left, top), ld, tile, ldt)
            else
                tile(:height, :width) = stored(top:top - 1 + height, left:left - 1 + width)
            end if
        end subroutine load_stored
    end subroutine load_tile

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
