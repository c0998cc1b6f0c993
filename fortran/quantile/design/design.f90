!> The caller's data, read in place and turned into working coordinates a block at a time.
module nagreg_quantile_design
    use nagreg_blas_lapack, only: dtrmm
    use nagreg_kinds, only: wp
    use nagreg_matrix_view, only: matrix_view
    use nagreg_observer, only: observer_type
    use nagreg_quantile_coordinates, only: coordinates_type
    use nagreg_quantile_lp, only: lp_type
    use nagreg_row_blocks, only: block_rows, block_stride, plan_rows, row_plan, slim_limit
    use nagreg_row_pass, only: block_task, pass_over_rows, row_block, row_source
    use nagreg_status, only: status_type
    use nagreg_vector_dispatch, only: vector_kernel_set, vector_kernels
    implicit none (type, external)
    private
    public :: block_task, row_block, multiply_rows

    !> Groups of identical rows: each row's, or 0 if it has no weight, and the first row of each.
    type, public :: duplicates_type
        integer, allocatable :: group(:), leaders(:)
    end type duplicates_type

    type, public, extends(row_source) :: design_type
        type(matrix_view) :: x
        real(wp), pointer, contiguous :: y(:) => null()
        !> Null if there are none.
        real(wp), pointer, contiguous :: weights(:) => null()
        type(coordinates_type), pointer :: coordinates => null()
        !> The rows whose weight is not zero.
        integer :: used_rows = 0
        !> For each row, sqrt(x' inverse(X'X) x): how far an error in a fit moves it there.
        !> Null unless the problem is large enough to preprocess.
        real(wp), pointer, contiguous :: root_leverage(:) => null()
        !> Null unless few of the rows are distinct.
        type(duplicates_type), pointer :: duplicates => null()
        !> Rows in earlier chunks, so that each chunk gets noise of its own.
        integer :: rows_before = 0
        !> Every positive weight counts as 1, for the choice of columns.
        logical :: ignores_weights = .false.
        !> A resample may lack a direction that the data have.
        logical :: is_resample = .false.
        !> A fit to all rows is to return its `slopes`.
        logical :: keeps_slopes = .false.
    contains
        procedure :: is_sparse
        procedure :: weight
        procedure :: weigh
        procedure :: plan
        procedure :: load
        procedure :: block_product
        procedure :: visit_rows
        procedure :: gather
    end type design_type

    type, extends(block_task) :: gather_task
        class(design_type), pointer :: design => null()
        type(lp_type), pointer :: lp => null()
        integer, pointer, contiguous :: rows(:) => null()
        real(wp), pointer, contiguous :: boost(:) => null()
    contains
        procedure :: visit => gather_block
    end type gather_task

