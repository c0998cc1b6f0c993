!> Wald statistics from the roots of the covariances, (I13). Factoring the roots, and not the
!> covariance, keeps the digits of terms that are close to dependent.
module nagreg_quantile_wald
    use nagreg_blas_lapack, only: dtrsv
    use nagreg_kinds, only: wp
    use nagreg_matrix_view, only: view_of
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_status, only: status_type
    use nagreg_tall_qr, only: tall_qr
    implicit none (type, external)
    private
    public :: test_zeros, test_equality, combine_quantiles

    !> The statistic of a hypothesis whose covariance is singular.
    real(wp), parameter :: untestable = -1

contains

    !> e' inverse(root'root) e for the `estimates` e, over their number.
    subroutine test_zeros(estimates, root, statistic, observer, status)
        real(wp), intent(in) :: estimates(:)
        real(wp), intent(in), contiguous, target :: root(:, :)
        real(wp), intent(out) :: statistic
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        ! A root is good to about this, since it comes from solving with X'FX.
        real(wp), parameter :: lost = 1e-11_wp
        real(wp), allocatable :: triangle(:, :), scores(:)
        integer :: j

        statistic = untestable
        associate (r => size(root, 1), m => size(root, 2))
            call reserve(triangle, m, m, status)
            call reserve(scores, m, status)
            if (status%failed()) return
            call tall_qr(view_of(root, r, r, m, .false.), r, triangle, observer, status)
            if (.not. all([(abs(triangle(j, j)) > lost * norm2(triangle(:j, j)), j=1, m)])) return
            scores(:) = estimates
            call dtrsv("U", "T", "N", m, triangle, m, scores, 1)
            statistic = sum(scores**2) / m
        end associate
    end subroutine test_zeros

    !> Test that the rows of `coef` are constant over `tau`. See `combine_quantiles`.
    subroutine test_equality(tau, coef, roots, is_joint, statistic, observer, status)
        real(wp), intent(in) :: tau(:), coef(:, :), roots(:, :, :)
        logical, intent(in) :: is_joint
        real(wp), intent(out) :: statistic
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: root(:, :), differences(:), multipliers(:)
        integer :: l

        statistic = untestable
        associate (r => size(roots, 1), s => size(roots, 2), gaps => size(tau) - 1)
            call reserve(root, r * merge(1, size(tau), is_joint), s * gaps, status)
            call reserve(differences, s * gaps, status)
            call reserve(multipliers, size(tau), status)
            if (status%failed()) return
            do l = 1, gaps
                differences((l - 1) * s + 1:l * s) = coef(:, l + 1) - coef(:, l)
                multipliers = 0
                multipliers(l:l + 1) = [-1, 1]
                call combine_quantiles(tau, roots, is_joint, multipliers, &
                                       root(:, (l - 1) * s + 1:l * s))
            end do
        end associate
        call test_zeros(differences, root, statistic, observer, status)
    end subroutine test_equality

    !> The `root` of the covariance of `multipliers` times the fits at `tau`, which ascends.
    !>
    !> `roots` is by (row, term, quantile). If `is_joint`, roots(l)'roots(m) is the covariance
    !> between quantiles, as for resamples and clusters. Otherwise (I12) gives its factor, and
    !> `root` has those rows once for each quantile.
    pure subroutine combine_quantiles(tau, roots, is_joint, multipliers, root)
        real(wp), intent(in) :: tau(:), roots(:, :, :), multipliers(:)
        logical, intent(in) :: is_joint
        real(wp), intent(out) :: root(:, :)

        integer :: l, step

        root = 0
        do l = 1, size(tau)
            if (multipliers(l) == 0) cycle
            do step = 1, merge(1, l, is_joint)
                associate (rows => root((step - 1) * size(roots, 1) + 1:step * size(roots, 1), :))
                    rows = rows + multipliers(l) * loading(l, step) * roots(:, :, l)
                end associate
            end do
        end do

    contains

        !> The Cholesky factor of (I12), which is the correlation of a Brownian motion observed at
        !> the odds of the quantiles.
        pure real(wp) function loading(l, step)
            integer, intent(in) :: l, step

            loading = 1
            if (is_joint) return
            loading = odds(step)
            if (step > 1) loading = loading - odds(step - 1)
            loading = sqrt(loading / odds(l))
        end function loading

        pure real(wp) function odds(l)
            integer, intent(in) :: l

            odds = tau(l) / (1 - tau(l))
        end function odds
    end subroutine combine_quantiles
end module nagreg_quantile_wald
