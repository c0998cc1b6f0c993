!> From the changes that resamples make in the estimates to their covariance and limits.
module nagreg_quantile_spread
    use nagreg_blas_lapack, only: dgemm, dsygv
    use nagreg_distributions, only: t_critical_value
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_order_statistics, only: sample_quantile
    use nagreg_quantile_report, only: report_type
    use nagreg_quantile_settings, only: limits_collapsed, quantile_settings
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: report_spread, measure_spread, remove_overlap

contains

    !> Report a quantile from its `changes`, by (resample, reported term), which are overwritten.
    !> A change of no more than `rounding` is none.
    subroutine report_spread(quantile, changes, rounding, df, settings, report, status)
        integer, intent(in) :: quantile
        real(wp), intent(inout), contiguous :: changes(:, :)
        real(wp), intent(in) :: rounding, df
        type(quantile_settings), intent(in) :: settings
        type(report_type), intent(in) :: report
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: ends(:, :), values(:), errors(:)
        integer :: i

        associate (resamples => size(changes, 1), q => size(changes, 2), c => report%coordinates, &
                   term => report%coordinates%term(report%reported))
            call reserve(ends, 2, q, status)
            call reserve(errors, q, status)
            call reserve(values, resamples, status)
            if (status%failed()) return
            if (associated(report%draws)) report%draws(:, :, quantile) = 0
            do i = 1, q
                associate (coef => report%coef(term(i), quantile), &
                           unit => c%coefficient_unit(report%reported(i)))
                    values(:) = changes(:, i)
                    if (maxval(abs(values)) <= rounding) values = 0
                    if (associated(report%draws)) then
                        report%draws(:, term(i), quantile) = coef + values * unit
                    end if
                    changes(:, i) = (values - sum(values) / resamples) / sqrt(resamples - 1.0_wp)
                    call measure_spread(values, df, settings, errors(i), ends(:, i))
                    if (ends(2, i) - ends(1, i) <= rounding) then
                        ends(2, i) = ends(1, i)
                        call report%doubt(report%reported(i), quantile, limits_collapsed)
                    end if
                    ends(:, i) = coef + ends(:, i) * unit
                end associate
            end do
            call report%put_covariance(quantile, errors, changes, df, settings, status)
            if (.not. settings%percentile_limits) return
            report%lower(term, quantile) = minval(ends, dim=1)
            report%upper(term, quantile) = maxval(ends, dim=1)
        end associate
    end subroutine report_spread

    !> The standard `error` of one estimate, and how far the `ends` of its limits lie from it, as
    !> in (I14). The `changes` are reordered.
    subroutine measure_spread(changes, df, settings, error, ends)
        real(wp), intent(inout), contiguous :: changes(:)
        real(wp), intent(in) :: df
        type(quantile_settings), intent(in) :: settings
        real(wp), intent(out) :: error, ends(2)

        real(wp) :: mean, half

        mean = sum(changes) / size(changes)
        error = sqrt(sum(((changes - mean) / sqrt(size(changes) - 1.0_wp))**2))
        ends(1) = sample_quantile(changes, (1 - settings%level) / 2)
        ends(2) = sample_quantile(changes, 1 - (1 - settings%level) / 2)
        if (.not. settings%widest_limits()) return
        half = t_critical_value(settings%level, df) * error
        ends = [min(ends(1), -half), max(ends(2), half)]
    end subroutine measure_spread

    !> Shrink `changes`, whose covariance is V1 + V2, until it is V1 + V2 - V12: (I20). `overlap`
    !> has the covariance V12, and is overwritten.
    subroutine remove_overlap(changes, overlap, status)
        real(wp), intent(inout), contiguous :: changes(:, :), overlap(:, :)
        type(status_type), intent(inout) :: status

        ! Keeps the sum definite where a coefficient never changes, or two change together.
        real(wp), parameter :: ridge = 1e-13_wp
        real(wp), allocatable :: both(:, :), factor(:, :), axes(:, :), shares(:), sizes(:), work(:)
        integer :: j, info

        associate (b => size(changes, 1), q => size(changes, 2))
            ! So few resamples cannot tell the shares apart. The limits stay on the wide side.
            if (4 * q > b .or. q == 0) return
            call reserve(both, q, q, status)
            call reserve(axes, q, q, status)
            call reserve(factor, q, q, status)
            call reserve(shares, q, status)
            call reserve(sizes, q, status)
            call reserve(work, 3 * q, status)
            if (status%failed()) return
            do j = 1, q
                sizes(j) = max(norm2(changes(:, j)), norm2(overlap(:, j)), tiny(ridge))
                changes(:, j) = changes(:, j) / sizes(j)
                overlap(:, j) = overlap(:, j) / sizes(j)
            end do
            call dgemm("T", "N", q, q, b, 1.0_wp, changes, b, changes, b, 0.0_wp, both, q)
            call dgemm("T", "N", q, q, b, 1.0_wp, overlap, b, overlap, b, 0.0_wp, axes, q)
            do j = 1, q
                both(j, j) = both(j, j) + ridge
            end do
            factor(:, :) = both
            call dsygv(1, "V", "U", q, axes, q, factor, q, shares, work, size(work), info)
            if (info == 0) then
                ! The inverse of the axes is their transpose times `both`.
                call dgemm("N", "N", b, q, q, 1.0_wp, changes, b, axes, q, 0.0_wp, overlap, b)
                call dgemm("T", "N", q, q, q, 1.0_wp, axes, q, both, q, 0.0_wp, factor, q)
                do j = 1, q
                    overlap(:, j) = overlap(:, j) * (1 - sqrt(1 - min(shares(j), 0.5_wp)))
                end do
                call dgemm("N", "N", b, q, q, -1.0_wp, overlap, b, factor, q, 1.0_wp, changes, b)
            end if
            do j = 1, q
                changes(:, j) = changes(:, j) * sizes(j)
            end do
        end associate
    end subroutine remove_overlap
end module nagreg_quantile_spread
