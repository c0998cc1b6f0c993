!> One pass over the observations. With B for the matrix of all blocks, it gives B'B or B'(B v).
module nagreg_row_sums
    use nagreg_blas_lapack, only: dsyrk
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observations, only: frame_type, observations_type
    use nagreg_observer, only: observer_type
    use nagreg_status, only: status_type
    use nagreg_threads, only: block_rows, segment_count, segment_start, thread_count
    use nagreg_vector_dispatch, only: vector_kernel_set, vector_kernels
    implicit none (type, external)
    private
    public :: sum_rows

    integer, parameter :: blas_block_rows = 512
    integer, parameter :: cached_elements = 32768
    !> Keeps each BLAS call short enough for an interrupt to be seen.
    real(wp), parameter :: operations_per_call = 1e10_wp

contains

    !> Without `v`, the upper triangle of `total` is B'B. With it, `total` is a single column:
    !> B'(B v), then the sum of squares of B v.
    subroutine sum_rows(observations, frame, total, observer, status, v)
        type(observations_type), intent(in) :: observations
        type(frame_type), intent(in) :: frame
        real(wp), intent(inout), contiguous :: total(:, :)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(in), contiguous, optional :: v(:)

        real(wp), allocatable :: partial(:, :, :)
        integer :: n, segment, segments, threads

        n = observations%x%rows
        segments = segment_count(n)
        if (segments == 1 .or. .not. observations%is_narrow()) then
            call sum_range(observations, frame, 1, n, total, observer, status, v)
            return
        end if

        call reserve(partial, size(total, 1), size(total, 2), segments, status)
        if (status%failed()) return
        partial(:, :, :) = 0
        threads = thread_count(real(n, wp) * size(total), segments)
        !$omp parallel do num_threads(threads) if (threads > 1) schedule(dynamic)
        do segment = 1, segments
            block
                type(status_type) :: segment_status

                call sum_range(observations, frame, segment_start(segment, n), &
                               segment_start(segment + 1, n) - 1, partial(:, :, segment), &
                               observer, segment_status, v)
                call status%adopt(segment_status)
            end block
        end do
        total = sum(partial, dim=3)
    end subroutine sum_rows

    subroutine sum_range(observations, frame, first, last, total, observer, status, v)
        type(observations_type), intent(in) :: observations
        type(frame_type), intent(in) :: frame
        integer, intent(in) :: first, last
        real(wp), intent(inout), contiguous :: total(:, :)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(in), contiguous, optional :: v(:)

        ! Columns a power of two apart would compete for the same cache sets.
        integer, parameter :: padding = 8
        class(vector_kernel_set), pointer :: kernels
        real(wp), allocatable :: block(:, :)
        integer :: width, rows, ld, done, count, j
        logical :: by_row

        kernels => vector_kernels()
        width = observations%variables() + 1
        by_row = keeps_row_order(observations, present(v))
        rows = min(rows_per_block(observations, present(v)), last - first + 1)
        ld = merge(width, rows + padding, by_row)
        call reserve(block, ld, merge(rows, width, by_row), status)
        do j = 1, size(total, 2)
            call observer%poll(status)
            if (status%failed()) return
            total(:merge(size(total, 1), j, present(v)), j) = 0
        end do

        done = first - 1
        do while (done < last .and. .not. status%failed())
            count = min(rows, last - done)
            call observations%load(frame, done + 1, count, by_row, block)
            if (present(v)) then
                call add_products(block, count, by_row, v, total(:, 1))
            else if (observations%is_narrow()) then
                call kernels%add_cross_products(count, width, block, ld, block, ld, total, width)
            else
                call dsyrk("U", merge("N", "T", by_row), width, count, 1.0_wp, block, ld, 1.0_wp, &
                           total, width)
            end if
            done = done + count
            call observer%poll(status)
        end do
    end subroutine sum_range

    !> Row-major data are transposed only for the cross-product kernel, or if rows are too short
    !> to fill the vector registers.
    pure logical function keeps_row_order(observations, for_products) result(keeps)
        type(observations_type), intent(in) :: observations
        logical, intent(in) :: for_products

        integer, parameter :: min_row_length = 16

        if (for_products) then
            keeps = observations%x%row_major .and. observations%x%columns >= min_row_length
        else
            keeps = observations%x%row_major .and. .not. observations%is_narrow()
        end if
    end function keeps_row_order

    pure integer function rows_per_block(observations, for_products) result(rows)
        type(observations_type), intent(in) :: observations
        logical, intent(in) :: for_products

        integer :: width

        width = observations%variables() + 1
        if (observations%is_narrow()) then
            rows = block_rows
        else if (for_products) then
            rows = min(block_rows, max(64, cached_elements / width))
        else
            rows = int(min(real(blas_block_rows, wp), 1 + operations_per_call / real(width, wp)**2))
        end if
    end function rows_per_block

    subroutine add_products(block, count, by_row, v, total)
        real(wp), intent(in), contiguous :: block(:, :), v(:)
        integer, intent(in) :: count
        logical, intent(in) :: by_row
        real(wp), intent(inout), contiguous :: total(:)

        class(vector_kernel_set), pointer :: kernels
        real(wp) :: combined(block_rows)
        integer :: width, ld

        kernels => vector_kernels()
        width = size(v)
        ld = size(block, 1)
        combined = 0
        if (by_row) then
            call kernels%add_transposed_product(width, count, block, ld, v, combined)
            call kernels%add_product(width, count, 1.0_wp, block, ld, combined, total)
        else
            call kernels%add_product(count, width, 1.0_wp, block, ld, v, combined)
            call kernels%add_transposed_product(count, width, block, ld, combined, total)
        end if
        total(width + 1) = total(width + 1) + kernels%dot(count, combined, combined)
    end subroutine add_products
end module nagreg_row_sums
