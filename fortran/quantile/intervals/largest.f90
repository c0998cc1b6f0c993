!> Tests and bands from the largest of many statistics, which the resamples calibrate: (I21).
!>
!> No covariance is inverted but that of a few terms, so the level holds on any grid.
module nagreg_quantile_largest
    use nagreg_blas_lapack, only: dtrsm
    use nagreg_distributions, only: log_f_tail, normal_quantile, t_with_tails
    use nagreg_kinds, only: wp
    use nagreg_matrix_view, only: view_of
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_order_statistics, only: sample_quantile
    use nagreg_status, only: status_type
    use nagreg_tall_qr, only: tall_qr
    implicit none (type, external)
    private
    public :: test_largest, band_factor

    !> Terms are tested together if there are so many resamples, and degrees of freedom, for each.
    real(wp), parameter :: resamples_per_term = 10, df_per_term = 4

    !> The draws have no error in their scale, so their F has no end of degrees of freedom.
    real(wp), parameter :: endless = 1e7_wp

    !> The largest F so far, by (resample, terms in the set). Row 1 is for the data.
    type :: record_type
        real(wp), allocatable :: largest(:, :)
        integer :: sets = 0
    end type record_type

contains

    !> With one quantile, test that `coef` is 0. With more, that it is the same at each two.
    !>
    !> `draws` is by (resample, term, quantile). Only the entries that are `used` count, and only
    !> restrictions whose draws differ. `statistic` is negative if that leaves nothing to test.
    subroutine test_largest(coef, draws, used, df, rows_beyond, statistic, p_value, observer, &
                            status)
        real(wp), intent(in) :: coef(:, :), draws(:, :, :), df
        !> The rows that are expected beyond the most extreme of the fits.
        real(wp), intent(in) :: rows_beyond
        logical, intent(in) :: used(:, :)
        real(wp), intent(out) :: statistic, p_value
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(record_type) :: record
        real(wp), allocatable :: values(:, :)
        integer :: l, other, j, m

        statistic = -1
        p_value = 1
        associate (b => size(draws, 1), s => size(coef, 1), quantiles => size(coef, 2))
            call reserve(values, 1 + b, s, status)
            call reserve(record%largest, 1 + b, &
                max(1, int(min(real(s, wp), b / resamples_per_term, df / df_per_term))), status)
            if (status%failed()) return
            record%largest = -1
            do l = 1, quantiles
                do other = merge(1, l + 1, quantiles == 1), quantiles
                    m = 0
                    do j = 1, s
                        if (.not. (used(j, l) .and. used(j, other))) cycle
                        m = m + 1
                        values(:, m) = [coef(j, l), draws(:, j, l)]
                        if (other == l) cycle
                        call subtract(values(:, m), coef(j, other), draws(:, j, other))
                    end do
                    call observer%poll(status)
                    call add_restrictions(values(:, :m), record, observer, status)
                    if (status%failed()) return
                end do
            end do
        end associate
        if (record%sets == 1 .and. record%largest(1, 1) >= 0) then  ! a plain t test
            statistic = record%largest(1, 1)
            p_value = exp(log_f_tail(statistic, 1.0_wp, df))
        else if (record%sets > 0) then
            call calibrate(record, min(df, noise_df(rows_beyond), size(draws, 1) - 1.0_wp), &
                           statistic, p_value)
        end if
    end subroutine test_largest

    !> The error in a bootstrap's variance, as degrees of freedom. It falls slowly with the rows,
    !> and tells on the largest of several statistics.
    pure real(wp) function noise_df(rows_beyond)
        real(wp), intent(in) :: rows_beyond

        noise_df = 8 * sqrt(max(1.0_wp, rows_beyond))
    end function noise_df

    !> Fits that are the same vertex leave a difference that is only rounding.
    pure subroutine subtract(values, coef, draws)
        real(wp), intent(inout) :: values(0:)
        real(wp), intent(in) :: coef, draws(:)

        real(wp) :: rounding

        rounding = 1e-11_wp * maxval(abs(values))
        values(0) = values(0) - coef
        values(1:) = values(1:) - draws
        if (maxval(abs(values)) <= rounding) values = 0
    end subroutine subtract

    !> Each column of `values` has an estimate and then its draws. They make one set if they can,
    !> which keeps the power against terms that are close to dependent, and else a set each.
    subroutine add_restrictions(values, record, observer, status)
        real(wp), intent(inout), contiguous :: values(:, :)
        type(record_type), intent(inout) :: record
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        logical :: is_definite
        integer :: j

        do j = 1, size(values, 2)
            values(2:, j) = values(2:, j) - values(2, j)  ! which makes equal draws exactly 0
            values(2:, j) = values(2:, j) - sum(values(2:, j)) / (size(values, 1) - 1)
        end do
        is_definite = .false.
        if (size(values, 2) > 1 .and. size(values, 2) <= size(record%largest, 2)) then
            call add_set(values, record, is_definite, observer, status)
        end if
        do j = 1, merge(0, size(values, 2), is_definite)
            call add_set(values(:, j:j), record, is_definite, observer, status)
        end do
    end subroutine add_restrictions

    !> Record the F of the estimates and of each draw, unless the draws' covariance is singular.
    subroutine add_set(values, record, is_definite, observer, status)
        real(wp), intent(inout), contiguous :: values(:, :)
        type(record_type), intent(inout) :: record
        logical, intent(out) :: is_definite
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp), parameter :: lost = 1e-10_wp
        real(wp), allocatable, target :: draws(:, :)
        real(wp), allocatable :: triangle(:, :)
        real(wp) :: square
        integer :: i, j

        is_definite = .false.
        associate (b => size(values, 1) - 1, m => size(values, 2))
            call reserve(draws, b, m, status)
            call reserve(triangle, m, m, status)
            if (status%failed()) return
            draws(:, :) = values(2:, :)
            call tall_qr(view_of(draws, b, b, m, .false.), b, triangle, observer, status)
            is_definite = all([(abs(triangle(j, j)) > lost * norm2(triangle(:j, j)), j=1, m)])
            if (.not. is_definite) return
            call dtrsm("R", "U", "N", "N", 1 + b, m, 1.0_wp, triangle, m, values, 1 + b)
            do i = 1, 1 + b
                square = sum(values(i, :)**2)
                ! Like the data, a draw is measured by a covariance in which it has no part.
                if (i > 1) square = square / max(1 - square, lost)
                record%largest(i, m) = max(record%largest(i, m), (b - 1) * square / m)
            end do
        end associate
        record%sets = record%sets + 1
    end subroutine add_set

    !> The share of the draws whose smallest tail area is as small as that of the data.
    subroutine calibrate(record, df, statistic, p_value)
        type(record_type), intent(in) :: record
        real(wp), intent(in) :: df
        real(wp), intent(out) :: statistic, p_value

        real(wp) :: smallest
        integer :: i, beyond, size_at_smallest

        associate (f => record%largest, b => size(record%largest, 1) - 1)
            call find_smallest(f(1, :), df, smallest, size_at_smallest)
            statistic = f(1, size_at_smallest)
            beyond = 0
            do i = 2, 1 + b
                call find_smallest(f(i, :), endless, p_value, size_at_smallest)
                if (p_value <= smallest) beyond = beyond + 1
            end do
            p_value = (1 + beyond) / (1.0_wp + b)
            ! Past the last draw, Bonferroni's bound goes on.
            if (beyond == 0) p_value = min(p_value, record%sets * exp(smallest))
            p_value = max(p_value, exp(smallest))
        end associate
    end subroutine calibrate

    !> The logarithm of the `smallest` tail area among `f`, which has an F for each size of set.
    pure subroutine find_smallest(f, df, smallest, at)
        real(wp), intent(in) :: f(:), df
        real(wp), intent(out) :: smallest
        integer, intent(out) :: at

        real(wp) :: tail
        integer :: m

        smallest = 1
        at = 1
        do m = 1, size(f)
            if (f(m) < 0) cycle
            tail = log_f_tail(min(f(m), 1e100_wp), real(m, wp), df)
            if (tail >= smallest) cycle
            smallest = tail
            at = m
        end do
    end subroutine find_smallest

    !> The multiple of the standard errors within which a coefficient lies at all quantiles at once,
    !> from its `draws` by (resample, quantile). They are overwritten.
    real(wp) function band_factor(draws, level, df, rows_beyond) result(factor)
        real(wp), intent(inout), contiguous :: draws(:, :)
        real(wp), intent(in) :: level, df, rows_beyond

        real(wp) :: z
        integer :: l

        do l = 1, size(draws, 2)
            draws(:, l) = draws(:, l) - draws(1, l)
            draws(:, l) = draws(:, l) - sum(draws(:, l)) / size(draws, 1)
            draws(:, l) = abs(draws(:, l)) / max(norm2(draws(:, l)), tiny(z))
            draws(:, 1) = max(draws(:, 1), draws(:, l))
        end do
        ! The t of the same tail area allows for the error in the standard errors.
        z = sample_quantile(draws(:, 1), level) * sqrt(size(draws, 1) - 1.0_wp)
        z = max(z, normal_quantile((1 + level) / 2))
        factor = t_with_tails(erfc(min(z, 30.0_wp) / sqrt(2.0_wp)), min(df, noise_df(rows_beyond)))
    end function band_factor
end module nagreg_quantile_largest
