!> The design as the solvers see it: only through the operations (Q2) of docs/methods.md.
!>
!> Each takes one block of rows, so that a pass can do all its work on a block while that is in
!> cache. A vector along the rows starts at the block's first row.
!>
!> There are two kinds. The dense kind has only full columns. The sparse kind has a `sparse` part
!> after them, which adds its share to each operation.
module nagreg_quantile_matrix
    use nagreg_cross_products, only: add_gram
    use nagreg_kinds, only: int64, wp
    use nagreg_memory, only: check_allocation, reserve
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_sparse_part, only: sparse_part
    use nagreg_row_blocks, only: block_rows, block_stride, plan_rows, row_plan, slim_limit
    use nagreg_status, only: status_type
    use nagreg_vector_dispatch, only: vector_kernel_set, vector_kernels
    implicit none (type, external)
    private

    type, public :: matrix_type
        integer :: rows = 0, columns = 0
        type(row_plan) :: plan
        !> The full columns, by (row within a block, column, block).
        real(wp), allocatable :: x(:, :, :)
        type(sparse_part), allocatable :: sparse
        class(vector_kernel_set), pointer, private :: kernels => null()
    contains
        procedure, non_overridable :: make_rows, add_product, bounded_product, copy_row, row_norms
        procedure, non_overridable :: add_transposed_product, add_bounded_transposed_product
        procedure, non_overridable :: take_rows, scale_rows, make_gram, add_to_gram, core
        procedure, non_overridable :: count_sparse_part, list_row
    end type matrix_type

