!> Limits for one quantile by a sandwich method: gather its evidence, then sum its densities.
module nagreg_quantile_limits
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_order_statistics, only: sample_quantile
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_evidence, only: evidence_type, nearest_residuals, neighbouring_fits, &
        plan_evidence, residual_quartiles
    use nagreg_quantile_fit, only: fit_quantile
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_lp, only: no_vertex, solution_type, unfinished
    use nagreg_quantile_methods, only: interval_method, look_up_method
    use nagreg_quantile_middle, only: form_scaled_gram, middle_type
    use nagreg_quantile_neighbours, only: neighbours_type
    use nagreg_quantile_products, only: multiply
    use nagreg_quantile_report, only: report_type
    use nagreg_quantile_sandwich, only: report_sandwich
    use nagreg_quantile_settings, only: limits_failed, limits_unfinished, quantile_settings
    use nagreg_quantile_sparsity, only: estimate_sparsity
    use nagreg_status, only: internal_error, status_type
    implicit none (type, external)
    private
    public :: sandwich_limits, weigh_evidence, sum_densities, conclude_limits

contains

    !> `residuals` are the weighted ones of the fit, in working units.
    subroutine sandwich_limits(method, design, quantile, tau, residuals, neighbours, settings, &
                               report, observer, status)
        type(interval_method), intent(in) :: method
        type(design_type), intent(in) :: design
        integer, intent(in) :: quantile
        real(wp), intent(in) :: tau
        real(wp), intent(in), contiguous :: residuals(:)
        !> The fit, and the one before it in a grid.
        type(neighbours_type), intent(in) :: neighbours
        type(quantile_settings), intent(in) :: settings
        type(report_type), intent(in) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(evidence_type) :: evidence
        type(neighbours_type) :: pair
        type(solution_type) :: fit
        type(gram_type) :: hessian
        real(wp), allocatable :: values(:), ends(:, :, :)
        real(wp) :: loss, quartile
        integer :: count, side

        evidence = plan_evidence(method%evidence, tau, report%n, design%coordinates%rank, settings)
        call reserve(values, size(residuals), status)
        call reserve(ends, design%coordinates%rank, 2, 2, status)
        if (status%failed()) return
        evidence%clusters = report%cluster_count
        call evidence%observe(design, residuals, values, count)
        if (method%evidence == residual_quartiles .and. evidence%clusters > 0) then
            quartile = sample_quantile(values(:count), 0.5_wp)
            values(:count) = abs(values(:count) - quartile)
            evidence%deviation = sample_quantile(values(:count), 0.5_wp)
        else if (method%evidence == residual_quartiles) then
            quartile = sample_quantile(values(:count), 0.25_wp)
            values(2) = sample_quantile(values(:count), 0.75_wp)
            values(1) = quartile
        else if (method%evidence == neighbouring_fits) then
            do side = 1, 2
                call pair%branch(neighbours, evidence%bracket(1), fit, status)
                call fit_quantile(design, evidence%bracket(side), settings, fit, loss, observer, &
                                  status, neighbours=pair)
                values(side) = fit%outcome
                if (fit%outcome == no_vertex) cycle
                ends(:, 1, side) = fit%coef
                ends(:, 2, side) = fit%error
            end do
        end if
        call weigh_evidence(evidence, values(:count), observer, status)
        if (method%evidence == residual_quartiles) values(:) = residuals
        call sum_densities(evidence, design, ends, values, hessian, observer, status)
        call conclude_limits(quantile, evidence, hessian, design, report, observer, status, &
                             residuals)
    end subroutine sandwich_limits

    !> Form the middle factor, and report. Only clusters and sparse designs need their rows here.
    subroutine conclude_limits(quantile, evidence, hessian, design, report, observer, status, &
                               residuals)
        integer, intent(in) :: quantile
        type(evidence_type), intent(inout) :: evidence
        type(gram_type), intent(inout) :: hessian
        type(design_type), intent(in) :: design
        type(report_type), intent(in) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(in), optional :: residuals(:)

        type(middle_type) :: middle

        report%info(quantile) = ior(report%info(quantile), evidence%info)
        if (status%failed() .or. iand(report%info(quantile), limits_failed) /= 0) return
        call middle%take_rows(design, evidence%tau, observer, status)
        if (evidence%clusters > 0) then
            call middle%take_clusters(report%clusters, evidence%tau, residuals, &
                                      size(report%reported), status)
        end if
        call report_sandwich(quantile, evidence, hessian, middle, report, observer, status)
    end subroutine conclude_limits

    !> Take in what was `gathered`: residuals that include the nearest, the two quartiles, or the
    !> outcomes of the two fits.
    subroutine weigh_evidence(evidence, gathered, observer, status)
        type(evidence_type), intent(inout) :: evidence
        real(wp), intent(inout), contiguous :: gathered(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        if (status%failed() .or. evidence%info == limits_failed) return
        select case (evidence%kind)
        case (nearest_residuals)
            call estimate_sparsity(evidence, gathered, observer, status)
        case (residual_quartiles)
            evidence%quartiles = gathered(:2)
        case (neighbouring_fits)
            if (any(gathered(:2) == no_vertex)) evidence%info = evidence%info + limits_failed
            if (any(gathered(:2) == unfinished)) evidence%info = evidence%info + limits_unfinished
        case default
            call status%fail(internal_error, "NE_INTERNAL_ERROR", "A method has no evidence.")
        end select
    end subroutine weigh_evidence

    !> X'FX for these rows. It is not formed if F is the reciprocal of the sparsity throughout, or
    !> the limits have failed.
    subroutine sum_densities(evidence, design, ends, values, hessian, observer, status)
        type(evidence_type), intent(in) :: evidence
        type(design_type), intent(in) :: design
        !> The neighbouring fits, if they are the evidence: (column, coefficient or error, end).
        real(wp), intent(in) :: ends(:, :, :)
        !> The weighted residuals, if their quartiles are the evidence. Overwritten.
        real(wp), intent(inout), contiguous :: values(:)
        type(gram_type), intent(out) :: hessian
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(interval_method) :: method

        call look_up_method(evidence%settings%interval, method, status)
        if (status%failed() .or. iand(evidence%info, limits_failed) /= 0) return
        if (evidence%kind == nearest_residuals) then
            if (evidence%settings%nag_conventions .or. .not. associated(design%weights)) return
            values = 1
        else if (evidence%kind == neighbouring_fits) then
            call multiply(design, ends(:, 1, 2) - ends(:, 1, 1), ends(:, 2, 1) + ends(:, 2, 2), &
                          values, observer, status)
        end if
        if (evidence%kind /= residual_quartiles) call design%weigh(values)
        call method%densities(evidence, values)
        call form_scaled_gram(design, values, hessian, observer, status)
    end subroutine sum_densities
end module nagreg_quantile_limits
