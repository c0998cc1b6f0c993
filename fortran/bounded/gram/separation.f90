!> Shows that an exact fit is the only one, by a vector y that separates the columns on bounds from
!> the free ones: (B19) and (B20) in docs/methods.md. It takes a few passes over A, and no A'A.
module nagreg_separation
    use nagreg_box, only: is_inside
    use nagreg_gram_factor, only: gram_factor
    use nagreg_kinds, only: eps, wp
    use nagreg_matrix_view, only: matrix_view
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_status, only: status_type
    use nagreg_vector_dispatch, only: vector_kernel_set, vector_kernels
    implicit none (type, external)
    private
    public :: is_separated

contains

    !> False proves nothing. `factor` is that of the free columns at x, and loses those on a bound.
    logical function is_separated(a, norms, lower, upper, x, factor, observer, status)
        type(matrix_view), intent(in) :: a
        real(wp), intent(in), contiguous :: norms(:), lower(:), upper(:), x(:)
        type(gram_factor), intent(inout) :: factor
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        ! (B20) pushes each slope to -1, and is stopped once all are below -margin.
        real(wp), parameter :: margin = 0.01_wp
        ! If only a longer y would do, x is too close to having a rival.
        real(wp), parameter :: longest = 1e4_wp
        ! By column: s / |a| or 0, A'y, A' direction and the hinges of (B20). By row: the others.
        real(wp), allocatable, dimension(:) :: side, products, rates, hinges, work
        real(wp), allocatable, dimension(:) :: descent, last_descent, direction
        real(wp) :: length, travelled, error
        integer :: m, n, pass, p

        is_separated = .false.
        m = a%rows
        n = a%columns
        if (count(is_inside(x, lower, upper) .and. norms > 0) >= m) return
        call make_room()
        if (status%failed()) return
        do p = factor%free, 1, -1
            associate (j => factor%variable(p))
                if (.not. is_inside(x(j), lower(j), upper(j))) call factor%retire(p)
            end associate
        end do
        side(:) = merge(1, -1, x == lower) / max(norms, tiny(eps))
        where (lower == upper .or. norms == 0) side = 0
        side(factor%variable(:factor%free)) = 0
        if (any(side /= 0 .and. is_inside(x, lower, upper))) return

        products = 0
        travelled = 0
        ! A failure then costs little beside the search that follows it.
        do pass = 1, 12 + min(m, n) / 4
            is_separated = all(side * products <= -margin .or. side == 0)
            call observer%poll(status)
            if (is_separated .or. status%failed()) exit
            hinges(:) = merge(max(0.0_wp, 1 + side * products), 0.0_wp, side /= 0)
            work(:) = -side * hinges
            descent = 0
            call add_columns(a, work, descent)
            call project(a, factor, descent, work, rates)
            if (.not. sum(hinges) < longest * norm2(descent)) return
            call turn_direction()
            rates = 0
            call a%add_transposed_product(1, m, direction, rates)
            length = best_length(side, products, rates)
            products(:) = products + length * rates
            travelled = travelled + abs(length) * norm2(direction)
        end do
        if (.not. is_separated) return
        error = m * eps * travelled
        do p = 1, factor%free
            error = hypot(error, products(factor%variable(p)) / norms(factor%variable(p)))
        end do
        ! The factor allows for `inverse_norm` being an estimate.
        is_separated = 100 * sqrt(factor%inverse_norm(norms, work)) * error < margin
        if (is_separated) call observer%note_path("bounded separation")

    contains

        subroutine make_room()
            call reserve(side, n, status)
            call reserve(products, n, status)
            call reserve(rates, n, status)
            call reserve(hinges, n, status)
            call reserve(work, n, status)
            call reserve(descent, m, status)
            call reserve(last_descent, m, status)
            call reserve(direction, m, status)
        end subroutine make_room

        !> The conjugate gradients of Polak and Ribiere.
        subroutine turn_direction()
            if (pass == 1) then
                direction(:) = descent
            else
                direction(:) = descent + direction * max(0.0_wp, &
                    sum(descent * (descent - last_descent)) / sum(last_descent**2))
            end if
            last_descent(:) = descent
        end subroutine turn_direction
    end function is_separated

    !> Newton's method for the least of (B20) along a direction that changes A'y at these `rates`.
    pure real(wp) function best_length(side, products, rates) result(length)
        real(wp), intent(in), contiguous :: side(:), products(:), rates(:)

        ! The function is piecewise quadratic, and its least need not be exact.
        integer, parameter :: steps = 4
        real(wp) :: hinge, rate, slope, curvature
        integer :: step, j

        length = 0
        do step = 1, steps
            slope = 0
            curvature = tiny(curvature)
            do j = 1, size(side)
                hinge = 1 + side(j) * (products(j) + length * rates(j))
                rate = merge(1, 0, hinge > 0) * side(j) * rates(j)
                slope = slope + hinge * rate
                curvature = curvature + rate**2
            end do
            length = length - slope / curvature
        end do
    end function best_length

    !> Make v orthogonal to the free columns.
    subroutine project(a, factor, v, by_column, step)
        type(matrix_view), intent(in) :: a
        type(gram_factor), intent(in) :: factor
        real(wp), intent(inout) :: v(a%rows)
        real(wp), intent(out) :: by_column(a%columns), step(a%columns)

        class(vector_kernel_set), pointer :: kernels
        real(wp) :: distance
        integer :: p

        kernels => vector_kernels()
        by_column = 0
        if (has_whole_columns(a)) then
            do p = 1, factor%free
                associate (j => factor%variable(p))
                    by_column(j) = kernels%dot(a%rows, a%stored(:, j), v)
                end associate
            end do
        else
            call a%add_transposed_product(1, a%rows, v, by_column)
        end if
        call factor%solve(by_column, step, distance)
        by_column = 0
        by_column(factor%variable(:factor%free)) = -step(:factor%free)
        call add_columns(a, by_column, v)
    end subroutine project

    !> v = v + A x, for an x that is mostly 0.
    subroutine add_columns(a, x, v)
        type(matrix_view), intent(in) :: a
        real(wp), intent(in) :: x(a%columns)
        real(wp), intent(inout) :: v(a%rows)

        class(vector_kernel_set), pointer :: kernels
        integer :: j

        if (.not. has_whole_columns(a)) then
            call a%add_product(1, a%rows, x, v)
            return
        end if
        kernels => vector_kernels()
        do j = 1, a%columns
            if (x(j) /= 0) call kernels%add_multiple(a%rows, x(j), a%stored(:, j), v)
        end do
    end subroutine add_columns

    pure logical function has_whole_columns(a)
        type(matrix_view), intent(in) :: a

        has_whole_columns = .not. (a%is_sparse() .or. a%row_major)
    end function has_whole_columns
end module nagreg_separation