contains

    !> The sparse kind reads no x, but the rows that its coordinates keep.
    pure logical function is_sparse(self)
        class(design_type), intent(in) :: self

        is_sparse = allocated(self%coordinates%kept_rows)
    end function is_sparse

    !> The working weight of a row.
    elemental real(wp) function weight(self, row)
        class(design_type), intent(in) :: self
        integer, intent(in) :: row

        weight = 1
        if (associated(self%weights)) weight = self%weights(row) * self%coordinates%weight_factor
        if (self%ignores_weights .and. associated(self%weights)) then
            weight = merge(1, 0, self%weights(row) > 0)
        end if
    end function weight

    !> Multiply a value for each row by the row's working weight.
    pure subroutine weigh(self, y)
        class(design_type), intent(in) :: self
        real(wp), intent(inout) :: y(:)

        if (.not. associated(self%weights)) return
        if (self%ignores_weights) then
            where (self%weights == 0) y = 0
        else
            y = y * (self%weights * self%coordinates%weight_factor)
        end if
    end subroutine weigh

    type(row_plan) function plan(self, jobs)
        class(design_type), intent(in) :: self
        integer, intent(in), optional :: jobs

        plan = plan_rows(self%x%rows, self%coordinates%rank, jobs)
        if (.not. self%is_sparse()) return
        plan = self%coordinates%kept_rows%plan
        plan%columns = 0
    end function plan

    !> The block's rows in working coordinates, not yet multiplied by their weights.
    !> The sparse kind loads no x.
    subroutine load(self, block)
        class(design_type), intent(in) :: self
        type(row_block), intent(inout) :: block

        class(vector_kernel_set), pointer :: kernels
        integer :: lead

        kernels => vector_kernels()
        block%weighted = associated(self%weights)
        associate (c => self%coordinates, k => self%coordinates%rank, m => block%count)
            lead = merge(2, 1, c%centred)
            if (.not. self%is_sparse()) then
                call self%x%load_block(block%first, m, c%column(lead:k), c%shift(lead:k), &
                                       c%factor(lead:k), block%x(:, lead:), block_stride)
                call complete_rows(c, m, block%x)
            end if
            call kernels%load_column(m, self%y(block%first:), c%y_shift, c%y_factor, block%y)
            if (block%weighted .and. self%ignores_weights) then
                block%w(:m) = merge(1, 0, self%weights(block%first:block%last) > 0)
            else if (block%weighted) then
                call kernels%load_column(m, self%weights(block%first:), 0.0_wp, c%weight_factor, &
                                         block%w)
            end if
        end associate
    end subroutine load

    !> y = X v and y_bound = |X| v_bound, on the unweighted rows of a block that is loaded.
    subroutine block_product(self, block, v, v_bound, y, y_bound)
        class(design_type), intent(in) :: self
        type(row_block), intent(in) :: block
        real(wp), intent(in) :: v(self%coordinates%rank), v_bound(self%coordinates%rank)
        real(wp), intent(inout) :: y(block%count), y_bound(block%count)

        class(vector_kernel_set), pointer :: kernels

        if (self%is_sparse()) then
            call self%coordinates%kept_rows%bounded_product(block%number, v, v_bound, y, y_bound)
        else
            kernels => vector_kernels()
            call kernels%bounded_product(block%count, size(v), block%x, block_stride, v, v_bound, &
                                         y, y_bound)
        end if
    end subroutine block_product

    !> Show every block to `task`, by the segments and threads of `plan`.
    subroutine visit_rows(self, plan, task, observer, status)
        class(design_type), intent(in) :: self
        type(row_plan), intent(in) :: plan
        class(block_task), intent(inout) :: task
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        call pass_over_rows(plan, task, observer, status, self)
    end subroutine visit_rows

    !> Make a linear program of the listed rows, with their weights times `boost` if it is given.
    subroutine gather(self, rows, tau, lp, observer, status, boost)
        class(design_type), intent(in), target :: self
        integer, intent(in), contiguous, target :: rows(:)
        real(wp), intent(in) :: tau
        type(lp_type), intent(out), target :: lp
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(in), contiguous, target, optional :: boost(:)

        integer, parameter :: least_shared_segments = 6
        type(row_plan) :: whole
        type(gather_task) :: task

        if (self%is_sparse()) then
            call lp%create_from(self%coordinates%kept_rows, rows, tau, status)
        else
            call lp%create(size(rows), self%coordinates%rank, tau, status)
        end if
        if (status%failed()) return
        if (allocated(self%coordinates%order)) lp%order => self%coordinates%order
        lp%roundoff = self%coordinates%roundoff()
        lp%keeps_slopes = self%keeps_slopes
        lp%has_intercept = self%coordinates%centred
        ! Threads that a pass over all rows has woken are worth using on fewer rows too.
        whole = self%plan()
        if (lp%plan%segments >= least_shared_segments) then
            lp%plan%threads = min(whole%threads, lp%plan%segments)
        end if
        task%design => self
        task%lp => lp
        task%rows => rows
        if (present(boost)) task%boost => boost
        call pass_over_rows(lp%plan, task, observer, status)
        if (status%failed() .or. .not. self%is_sparse()) return
        if (associated(self%weights) .or. present(boost)) call lp%scale_rows(lp%weight)
    end subroutine gather

    subroutine gather_block(self, block)
        class(gather_task), intent(inout) :: self
        type(row_block), intent(inout) :: block

        integer :: i, j, lead

        associate (design => self%design, c => self%design%coordinates, rows => self%rows, &
                   k => self%design%coordinates%rank, lp => self%lp, w => self%lp%weight, &
                   first => block%first, last => block%last, m => block%count, b => block%number)
            w(first:last) = 1
            do i = first, merge(last, 0, associated(design%weights))
                w(i) = weight(design, rows(i))
            end do
            if (associated(self%boost)) w(first:last) = w(first:last) * self%boost(first:last)
            call gather_response(m, design%y, rows(first:), c%y_shift, c%y_factor, w(first:), &
                                 lp%y(first:))
            if (design%is_sparse()) return
            lead = merge(2, 1, c%centred)
            call design%x%gather_block(rows(first:last), c%column(lead:k), c%shift(lead:k), &
                                       c%factor(lead:k), lp%x(:, lead:, b), block_stride)
            call complete_rows(c, m, lp%x(:, :, b))
            if (.not. (associated(design%weights) .or. associated(self%boost))) return
            do j = 1, k
                lp%x(:m, j, b) = lp%x(:m, j, b) * w(first:last)
            end do
        end associate
    end subroutine gather_block

    !> Apart from its caller, so that the loop need not look for overlaps.
    pure subroutine gather_response(m, y, rows, shift, factor, w, weighted)
        integer, intent(in) :: m, rows(m)
        real(wp), intent(in) :: y(*), shift, factor, w(m)
        real(wp), intent(out) :: weighted(m)

        weighted = (y(rows) - shift) * factor * w
    end subroutine gather_response

    !> Add the column of ones to `m` scaled rows, and whiten them.
    subroutine complete_rows(coordinates, m, x)
        type(coordinates_type), intent(in) :: coordinates
        integer, intent(in) :: m
        real(wp), intent(inout) :: x(block_stride, coordinates%rank)

        if (coordinates%centred) x(:m, 1) = 1
        if (allocated(coordinates%whitening)) call multiply_rows(m, x, coordinates%whitening)
    end subroutine complete_rows

    !> Multiply the first `m` rows of a block by an upper triangle.
    subroutine multiply_rows(m, x, triangle)
        integer, intent(in) :: m
        real(wp), intent(in), contiguous :: triangle(:, :)
        real(wp), intent(inout) :: x(block_stride, size(triangle, 1))

        class(vector_kernel_set), pointer :: kernels
        integer :: k

        k = size(triangle, 1)
        x(m + 1:block_rows, :) = 0
        if (k <= slim_limit) then
            kernels => vector_kernels()
            call kernels%multiply_by_triangle(m, k, x, block_stride, triangle)
        else
            call dtrmm("R", "U", "N", "N", block_rows, k, 1.0_wp, triangle, k, x, block_stride)
        end if
    end subroutine multiply_rows
end module nagreg_quantile_design
