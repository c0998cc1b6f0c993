!> The primal-dual interior point method of Portnoy and Koenker (1997), with the
!> predictor-corrector of Mehrotra (1992). An iteration makes three passes over the rows.
module nagreg_quantile_interior_point
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
    use nagreg_blas_lapack, only: dpotrf, dtrsv
    use nagreg_cross_products, only: add_gram
    use nagreg_quantile_dispatch, only: interior_kernel_set, interior_kernels
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_programme, only: programme_type
    use nagreg_quantile_settings, only: quantile_settings
    use nagreg_row_blocks, only: block_rows, block_stride
    use nagreg_status, only: status_type
    use nagreg_vector_dispatch, only: vector_kernel_set, vector_kernels
    use omp_lib, only: omp_get_thread_num
    implicit none (type, external)
    private
    public :: approach_optimum

    integer, parameter :: linearising = 1, predicting = 2, correcting = 3
    integer, parameter :: primal = 1, dual = 2

    type :: iterate_type
        !> See interior_kernels.f90. The rows of a block lie together, by (row, block).
        real(wp), allocatable, dimension(:, :) :: a, s, u, v, r, da, du, dv
        real(wp), allocatable :: beta(:), d_beta(:), right(:), factor(:, :)
        real(wp) :: mu = 0
        !> The step lengths that a, s, u and v have yet to take.
        real(wp) :: steps(2) = 0
        !> What a pass gives, by segment.
        real(wp), allocatable :: gram(:, :, :), products(:, :, :), sums(:, :), ratios(:, :)
        !> A block of scaled rows for each thread.
        real(wp), allocatable :: scaled(:, :, :)
    end type iterate_type

