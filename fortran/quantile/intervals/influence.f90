!> How much each row moves each coefficient, and what follows from that: the scores of (I16), and
!> the rows and clusters on which a coefficient rests, (I18).
module nagreg_quantile_influence
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_clusters, only: clusters_type
    use nagreg_quantile_design, only: block_task, design_type, row_block
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_pilot, only: measure_leverage
    use nagreg_quantile_products, only: multiply, multiply_transposed
    use nagreg_quantile_report, only: report_type
    use nagreg_quantile_settings, only: rests_on_few
    use nagreg_row_blocks, only: block_rows, block_stride, row_noise
    use nagreg_row_pass, only: pass_over_rows
    use nagreg_status, only: status_type
    use nagreg_vector_dispatch, only: vector_kernel_set, vector_kernels
    implicit none (type, external)
    private
    public :: find_leverage, sum_influence, judge_support, pool_count

    !> More clusters than this are pooled at random. That adds 2% of noise to a standard error.
    integer, parameter, public :: most_pools = 1024

    !> The sums of a coefficient, in each pool: of the rows' scores, and of the squares of their
    !> influence. The first pool also has the sum of the cubes of its size, over all rows.
    integer, parameter :: scores = 1, squares = 2, cubes = 3
    integer, parameter, public :: sums_per_pool = 3

    !> The coefficients that share a pass.
    integer, parameter, public :: batch = 64

    type, extends(block_task) :: influence_task
        type(design_type) :: design
        type(clusters_type), pointer :: clusters => null()
        real(wp), pointer, contiguous :: directions(:, :) => null(), residuals(:) => null()
        real(wp) :: tau = 0
    contains
        procedure :: visit => add_block
    end type influence_task

