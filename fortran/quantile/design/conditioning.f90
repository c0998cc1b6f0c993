!> Find the rank of the scaled design, and whiten it if its columns are close to dependent.
module nagreg_quantile_conditioning
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
    use nagreg_blas_lapack, only: dlarf, dlarfg, dpotrf, dtrsv, dtrtri
    use nagreg_checks, only: require_finite
    use nagreg_cross_products, only: add_gram_of_rows
    use nagreg_kinds, only: eps, wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_coordinates, only: coordinates_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_settings, only: raised_rank_tolerance
    use nagreg_row_blocks, only: block_rows
    use nagreg_status, only: status_type
    use nagreg_tall_qr, only: tall_qr
    implicit none (type, external)
    private
    public :: condition_design, find_gram, find_triangle, adopt_triangle, adopt_root

    ! Condition numbers up to which X'X is good enough to solve with, and to whiten with.
    ! It has their squares: the first leaves it ten digits, the second four.
    real(wp), parameter :: well_conditioned = 1e3_wp, cholesky_limit = 1e6_wp

    !> A column with less than this share in a dependence is not the one to drop: the others would
    !> stay almost dependent, and their errors would hide what later columns add.
    real(wp), parameter, public :: least_share = 1e-5_wp

contains

    !> Complete the design's coordinates. This is also where a NaN or infinity in x shows.
    subroutine condition_design(design, tolerance, observer, status)
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: tolerance
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: triangle(:, :), inverse(:, :)
        logical :: by_cholesky
        integer :: info

        associate (c => design%coordinates)
            call find_gram(design, triangle, observer, status)
            if (status%failed()) return
            if (.not. all(ieee_is_finite(triangle))) then
                call require_finite(design%x, "x", status, c%column)
            end if
            call dpotrf("U", c%rank, triangle, c%rank, info)
            call observer%poll(status)
            call invert(triangle, inverse, status)
            if (status%failed()) return
            by_cholesky = info == 0
            if (by_cholesky) by_cholesky = is_within(cholesky_limit, triangle, inverse)
            deallocate (inverse)
            if (.not. by_cholesky) call find_triangle(design, triangle, observer, status)
            if (status%failed()) return
            call adopt_triangle(triangle, real(design%used_rows, wp), tolerance, c, observer, &
                                status)
            if (.not. (by_cholesky .and. allocated(c%whitening))) return
            ! Whitening by a Cholesky factor is only roughly right: measure what it gave.
            call find_gram(design, c%root, observer, status)
            if (status%failed()) return
            call dpotrf("U", c%rank, c%root, c%rank, info)
            call invert(c%root, c%inverse_root, status)
            if (info /= 0) c%rank = 0
        end associate
    end subroutine condition_design

    !> The upper triangle of X'X.
    subroutine find_gram(design, gram, observer, status)
        type(design_type), intent(in) :: design
        real(wp), allocatable, intent(out) :: gram(:, :)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        call reserve(gram, design%coordinates%rank, design%coordinates%rank, status)
        if (status%failed()) return
        gram = 0
        call add_gram_of_rows(design, design%plan(), gram, observer, status)
    end subroutine find_gram

    !> The R of X = QR, by Householder reflections on one block after another.
    subroutine find_triangle(design, triangle, observer, status)
        type(design_type), intent(in) :: design
        real(wp), allocatable, intent(out) :: triangle(:, :)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        call reserve(triangle, design%coordinates%rank, design%coordinates%rank, status)
        if (status%failed()) return
        call tall_qr(design, design%x%rows, triangle, observer, status, height=block_rows)
    end subroutine find_triangle

    !> Drop dependent columns and choose the whitening, given the triangle of `rows` scaled rows.
    subroutine adopt_triangle(triangle, rows, tolerance, coordinates, observer, status)
        real(wp), intent(inout), contiguous :: triangle(:, :)
        real(wp), intent(in) :: rows, tolerance
        type(coordinates_type), intent(inout) :: coordinates
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp) :: gain
        integer :: j

        associate (c => coordinates, k => coordinates%rank)
            if (.not. all(ieee_is_finite(triangle))) k = 0
            call drop_dependent_columns(k, triangle, rows, tolerance, c, observer, status)
            call reserve(c%root, k, k, status)
            if (status%failed() .or. k == 0) return
            c%root(:, :) = triangle(:k, :k)
            call invert(c%root, c%inverse_root, status)
            if (status%failed()) return
            if (is_within(well_conditioned, c%root, c%inverse_root)) return
            call reserve(c%whitening, k, k, status)
            if (status%failed()) return
            gain = merge(c%root(1, 1), sqrt(rows), c%centred)  ! keeps the entries near 1
            ! Solve R W = I. With dtrtri's inverse, R W errs by the square of the condition number.
            c%whitening = 0
            do j = 1, k
                c%whitening(j, j) = gain
                call dtrsv("U", "N", "N", j, c%root, k, c%whitening(:, j), 1)
            end do
            c%root = 0
            c%inverse_root = 0
            do j = 1, k
                c%root(j, j) = gain
                c%inverse_root(j, j) = 1 / gain
            end do
        end associate
    end subroutine adopt_triangle

    !> Keep the working columns as they are, and take the `triangle` that they have with weights.
    subroutine adopt_root(triangle, coordinates, status)
        real(wp), intent(in) :: triangle(:, :)
        type(coordinates_type), intent(inout) :: coordinates
        type(status_type), intent(inout) :: status

        coordinates%root(:, :) = triangle
        call invert(triangle, coordinates%inverse_root, status)
    end subroutine adopt_root

    !> Take the columns in order, and keep each that adds more than rounding error to those before:
    !> (Q11). The triangle of the kept columns ends up in the corner of `t`.
    subroutine drop_dependent_columns(columns, t, rows, tolerance, coordinates, observer, status)
        integer, value, intent(in) :: columns
        real(wp), intent(inout) :: t(columns, columns)
        real(wp), intent(in) :: rows, tolerance
        type(coordinates_type), intent(inout) :: coordinates
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: noise(:), work(:)
        real(wp) :: length, remainder, diagonal, reflector
        integer :: j, k

        call reserve(noise, columns, status)
        call reserve(work, columns, status)
        if (status%failed()) return
        k = 0
        j = 0
        associate (c => coordinates, p => columns)
            do while (j < p)
                j = j + 1
                if (mod(j, 32) == 0) call observer%poll(status)
                if (status%failed()) return
                ! The data were rounded before they were centred, and the triangle afterwards.
                noise(k + 1) = eps * ((20 + 2 * sqrt(rows)) * norm2(t(:j, j)) &
                                      + 4 * abs(c%shift(j) * c%factor(j) * t(1, 1)))
                work(:k) = t(:k, j)
                if (k > 0) call dtrsv("U", "N", "N", k, t, p, work, 1)
                remainder = norm2(t(k + 1:j, j))
                if (remainder <= noise(k + 1) + sum(abs(work(:k)) * noise(:k))) then
                    call drop_main_column()
                    cycle
                end if
                if (k > 0 .and. tolerance > raised_rank_tolerance) then
                    length = norm2(t(merge(2, 1, c%centred):j, j))
                    if ((remainder / length)**2 <= tolerance) cycle
                end if
                k = k + 1
                diagonal = t(k, j)
                if (k < j) then
                    call dlarfg(j - k + 1, diagonal, t(k + 1, j), 1, reflector)
                    t(k, j) = 1
                    if (j < p) call dlarf("L", j - k + 1, p - j, t(k, j), 1, reflector, &
                                          t(k, j + 1), p, work)
                end if
                if (diagonal < 0) t(k, j + 1:) = -t(k, j + 1:)
                t(:k - 1, k) = t(:k - 1, j)
                t(k, k) = abs(diagonal)
                t(k + 1:, k) = 0
                call move_column(j, k)
            end do
            c%rank = k
        end associate

    contains

        !> If column j has only a slight share, drop the last kept column that has a real one, and
        !> go back to those after that.
        subroutine drop_main_column()
            integer :: main, i

            ! Neither a heavy row nor an unlucky scale may make a share seem large.
            work(:k) = abs(work(:k)) * min(1.0_wp, noise(:k) / max(noise(k + 1), tiny(eps)))
            if (coordinates%centred .and. k > 0) work(1) = 0
            if (.not. least_share * maxval(work(:k)) > 1) return
            main = findloc(work(:k) >= least_share * maxval(work(:k)), .true., dim=1, back=.true.)
            do i = k, main + 1, -1
                j = j - 1
                t(:, j) = t(:, i)
                call move_column(i, j)
            end do
            j = j - 1
            k = main - 1
        end subroutine drop_main_column

        subroutine move_column(from, to)
            integer, intent(in) :: from, to

            coordinates%term(to) = coordinates%term(from)
            coordinates%column(to) = coordinates%column(from)
            coordinates%shift(to) = coordinates%shift(from)
            coordinates%factor(to) = coordinates%factor(from)
        end subroutine move_column
    end subroutine drop_dependent_columns

    subroutine invert(triangle, inverse, status)
        real(wp), intent(in) :: triangle(:, :)
        real(wp), allocatable, intent(out) :: inverse(:, :)
        type(status_type), intent(inout) :: status

        integer :: info

        call reserve(inverse, size(triangle, 1), size(triangle, 1), status)
        if (status%failed()) return
        inverse(:, :) = triangle
        call dtrtri("U", "N", size(triangle, 1), inverse, size(triangle, 1), info)
        if (info /= 0) inverse = huge(1.0_wp)
    end subroutine invert

    !> True if the condition number, with columns of equal length, is below about `limit`.
    pure logical function is_within(limit, triangle, inverse)
        real(wp), intent(in) :: limit, triangle(:, :), inverse(:, :)

        integer :: j

        is_within = .true.
        do j = 1, size(triangle, 1)
            is_within = is_within .and. norm2(triangle(:j, j)) * norm2(inverse(j, j:)) < limit
        end do
    end function is_within
end module nagreg_quantile_conditioning
