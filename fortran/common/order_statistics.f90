!> Selection in linear time, by Hoare's method. Each procedure reorders or overwrites its input.
module nagreg_order_statistics
    use nagreg_kinds, only: int64, wp
    implicit none (type, external)
    private
    public :: kth_smallest, sample_quantile, weighted_cutoff

contains

    !> Leaves the `k` smallest values first, with the largest of them in position `k`.
    real(wp) function kth_smallest(values, k)
        real(wp), intent(inout), contiguous :: values(:)
        integer, intent(in) :: k

        real(wp) :: pivot
        integer :: first, last, below, through

        first = 1
        last = size(values)
        do while (first < last)
            pivot = pivot_of(values(first:last))
            below = first - 1 + move_to_front(values(first:last), pivot)
            if (k <= below) then
                last = below
                cycle
            end if
            through = below + move_to_front(values(below + 1:last), nearest(pivot, 1.0_wp))
            ! No value equals the pivot only if it is infinite or NaN.
            if (k <= through .or. through == below) exit
            first = through + 1
        end do
        kth_smallest = values(k)
    end function kth_smallest

    !> Linear interpolation at position 1 + probability (n - 1) of the sorted values.
    real(wp) function sample_quantile(values, probability)
        real(wp), intent(inout), contiguous :: values(:)
        real(wp), intent(in) :: probability

        real(wp) :: position
        integer :: k

        position = 1 + probability * (size(values) - 1)
        k = int(position)
        sample_quantile = kth_smallest(values, k)
        if (position > k) sample_quantile = sample_quantile &
            + (position - k) * (minval(values(k + 1:)) - sample_quantile)
    end function sample_quantile

    !> The least value at which the weights of the values up to it reach `needed`, else the largest.
    real(wp) function weighted_cutoff(values, weights, needed) result(pivot)
        real(wp), intent(inout), contiguous :: values(:), weights(:)
        real(wp), intent(in) :: needed

        real(wp) :: remaining, below, through, direction, value
        integer :: count, kept, i

        pivot = 0
        remaining = max(needed, tiny(needed))
        count = size(values)
        do while (count > 0)
            pivot = pivot_of(values(:count))
            below = 0
            through = 0
            !$omp simd reduction(+:below, through)
            do i = 1, count
                below = below + weights(i) * merge(1, 0, values(i) < pivot)
                through = through + weights(i) * merge(1, 0, values(i) <= pivot)
            end do
            if (below >= remaining) then
                direction = -1
            else if (through < remaining) then
                direction = 1
                remaining = remaining - through
            else
                return
            end if
            kept = 0
            do i = 1, count
                value = values(i)
                values(kept + 1) = value
                weights(kept + 1) = weights(i)
                kept = kept + merge(1, 0, direction * value > direction * pivot)
            end do
            count = kept
        end do
    end function weighted_cutoff

    !> The median of three values, from positions that no ordinary pattern in data can follow.
    pure real(wp) function pivot_of(values)
        real(wp), intent(in), contiguous :: values(:)

        real(wp) :: a, b, c
        integer(int64) :: n

        n = size(values)
        a = values(1 + n * 241 / 1024)
        b = values(1 + n * 523 / 1024)
        c = values(1 + n * 811 / 1024)
        pivot_of = max(min(a, b), min(max(a, b), c))
    end function pivot_of

    !> Move the values below `bound` to the front and count them, with no branch to mispredict.
    integer function move_to_front(values, bound) result(count)
        real(wp), intent(inout), contiguous :: values(:)
        real(wp), intent(in) :: bound

        real(wp) :: value
        integer :: i

        count = 0
        do i = 1, size(values)
            value = values(i)
            values(i) = values(count + 1)
            values(count + 1) = value
            count = count + merge(1, 0, value < bound)
        end do
    end function move_to_front
end module nagreg_order_statistics
