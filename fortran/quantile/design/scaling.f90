!> Centres and scales for the columns, from a few rows, so that outliers do not set them.
module nagreg_quantile_scaling
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
    use nagreg_checks, only: require_finite
    use nagreg_kinds, only: int64, wp
    use nagreg_memory, only: reserve
    use nagreg_order_statistics, only: kth_smallest
    use nagreg_quantile_coordinates, only: coordinates_type
    use nagreg_quantile_design, only: design_type
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: pick_typical_rows, choose_scales, has_offset, reciprocal_power

    !> The most evenly spaced rows to look at. Each column and y may add one more.
    !> So many give a median and a ninth decile that two outliers cannot move.
    integer, parameter, public :: typical_count = 21

    integer, parameter :: response = 0

contains

    !> Evenly spaced rows of positive weight, and more so that every column that varies does so
    !> among them.
    subroutine pick_typical_rows(design, columns, rows, count)
        type(design_type), intent(in) :: design
        integer, intent(in) :: columns(:)
        integer, intent(out) :: rows(typical_count + size(columns) + 1), count

        integer :: i, j, spaced, seen

        count = 0
        spaced = min(typical_count, design%used_rows)
        i = 0
        seen = 0
        do while (count < spaced)
            j = 1 + int(int(design%used_rows, int64) * (2 * count + 1) / (2 * spaced))
            if (design%used_rows == design%x%rows) then
                i = j
            else
                do while (seen < j)
                    i = i + 1
                    if (design%weights(i) > 0) seen = seen + 1
                end do
            end if
            count = count + 1
            rows(count) = i
        end do
        if (count == 0) return
        call add_differing_row(design, response, rows, count)
        do j = 1, size(columns)
            call add_differing_row(design, columns(j), rows, count)
        end do
    end subroutine pick_typical_rows

    subroutine add_differing_row(design, column, rows, count)
        type(design_type), intent(in) :: design
        integer, intent(in) :: column
        integer, intent(inout) :: rows(:), count

        real(wp) :: usual
        integer :: i

        usual = entry_of(design, rows(1), column)
        do i = 2, count
            if (entry_of(design, rows(i), column) /= usual) return
        end do
        do i = 1, design%x%rows
            if (entry_of(design, i, column) == usual) cycle
            if (associated(design%weights)) then
                if (design%weights(i) == 0) cycle
            end if
            count = count + 1
            rows(count) = i
            return
        end do
    end subroutine add_differing_row

    !> Set all of `coordinates` that does not need the rank. A constant column, if there is no
    !> intercept, goes first and allows centring too.
    subroutine choose_scales(design, columns, intercept, coordinates, status)
        type(design_type), intent(in) :: design
        integer, intent(in) :: columns(:)
        logical, intent(in) :: intercept
        type(coordinates_type), intent(out) :: coordinates
        type(status_type), intent(inout) :: status

        integer, allocatable :: rows(:)
        real(wp), allocatable :: values(:)
        integer :: count, p, j, i

        p = size(columns) + merge(1, 0, intercept)
        call reserve(rows, typical_count + size(columns) + 1, status)
        call reserve(values, typical_count + size(columns) + 1, status)
        call reserve(coordinates%term, p, status)
        call reserve(coordinates%column, p, status)
        call reserve(coordinates%shift, p, status)
        call reserve(coordinates%factor, p, status)
        if (status%failed()) return
        call pick_typical_rows(design, columns, rows, count)
        call order_columns(design, columns, intercept, rows(:count), coordinates)
        associate (c => coordinates, sample => values(:count))
            do j = 1, p
                if (j == 1 .and. c%centred) then
                    c%shift(1) = 0
                    c%factor(1) = 1 / c%constant
                    cycle
                end if
                do i = 1, count
                    sample(i) = design%x%element(rows(i), c%column(j))
                end do
                if (.not. all(ieee_is_finite(sample))) then
                    call require_finite(design%x, "x", status, columns)
                    return
                end if
                call centre_and_scale(sample, c%centred, c%shift(j), c%factor(j))
            end do
            sample = design%y(rows(:count))
            call centre_and_scale(sample, c%centred, c%y_shift, c%y_factor)
            ! A shift that gains little would only round away small responses among large ones.
            if (abs(c%y_shift) * c%y_factor < 8) c%y_shift = 0
            if (.not. associated(design%weights)) return
            sample = design%weights(rows(:count))
            c%weight_factor = reciprocal_power(kth_smallest(sample, (count + 1) / 2))
        end associate
    end subroutine choose_scales

    !> True if some column varies by under a thousandth of its size, so that centring would save it
    !> three digits or more.
    logical function has_offset(design, columns)
        type(design_type), intent(in) :: design
        integer, intent(in) :: columns(:)

        real(wp) :: sample(typical_count + 1)
        integer :: rows(typical_count + 1), n, j

        has_offset = .false.
        call pick_typical_rows(design, columns(:0), rows, n)
        do j = 1, size(columns)
            sample(:n) = design%x%element(rows(:n), columns(j))
            associate (this => sample(2:n), last => sample(:n - 1))
                has_offset = n / 4 < count(this /= last .and. 1000 * abs(this - last) < abs(this))
            end associate
            if (has_offset) return
        end do
    end function has_offset

    subroutine order_columns(design, columns, intercept, rows, coordinates)
        type(design_type), intent(in) :: design
        integer, intent(in) :: columns(:), rows(:)
        logical, intent(in) :: intercept
        type(coordinates_type), intent(inout) :: coordinates

        real(wp) :: value
        integer :: j

        associate (c => coordinates)
            c%rank = size(c%term)
            c%centred = intercept
            do j = 1, c%rank
                c%term(j) = j
            end do
            c%column = 0
            c%column(c%rank - size(columns) + 1:) = columns
            do j = 1, size(columns)
                if (c%centred) exit
                value = design%x%element(rows(1), columns(j))
                if (abs(value) < tiny(value) .or. .not. ieee_is_finite(value)) cycle
                if (any(design%x%element(rows, columns(j)) /= value)) cycle
                c%centred = .true.
                c%constant = value
                c%term(:j) = cshift(c%term(:j), -1)
                c%column(:j) = cshift(c%column(:j), -1)
            end do
        end associate
    end subroutine order_columns

    !> The median, and a factor that brings nine tenths of the deviations from it to 1 or less.
    subroutine centre_and_scale(sample, centred, shift, factor)
        real(wp), intent(inout), contiguous :: sample(:)
        logical, intent(in) :: centred
        real(wp), intent(out) :: shift, factor

        real(wp) :: deviation

        shift = 0
        if (centred) shift = kth_smallest(sample, (size(sample) + 1) / 2)
        sample = abs(sample - shift)
        deviation = kth_smallest(sample, max(1, size(sample) * 9 / 10))
        if (deviation == 0) deviation = maxval(sample)
        if (deviation == 0) deviation = abs(shift)
        factor = reciprocal_power(deviation)
    end subroutine centre_and_scale

    !> The power of two that brings `value` into [1, 2).
    pure real(wp) function reciprocal_power(value)
        real(wp), intent(in) :: value

        reciprocal_power = scale(1.0_wp, 1 - max(-1000, min(1000, exponent(value))))
    end function reciprocal_power

    pure real(wp) function entry_of(design, row, column)
        type(design_type), intent(in) :: design
        integer, intent(in) :: row, column

        if (column == response) then
            entry_of = design%y(row)
        else
            entry_of = design%x%element(row, column)
        end if
    end function entry_of
end module nagreg_quantile_scaling