contains

    !> Move `beta` close to the optimum. It also stops if rounding ends its progress.
    !>
    !> `is_near` says that `beta` is close already. With `gap_unit`, each gap is written out.
    subroutine approach_optimum(programme, settings, is_near, beta, ran_out, observer, status, &
                                gap_unit)
        type(programme_type), intent(in) :: programme
        type(quantile_settings), intent(in) :: settings
        logical, intent(in) :: is_near
        real(wp), intent(inout) :: beta(programme%columns)
        logical, intent(out) :: ran_out
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(in), optional :: gap_unit

        type(iterate_type) :: point
        real(wp) :: gap, first_gap, residual_size, least_size, steps(2), sums(2), predicted_gap
        integer :: iteration, info

        ran_out = .false.
        call start(programme, settings, is_near, beta, point, status)
        if (status%failed()) return
        first_gap = 0
        least_size = 0
        associate (p => programme%columns, m => programme%rows)
            do iteration = 0, settings%iteration_limit
                call pass(linearising, programme, point, observer, status)
                if (status%failed()) return
                gap = sum(point%sums(1, :))
                if (.not. ieee_is_finite(gap)) return
                beta = point%beta
                if (present(gap_unit)) call write_gap(iteration, gap * gap_unit, settings, observer)
                residual_size = sum(point%sums(2, :)) / m
                if (iteration == 0) first_gap = gap
                if (iteration == 0) least_size = max(1e-4_wp * residual_size, 1e-12_wp)
                if (gap < settings%tolerance * min(1.0_wp, max(residual_size, least_size))) return
                ! A programme of merged rows may have no minimum.
                if (is_near .and. gap > 1e4_wp * first_gap) return
                if (iteration == settings%iteration_limit) exit

                point%factor(:, :) = sum(point%gram, dim=3)
                call dpotrf("U", p, point%factor, p, info)
                if (info /= 0) return
                point%right(:) = programme%pull + sum(point%products(:, 1, :), dim=2)
                call solve_for_direction(point)
                call pass(predicting, programme, point, observer, status)
                steps = step_lengths(point, settings%sigma)

                sums = sum(point%sums, dim=2)
                predicted_gap = (1 - steps(dual)) * gap + (steps(dual) - steps(primal)) * sums(1) &
                                + product(steps) * sums(2)
                point%mu = max(1e-4_wp, min(1.0_wp, predicted_gap / gap))**3 * gap / (2.0_wp * m)
                point%right(:) = point%right + point%mu * sum(point%products(:, 1, :), dim=2) &
                                 + sum(point%products(:, 2, :), dim=2)
                call solve_for_direction(point)
                call pass(correcting, programme, point, observer, status)
                point%steps = step_lengths(point, settings%sigma)
                point%beta(:) = point%beta + point%steps(dual) * point%d_beta
                if (.not. all(ieee_is_finite(point%beta))) return
            end do
        end associate
        ran_out = .true.
    end subroutine approach_optimum

    subroutine start(programme, settings, is_near, beta, point, status)
        type(programme_type), intent(in) :: programme
        type(quantile_settings), intent(in) :: settings
        logical, intent(in) :: is_near
        real(wp), intent(in) :: beta(programme%columns)
        type(iterate_type), intent(out) :: point
        type(status_type), intent(inout) :: status

        class(interior_kernel_set), pointer :: kernels
        real(wp) :: total, margin
        integer :: block, m

        call make_room(programme, point, status)
        if (status%failed()) return
        kernels => interior_kernels()
        point%beta(:) = beta
        total = 0
        do block = 1, programme%plan%blocks
            call find_residuals(programme, block, point)
            total = total + sum(abs(point%r(:programme%plan%rows_in(block), block)))
        end do
        margin = max(settings%epsilon, 1e-30_wp)
        do block = 1, programme%plan%blocks
            m = programme%plan%rows_in(block)
            associate (a => point%a(:m, block), s => point%s(:m, block), r => point%r(:m, block), &
                       u => point%u(:m, block), v => point%v(:m, block))
                if (is_near) then
                    call kernels%centre(m, max(total / programme%rows / 4, 1e-14_wp), r, a, s, u, v)
                else
                    a = 1 - programme%tau
                    s = programme%tau
                    u = max(r, 0.0_wp) + merge(margin, 0.0_wp, abs(r) < margin)
                    v = max(-r, 0.0_wp) + merge(margin, 0.0_wp, abs(r) < margin)
                end if
            end associate
        end do
    end subroutine start

    subroutine make_room(programme, point, status)
        type(programme_type), intent(in) :: programme
        type(iterate_type), intent(inout) :: point
        type(status_type), intent(inout) :: status

        associate (p => programme%columns, blocks => programme%plan%blocks, &
                   segments => programme%plan%segments)
            call reserve(point%a, block_rows, blocks, status)
            call reserve(point%s, block_rows, blocks, status)
            call reserve(point%u, block_rows, blocks, status)
            call reserve(point%v, block_rows, blocks, status)
            call reserve(point%r, block_rows, blocks, status)
            call reserve(point%da, block_rows, blocks, status)
            call reserve(point%du, block_rows, blocks, status)
            call reserve(point%dv, block_rows, blocks, status)
            call reserve(point%beta, p, status)
            call reserve(point%d_beta, p, status)
            call reserve(point%right, p, status)
            call reserve(point%factor, p, p, status)
            call reserve(point%gram, p, p, segments, status)
            call reserve(point%products, p, 2, segments, status)
            call reserve(point%sums, 2, segments, status)
            call reserve(point%ratios, 2, segments, status)
            call reserve(point%scaled, block_stride, p, programme%plan%threads, status)
        end associate
    end subroutine make_room

    subroutine solve_for_direction(point)
        type(iterate_type), intent(inout) :: point

        associate (p => size(point%right))
            point%d_beta(:) = point%right
            call dtrsv("U", "T", "N", p, point%factor, p, point%d_beta, 1)
            call dtrsv("U", "N", "N", p, point%factor, p, point%d_beta, 1)
        end associate
    end subroutine solve_for_direction

    !> The share `sigma` of the way to the boundary, but no more than a full step.
    pure function step_lengths(point, sigma) result(steps)
        type(iterate_type), intent(in) :: point
        real(wp), intent(in) :: sigma
        real(wp) :: steps(2)

        steps = sigma / max(sigma, maxval(point%ratios, dim=2))
    end function step_lengths

    subroutine pass(stage, programme, point, observer, status)
        integer, intent(in) :: stage
        type(programme_type), intent(in) :: programme
        type(iterate_type), intent(inout) :: point
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer :: segment

        if (programme%plan%threads == 1) then
            do segment = 1, programme%plan%segments
                call pass_segment(stage, segment, 1, programme, point, observer)
            end do
        else
            !$omp parallel do num_threads(programme%plan%threads) schedule(static)
            do segment = 1, programme%plan%segments
                call pass_segment(stage, segment, omp_get_thread_num() + 1, programme, point, &
                                  observer)
            end do
        end if
        call observer%poll(status)
    end subroutine pass

    subroutine pass_segment(stage, segment, thread, programme, point, observer)
        integer, intent(in) :: stage, segment, thread
        type(programme_type), intent(in) :: programme
        type(iterate_type), intent(inout) :: point
        class(observer_type), intent(inout) :: observer

        class(interior_kernel_set), pointer :: formulas
        class(vector_kernel_set), pointer :: kernels
        type(status_type) :: status
        real(wp), dimension(block_rows) :: root_q, right, change, centring, bend
        real(wp) :: sums(2), ratios(2)
        integer :: b, m, p

        formulas => interior_kernels()
        kernels => vector_kernels()
        p = programme%columns
        sums = 0
        ratios = 0
        point%products(:, :, segment) = 0
        if (stage == linearising) point%gram(:, :, segment) = 0
        do b = programme%plan%first_block(segment), programme%plan%first_block(segment + 1) - 1
            m = programme%plan%rows_in(b)
            associate (x => programme%x(:, :, b), a => point%a(:, b), s => point%s(:, b), &
                       u => point%u(:, b), v => point%v(:, b), r => point%r(:, b), &
                       da => point%da(:, b), du => point%du(:, b), dv => point%dv(:, b), &
                       first => point%products(:, 1, segment), &
                       second => point%products(:, 2, segment), ld => block_stride)
                if (stage /= linearising) then
                    change(:m) = 0
                    call kernels%add_product(m, p, 1.0_wp, x, ld, point%d_beta, change)
                end if
                select case (stage)
                case (linearising)
                    if (any(point%steps /= 0)) then
                        call formulas%advance(m, point%steps(primal), point%steps(dual), &
                                              da, du, dv, a, s, u, v)
                        call find_residuals(programme, b, point)
                    end if
                    call formulas%linearise(m, programme%tau, a, s, u, v, r, root_q, right, sums)
                    call kernels%add_transposed_product(m, p, x, ld, right, first)
                    call kernels%scale_rows(m, p, root_q, x, ld, point%scaled(:, :, thread), ld)
                    call add_gram(m, p, point%scaled(:, :, thread), ld, &
                                  point%gram(:, :, segment), p)
                    if (mod(b, 8) == 0) call observer%poll(status)
                case (predicting)
                    call formulas%predict(m, a, s, u, v, r, change, du, dv, centring, bend, &
                                          ratios, sums)
                    call kernels%add_transposed_product(m, p, x, ld, centring, first)
                    call kernels%add_transposed_product(m, p, x, ld, bend, second)
                case default
                    call formulas%correct(m, point%mu, a, s, u, v, r, change, da, du, dv, ratios)
                end select
            end associate
            if (status%failed()) exit
        end do
        point%sums(:, segment) = sums
        point%ratios(:, segment) = ratios
    end subroutine pass_segment

    !> Residuals are found afresh each time, so that a distant start leaves no error behind.
    subroutine find_residuals(programme, block, point)
        type(programme_type), intent(in) :: programme
        integer, intent(in) :: block
        type(iterate_type), intent(inout) :: point

        class(vector_kernel_set), pointer :: kernels

        kernels => vector_kernels()
        associate (m => programme%plan%rows_in(block), before => (block - 1) * block_rows)
            point%r(:m, block) = programme%y(before + 1:before + m)
            call kernels%add_product(m, programme%columns, -1.0_wp, programme%x(:, :, block), &
                                     block_stride, point%beta, point%r(:, block))
        end associate
    end subroutine find_residuals

    subroutine write_gap(iteration, gap, settings, observer)
        integer, intent(in) :: iteration
        real(wp), intent(in) :: gap
        type(quantile_settings), intent(in) :: settings
        class(observer_type), intent(inout) :: observer

        character(32) :: line

        if (iteration == 0) call observer%write_line(settings%unit, " Iteration    Duality gap")
        write (line, "(i10, es15.5e3)") iteration, gap
        call observer%write_line(settings%unit, line)
    end subroutine write_gap
end module nagreg_quantile_interior_point