contains

    subroutine make_rows(self, rows, columns, status)
        class(matrix_type), intent(inout) :: self
        integer, intent(in) :: rows, columns
        type(status_type), intent(inout) :: status

        self%rows = rows
        self%columns = columns
        self%plan = plan_rows(rows, columns)
        self%kernels => vector_kernels()
        call reserve(self%x, block_stride, columns, self%plan%blocks, status)
    end subroutine make_rows

    !> Become the listed `rows` of `source`.
    subroutine take_rows(self, source, rows, status)
        class(matrix_type), intent(inout) :: self
        class(matrix_type), intent(in) :: source
        integer, intent(in) :: rows(:)
        type(status_type), intent(inout) :: status

        integer :: i, stat

        call self%make_rows(size(rows), size(source%x, 2), status)
        if (status%failed()) return
        do i = 1, size(rows)
            call source%copy_row(rows(i), &
                                 self%x(mod(i - 1, block_rows) + 1, :, (i - 1) / block_rows + 1))
        end do
        if (.not. allocated(source%sparse)) return
        allocate (self%sparse, stat=stat)
        call check_allocation(stat, 0_int64, status)
        if (status%failed()) return
        call self%sparse%take_rows(source%sparse, rows, status)
        call self%count_sparse_part()
    end subroutine take_rows

    !> Once there is a sparse part, count its columns in and plan the passes for it.
    subroutine count_sparse_part(self)
        class(matrix_type), intent(inout) :: self

        self%columns = self%sparse%core + self%sparse%groups
        self%plan = plan_rows(self%rows, self%sparse%core)
        ! Each segment has sums for every column, and adding them up must cost little beside it.
        self%plan%segments = min(self%plan%segments, 2 * max(1, self%rows / 64 / self%columns))
        self%plan%threads = min(self%plan%threads, self%plan%segments)
    end subroutine count_sparse_part

    !> The number of columns that are not groups.
    pure integer function core(self)
        class(matrix_type), intent(in) :: self

        core = self%columns
        if (allocated(self%sparse)) core = self%sparse%core
    end function core

    subroutine scale_rows(self, factors)
        class(matrix_type), intent(inout) :: self
        real(wp), intent(in) :: factors(self%rows)

        integer :: block, j

        do block = 1, self%plan%blocks
            associate (m => self%plan%rows_in(block), before => (block - 1) * block_rows)
                do j = 1, size(self%x, 2)
                    self%x(:m, j, block) = self%x(:m, j, block) * factors(before + 1:before + m)
                end do
            end associate
        end do
        if (allocated(self%sparse)) call self%sparse%scale_rows(factors)
    end subroutine scale_rows

    !> y = y + alpha X v
    subroutine add_product(self, block, alpha, v, y)
        class(matrix_type), intent(in) :: self
        integer, intent(in) :: block
        real(wp), intent(in) :: alpha, v(self%columns)
        real(wp), intent(inout) :: y(*)

        call self%kernels%add_product(self%plan%rows_in(block), size(self%x, 2), alpha, &
                                      self%x(:, :, block), block_stride, v, y)
        if (allocated(self%sparse)) call self%sparse%add_product( &
            (block - 1) * block_rows, self%plan%rows_in(block), alpha, v, y)
    end subroutine add_product

    !> y = X v and y_bound = |X| v_bound, which carries a bound on the error of v over to y.
    subroutine bounded_product(self, block, v, v_bound, y, y_bound)
        class(matrix_type), intent(in) :: self
        integer, intent(in) :: block
        real(wp), intent(in) :: v(self%columns), v_bound(self%columns)
        real(wp), intent(inout) :: y(*), y_bound(*)

        call self%kernels%bounded_product(self%plan%rows_in(block), size(self%x, 2), &
            self%x(:, :, block), block_stride, v, v_bound, y, y_bound)
        if (allocated(self%sparse)) call self%sparse%add_bounded_product( &
            (block - 1) * block_rows, self%plan%rows_in(block), v, v_bound, y, y_bound)
    end subroutine bounded_product

    !> y = y + X'v
    subroutine add_transposed_product(self, block, v, y)
        class(matrix_type), intent(in) :: self
        integer, intent(in) :: block
        real(wp), intent(in) :: v(*)
        real(wp), intent(inout) :: y(self%columns)

        call self%kernels%add_transposed_product(self%plan%rows_in(block), size(self%x, 2), &
                                                 self%x(:, :, block), block_stride, v, y)
        if (allocated(self%sparse)) call self%sparse%add_transposed_product( &
            (block - 1) * block_rows, self%plan%rows_in(block), v, y)
    end subroutine add_transposed_product

    !> y = y + X'v and y_bound = y_bound + |X|'v_bound
    subroutine add_bounded_transposed_product(self, block, v, v_bound, y, y_bound)
        class(matrix_type), intent(in) :: self
        integer, intent(in) :: block
        real(wp), intent(in) :: v(*), v_bound(*)
        real(wp), intent(inout) :: y(self%columns), y_bound(self%columns)

        call self%kernels%add_bounded_transposed_product(self%plan%rows_in(block), &
            size(self%x, 2), self%x(:, :, block), block_stride, v, v_bound, y, y_bound)
        if (allocated(self%sparse)) call self%sparse%add_bounded_transposed_product( &
            (block - 1) * block_rows, self%plan%rows_in(block), v, v_bound, y, y_bound)
    end subroutine add_bounded_transposed_product

    !> Make `gram` a matrix of zeros in the shape of X'DX.
    subroutine make_gram(self, gram, status)
        class(matrix_type), intent(in) :: self
        type(gram_type), intent(out) :: gram
        type(status_type), intent(inout) :: status

        if (allocated(self%sparse)) then
            call gram%create(self%sparse%core, status, self%sparse%border_starts, &
                             self%sparse%border_column)
        else
            call gram%create(self%columns, status)
        end if
    end subroutine make_gram

    !> Add X'DX, where D has the squares of `root_d`. `work` has room for a block of x.
    subroutine add_to_gram(self, block, root_d, gram, work)
        class(matrix_type), intent(in) :: self
        integer, intent(in) :: block
        real(wp), intent(in) :: root_d(*)
        type(gram_type), intent(inout) :: gram
        real(wp), intent(inout) :: work(block_stride, *)

        associate (m => self%plan%rows_in(block), k => size(self%x, 2), ld => block_stride)
            call self%kernels%scale_rows(m, k, root_d, self%x(:, :, block), ld, work, ld)
            call add_gram(m, k, work, ld, gram%dense, size(gram%dense, 1), &
                          row_plan(uses_blas=k > slim_limit))
        end associate
        if (allocated(self%sparse)) call self%sparse%add_to_gram( &
            (block - 1) * block_rows, self%plan%rows_in(block), root_d, work, gram)
    end subroutine add_to_gram

    subroutine row_norms(self, block, norms)
        class(matrix_type), intent(in) :: self
        integer, intent(in) :: block
        real(wp), intent(inout) :: norms(*)

        call self%kernels%row_norms(self%plan%rows_in(block), size(self%x, 2), &
                                    self%x(:, :, block), block_stride, norms)
        if (.not. allocated(self%sparse)) return
        associate (m => self%plan%rows_in(block))
            norms(:m) = norms(:m)**2
            call self%sparse%add_squares((block - 1) * block_rows, m, norms)
            norms(:m) = sqrt(norms(:m))
        end associate
    end subroutine row_norms

    !> The full columns of row i.
    pure subroutine copy_row(self, i, row)
        class(matrix_type), intent(in) :: self
        integer, intent(in) :: i
        real(wp), intent(out) :: row(:)

        row = self%x(mod(i - 1, block_rows) + 1, :, (i - 1) / block_rows + 1)
    end subroutine copy_row

    !> The `count` entries of row i in the core, with their columns.
    pure subroutine list_row(self, i, count, column, value)
        class(matrix_type), intent(in) :: self
        integer, intent(in) :: i
        integer, intent(out) :: count, column(*)
        real(wp), intent(out) :: value(*)

        integer :: k

        count = size(self%x, 2)
        do k = 1, count
            column(k) = k
            value(k) = self%x(mod(i - 1, block_rows) + 1, k, (i - 1) / block_rows + 1)
        end do
        if (.not. allocated(self%sparse)) return
        do k = self%sparse%starts(i), self%sparse%starts(i + 1) - 1
            count = count + 1
            column(count) = self%sparse%column(k)
            value(count) = self%sparse%value(k)
        end do
    end subroutine list_row
end module nagreg_quantile_matrix