contains

    !> Each row's sqrt(x' inverse(X'X) x), where `gram` is X'X, factorised.
    !>
    !> For a sparse design that would take a solve for each row, so (I19) estimates it from a few
    !> fits to noise. The estimate is exact for a row that the fit must pass through.
    subroutine find_leverage(design, gram, root_leverage, observer, status)
        type(design_type), intent(in) :: design
        type(gram_type), intent(in) :: gram
        real(wp), intent(out), contiguous :: root_leverage(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer, parameter :: probes = 16
        real(wp), allocatable :: noise(:), fitted(:), unexplained(:), coef(:)
        integer :: probe, i

        if (associated(design%root_leverage)) then
            root_leverage = design%root_leverage
            return
        else if (.not. design%is_sparse()) then
            call measure_leverage(design, root_leverage, observer, status)
            return
        end if
        call reserve(noise, design%x%rows, status)
        call reserve(fitted, design%x%rows, status)
        call reserve(unexplained, design%x%rows, status)
        call reserve(coef, design%coordinates%rank, status)
        if (status%failed()) return
        root_leverage = 0
        unexplained = tiny(noise)
        do probe = 1, probes
            do i = 1, size(noise)
                noise(i) = row_noise(i, 20 + probe) - 0.5_wp
            end do
            fitted(:) = noise
            call design%weigh(fitted)
            call multiply_transposed(design, fitted, coef, observer, status)
            call gram%solve(coef)
            call multiply(design, coef, 0 * coef, fitted, observer, status)
            if (status%failed()) return
            root_leverage = root_leverage + fitted**2
            call design%weigh(fitted)
            unexplained(:) = unexplained + (noise - fitted)**2
        end do
        do i = 1, size(noise)
            root_leverage(i) = sqrt(root_leverage(i) &
                                    / (root_leverage(i) * design%weight(i)**2 + unexplained(i)))
        end do
    end subroutine find_leverage

    !> Without `clusters`, the rows are those of a chunk, and independent.
    pure integer function pool_count(clusters)
        type(clusters_type), intent(in), optional :: clusters

        pool_count = most_pools
        if (present(clusters)) pool_count = min(most_pools, clusters%independent_parts())
    end function pool_count

    !> Sum the influence a = w x' inverse(G) t on each of the working `columns`, where t is its
    !> contrast and `factor` is G, factorised. The scores need `tau` and the `residuals`.
    subroutine sum_influence(design, factor, columns, sums, observer, status, clusters, tau, &
                             residuals)
        type(design_type), intent(in) :: design
        type(gram_type), intent(in) :: factor
        integer, intent(in) :: columns(:)
        !> By (pool, kind of sum, column).
        real(wp), intent(out), contiguous, target :: sums(:, :, :)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        type(clusters_type), intent(in), target, optional :: clusters
        real(wp), intent(in), optional :: tau
        real(wp), intent(in), contiguous, target, optional :: residuals(:)

        type(influence_task) :: task
        real(wp), allocatable, target :: directions(:, :)
        real(wp), pointer, contiguous :: total(:, :)
        integer :: j

        sums = 0
        call reserve(directions, design%coordinates%rank, size(columns), status)
        if (status%failed()) return
        do j = 1, size(columns)
            call design%coordinates%contrast(columns(j), directions(:, j))
            call factor%solve(directions(:, j))
        end do
        task = influence_task(design, directions=directions)
        if (present(clusters)) task%clusters => clusters
        if (present(tau)) task%tau = tau
        if (present(residuals)) task%residuals => residuals
        total(1:size(sums, 1), 1:sums_per_pool * size(columns)) => sums
        call pass_over_rows(design%plan(size(columns)), task, observer, status, design, total)
    end subroutine sum_influence

    subroutine add_block(self, block)
        class(influence_task), intent(inout) :: self
        type(row_block), intent(inout) :: block

        class(vector_kernel_set), pointer :: kernels
        real(wp) :: a(block_rows), slope(block_rows)
        integer :: pool(block_rows), i, j

        kernels => vector_kernels()
        do i = 1, block%count
            pool(i) = pool_of(self, block%first + i - 1)
            slope(i) = slope_of(self, block%first + i - 1)
        end do
        do j = 1, size(self%directions, 2)
            associate (m => block%count, v => self%directions(:, j), &
                       sums => block%sums(:, sums_per_pool * (j - 1) + 1:sums_per_pool * j))
                a(:m) = 0
                if (self%design%is_sparse()) then
                    call self%design%coordinates%kept_rows%add_product(block%number, 1.0_wp, v, a)
                else
                    call kernels%add_product(m, size(v), 1.0_wp, block%x, block_stride, v, a)
                end if
                a(:m) = a(:m) * block%w(:m)
                do i = 1, m
                    sums(pool(i), scores) = sums(pool(i), scores) + slope(i) * a(i)
                    sums(pool(i), squares) = sums(pool(i), squares) + a(i)**2
                end do
                sums(1, cubes) = sums(1, cubes) + sum(abs(a(:m))**3)
            end associate
        end do
    end subroutine add_block

    !> A row that is in no cluster stands for itself.
    pure integer function pool_of(task, row) result(pool)
        type(influence_task), intent(in) :: task
        integer, intent(in) :: row

        pool = -row
        if (associated(task%clusters)) then
            associate (member => task%clusters%member(row), run => task%clusters%run)
                if (member > 0) pool = (member - 1) / run + 1
                if (member > 0 .and. (task%clusters%count - 1) / run < most_pools) return
            end associate
        end if
        pool = 1 + int(row_noise(pool - task%design%rows_before, 11) * pool_count(task%clusters))
    end function pool_of

    !> The slope of a row's loss. A row on the fit gets one of the usual size, with either sign.
    pure real(wp) function slope_of(task, row) result(slope)
        type(influence_task), intent(in) :: task
        integer, intent(in) :: row

        slope = 0
        if (.not. associated(task%residuals)) return
        slope = merge(task%tau, task%tau - 1, task%residuals(row) > 0)
        if (task%residuals(row) == 0) slope = sign(sqrt(task%tau * (1 - task%tau)), &
            row_noise(-row - task%design%rows_before, 12) - 0.5_wp)
    end function slope_of

    !> Doubt each of the working `columns` that rests on under `least_beyond` rows beyond the fit,
    !> or on a few clusters: (I18).
    subroutine judge_support(sums, columns, quantile, tau, least_beyond, report)
        real(wp), intent(in) :: sums(:, :, :), tau, least_beyond
        integer, intent(in) :: columns(:), quantile
        type(report_type), intent(in) :: report

        real(wp), parameter :: least_clusters = 4.5_wp
        real(wp) :: total, rows, clusters
        integer :: j

        do j = 1, size(columns)
            total = sum(sums(:, squares, j))
            if (total > 0) then
                rows = (total**1.5_wp / sums(1, cubes, j))**2
                clusters = 1 / sum((sums(:, squares, j) / total)**1.5_wp)**2
                if (rows * min(tau, 1 - tau) >= least_beyond .and. clusters >= least_clusters) cycle
            end if
            call report%doubt(columns(j), quantile, rests_on_few)
        end do
    end subroutine judge_support
end module nagreg_quantile_influence
