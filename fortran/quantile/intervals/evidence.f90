!> What a sandwich method learns from the data before it gives each row a density.
!>
!> Data in memory (limits.f90) and in chunks (pynagreg/_dask) differ only in how they gather this.
module nagreg_quantile_evidence
    use nagreg_distributions, only: normal_density, normal_quantile
    use nagreg_kinds, only: sqrt_eps, wp
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_residuals, only: summarise, summary_length, typical_size
    use nagreg_quantile_settings, only: bandwidth_truncated, bofinger, bracket_crowded, &
        limits_failed, quantile_settings
    implicit none (type, external)
    private
    public :: plan_evidence, unpacked_evidence

    !> The kinds of evidence, and what each provides for a row: the residuals nearest to 0 and
    !> its weight; their quartiles and its residual; or the fits at tau +- h and their rise there.
    integer, parameter, public :: no_evidence = 0, nearest_residuals = 1, residual_quartiles = 2, &
                                  neighbouring_fits = 3

    type, public :: evidence_type
        type(quantile_settings) :: settings = quantile_settings()
        integer :: kind = no_evidence
        !> `n` is the number of observations that count, and `df` that less the rank.
        real(wp) :: tau = 0, n = 0, df = 0
        !> The warnings so far.
        integer :: info = 0
        !> That of the residuals. Parts add up.
        real(wp) :: summary(summary_length) = 0
        !> 0 if rows are independent.
        integer :: clusters = 0
        !> How many nearest residuals are wanted, and the sparsity that they give.
        integer :: window = 0
        real(wp) :: sparsity = 0
        !> The residuals' quartiles or, with clusters, their median deviation from the median.
        real(wp) :: quartiles(2) = 0, deviation = 0
        !> tau - h and tau + h.
        real(wp) :: bracket(2) = 0
    contains
        procedure :: observe
        procedure :: least
    end type evidence_type

    !> Evidence travels through Python as this many integers.
    integer, parameter, public :: evidence_words = storage_size(evidence_type()) / storage_size(0)

contains

    pure type(evidence_type) function unpacked_evidence(words)
        integer, intent(in) :: words(evidence_words)

        unpacked_evidence = transfer(words, unpacked_evidence)
    end function unpacked_evidence

    !> Set all that needs no residuals, for a fit of `rank` terms to `n` observations.
    pure type(evidence_type) function plan_evidence(kind, tau, n, rank, settings) result(evidence)
        integer, intent(in) :: kind, rank
        real(wp), intent(in) :: tau, n
        type(quantile_settings), intent(in) :: settings

        real(wp) :: h, room

        evidence = evidence_type(settings, kind, tau, n, n - rank)
        h = bandwidth(tau, n, settings)
        if (h == 0 .or. evidence%df < 1) evidence%info = limits_failed
        evidence%window = max(rank + 1, ceiling(min(n * h, n, 1e9_wp))) + 1
        room = min(tau, 1 - tau) - sqrt_eps
        if (h > room .and. kind /= nearest_residuals .and. evidence%info == 0) then
            evidence%info = bandwidth_truncated
        end if
        ! NAG's cut puts an end 5.6 deviations out on the normal scale of the kernel's width.
        do while (h > room .and. .not. settings%nag_conventions)
            h = h / 2
        end do
        ! With many terms and under 3 rows for each between them, the fits nearly meet on so many
        ! rows that the errors come out too small by a third or much more.
        if (kind == neighbouring_fits .and. rank > 20 .and. 2 * n * h < 3 * rank &
            .and. evidence%info == 0 .and. .not. settings%nag_conventions) then
            evidence%info = bracket_crowded
        end if
        evidence%bracket = [max(tau - h, sqrt_eps), min(tau + h, 1 - sqrt_eps)]
    end function plan_evidence

    !> (I2): Bofinger's rule, or Hall and Sheather's. 0 if the settings give no bandwidth.
    pure real(wp) function bandwidth(tau, n, settings) result(h)
        real(wp), intent(in) :: tau, n
        type(quantile_settings), intent(in) :: settings

        real(wp) :: z, shape, alpha

        z = normal_quantile(tau)
        shape = normal_density(z)**2 / (2 * z**2 + 1)
        alpha = max(tiny(z), (1 - settings%level) * settings%bandwidth_alpha)
        if (settings%bandwidth == bofinger) then
            h = (4.5_wp * shape**2 / n)**(1 / 5.0_wp)
        else if (alpha < 1) then
            h = (1.5_wp * shape * normal_quantile(alpha / 2)**2 / n)**(1 / 3.0_wp)
        else
            h = 0
        end if
    end function bandwidth

    !> Summarise the weighted `residuals`, and put the `count` of them that count in `values`.
    !> The sparsity is that of the errors themselves, except in NAG's formula.
    subroutine observe(self, design, residuals, values, count)
        class(evidence_type), intent(inout) :: self
        type(design_type), intent(in) :: design
        real(wp), intent(in), contiguous :: residuals(:)
        real(wp), intent(out) :: values(size(residuals))
        integer, intent(out) :: count

        integer :: i

        values = residuals
        count = merge(0, size(values), associated(design%weights))
        do i = count + 1, size(values)
            if (design%weights(i) == 0 .and. self%settings%drop_zero_weights) cycle
            count = count + 1
            values(count) = residuals(i)
            if (self%kind /= nearest_residuals .or. self%settings%nag_conventions) cycle
            values(count) = residuals(i) / design%weight(i)
        end do
        self%summary = summarise(values(:count))
    end subroutine observe

    !> The size below which a residual counts as 0: NAG's Epsilon, in working units.
    pure real(wp) function least(self)
        class(evidence_type), intent(in) :: self

        least = self%settings%epsilon
        if (.not. self%settings%epsilon_is_absolute) least = least * typical_size(self%summary)
    end function least
end module nagreg_quantile_evidence
