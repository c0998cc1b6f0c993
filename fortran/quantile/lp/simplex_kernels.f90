!> Loops on the signs of residuals, for the simplex method and for merging rows.
!>
!> The build compiles this module once for each instruction set; see kernel_dispatch.f90.
module nagreg_simplex_kernels
    use nagreg_kinds, only: eps, int8, wp
    implicit none (type, external)
    private

    type, public :: kernel_set
    contains
        procedure, nopass :: check_slopes
        procedure, nopass :: list_crossings
        procedure, nopass :: sum_crossings
        procedure, nopass :: move_residuals
        procedure, nopass :: assign_sides
        procedure, nopass :: count_zeros
        procedure, nopass :: list_zeros
        procedure, nopass :: mark_settled
        procedure, nopass :: are_apart
        procedure, nopass :: settle_residuals
        procedure, nopass :: recall_strays
    end type kernel_set

contains

    !> The derivative of the loss: tau above the fit, tau - 1 below it, and 0 on it.
    pure subroutine check_slopes(m, tau, r, slopes, sizes)
        integer, intent(in) :: m
        real(wp), intent(in) :: tau, r(m)
        real(wp), intent(out) :: slopes(m), sizes(m)

        real(wp) :: above, below
        integer :: i

        ! A choice between arguments, or a nested one, compiles to branches that the signs defeat.
        above = tau
        below = tau - 1
        do i = 1, m
            slopes(i) = merge(above, 0.0_wp, r(i) > 0) + merge(below, 0.0_wp, r(i) < 0)
            sizes(i) = abs(slopes(i))
        end do
    end subroutine check_slopes

    !> List the t > 0 at which r - t speed is zero, each with its |speed|, whose sum is `total`.
    !> Speeds that are only rounding, and those of the basis, become 0.
    pure subroutine list_crossings(m, r, speed, speed_error, crossings, kinks, count, total)
        integer, intent(in) :: m
        real(wp), intent(in) :: r(m), speed_error(m)
        real(wp), intent(inout) :: speed(m)
        real(wp), intent(out) :: crossings(m), kinks(m), total
        integer, intent(out) :: count

        real(wp) :: crossing
        integer :: i

        total = 0
        do i = 1, m
            speed(i) = merge(0.0_wp, speed(i), abs(speed(i)) <= speed_error(i))
            speed(i) = merge(0.0_wp, speed(i), r(i) == 0)
            crossings(i) = merge(0.0_wp, r(i) / speed(i), speed(i) == 0)
            total = total + merge(abs(speed(i)), 0.0_wp, crossings(i) > 0)
        end do
        count = 0
        do i = 1, m
            crossing = crossings(i)
            crossings(count + 1) = crossing
            kinks(count + 1) = abs(speed(i))
            count = count + merge(1, 0, crossing > 0)
        end do
    end subroutine list_crossings

    !> The rows whose r changes sign in a step of this `length`, and the `total` of their |speed|.
    pure subroutine sum_crossings(m, length, r, speed, total, count)
        integer, intent(in) :: m
        real(wp), intent(in) :: length, r(m), speed(m)
        real(wp), intent(out) :: total
        integer, intent(out) :: count

        real(wp) :: crosses, rows
        integer :: i

        total = 0
        rows = 0
        do i = 1, m
            crosses = merge(1.0_wp, 0.0_wp, r(i) * (r(i) - length * speed(i)) < 0)
            total = total + crosses * abs(speed(i))
            rows = rows + crosses
        end do
        count = int(rows)
    end subroutine sum_crossings

    !> r = r - length speed, except where that cancels to rounding. There r stays, and `reached`
    !> is |speed|; elsewhere it is 0. It enters as the error in `speed`.
    pure subroutine move_residuals(m, length, speed, r, reached)
        integer, intent(in) :: m
        real(wp), intent(in) :: length, speed(m)
        real(wp), intent(inout) :: r(m), reached(m)

        real(wp) :: moved, noise
        integer :: i

        do i = 1, m
            moved = r(i) - length * speed(i)
            noise = length * reached(i) + 8 * eps * abs(r(i))
            reached(i) = merge(abs(speed(i)), 0.0_wp, abs(moved) <= noise)
            r(i) = merge(r(i), moved, abs(moved) <= noise)
        end do
    end subroutine move_residuals

    !> Give `side` the sign of r where |r| passes `least` + `width` `length`, and 0 within that or
    !> where it is 0 already. `slopes` are the loss's weighted derivatives for rows with a side.
    pure subroutine assign_sides(m, tau, r, width, least, length, w, side, slopes, sizes)
        integer, intent(in) :: m
        real(wp), intent(in) :: tau, r(m), width, least, length(m), w(m)
        integer(int8), intent(inout) :: side(m)
        real(wp), intent(out) :: slopes(m), sizes(m)

        real(wp) :: above, below
        integer :: i

        ! `sizes` holds the sides meanwhile: loops that mix bytes and reals vectorise poorly.
        sizes = abs(side)
        do i = 1, m
            above = merge(sizes(i), 0.0_wp, r(i) > least + width * length(i))
            below = merge(sizes(i), 0.0_wp, r(i) < -(least + width * length(i)))
            slopes(i) = w(i) * (tau * above + (tau - 1) * below)
            sizes(i) = merge(1.0_wp, above - below, w(i) == 0)
        end do
        side = int(int(sizes), int8)
        sizes = abs(slopes)
    end subroutine assign_sides

    pure integer function count_zeros(m, side)
        integer, intent(in) :: m
        integer(int8), intent(in) :: side(m)

        count_zeros = count(side == 0)
    end function count_zeros

    !> The positions of the first `n` zeros, with no branch on a side: it cannot be predicted.
    pure subroutine list_zeros(side, n, positions)
        integer(int8), intent(in) :: side(*)
        integer, intent(in) :: n
        integer, intent(out) :: positions(n)

        integer :: i, found, safe

        found = 0
        safe = 0
        do while (found < n)
            ! So many more rows cannot overfill the list.
            !GCC$ unroll 8
            do i = safe + 1, safe + n - found
                positions(found + 1) = i
                found = found + merge(1, 0, side(i) == 0)
            end do
            safe = i - 1
        end do
    end subroutine list_zeros

    !> `settled` is the residual u - v where its size passes `margin` times `length`, and 0 for the
    !> `open_rows`.
    pure subroutine mark_settled(m, margin, length, u, v, settled, open_rows)
        integer, intent(in) :: m
        real(wp), intent(in) :: margin, length(m), u(m), v(m)
        real(wp), intent(out) :: settled(m)
        integer, intent(out) :: open_rows

        settled = merge(u - v, 0.0_wp, abs(u - v) > margin * length)
        open_rows = count(settled == 0)
    end subroutine mark_settled

    !> True if `settle_residuals` would find no zero, even with errors of `reach` times `length`.
    pure logical function are_apart(m, y, fitted, reach, length, roundoff)
        integer, intent(in) :: m
        real(wp), intent(in) :: y(m), fitted(m), reach, length(m), roundoff

        are_apart = sum(merge(0.0_wp, 1.0_wp, &
                              abs(y - fitted) > reach * length + 4 * eps * abs(y) + roundoff)) == 0
    end function are_apart

    !> Turn fitted values into weighted residuals, 0 where they are rounding, and add their loss.
    pure subroutine settle_residuals(m, tau, y, w, error, roundoff, r, loss)
        integer, intent(in) :: m
        real(wp), intent(in) :: tau, y(m), w(m), error(m), roundoff
        real(wp), intent(inout) :: r(m), loss

        real(wp) :: difference, noise, total
        integer :: i

        total = 0
        do i = 1, m
            difference = y(i) - r(i)
            noise = min(error(i) + 4 * eps * abs(y(i)) + roundoff, huge(noise))
            r(i) = merge(0.0_wp, w(i) * difference, abs(difference) <= noise)
            r(i) = merge(0.0_wp, r(i), w(i) == 0)
            total = total + r(i) * merge(tau, tau - 1, r(i) > 0)
        end do
        loss = loss + total
    end subroutine settle_residuals

    !> Take the side from each row whose residual contradicts it, and count those rows.
    pure subroutine recall_strays(m, r, side, strays)
        integer, intent(in) :: m
        real(wp), intent(in) :: r(m)
        integer(int8), intent(inout) :: side(m)
        integer, intent(inout) :: strays

        integer :: found

        found = count(side * r < 0)
        if (found == 0) return
        strays = strays + found
        where (side * r < 0) side = 0
    end subroutine recall_strays
end module nagreg_simplex_kernels
