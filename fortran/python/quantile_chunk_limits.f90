! f2py wrappers for confidence limits on chunks, with the arguments of quantile_chunks.f90.
! `packed` is one quantile's evidence (fortran/quantile/intervals/evidence.f90), in `words` words.

subroutine quantile_plan_limits(settings, kind, tau, used, k, words, packed, window, bracket)
    !f2py threadsafe
    use nagreg_kinds, only: wp
    use nagreg_quantile_evidence, only: evidence_type, plan_evidence
    use nagreg_quantile_settings, only: unpacked_settings
    implicit none (type, external)
    integer, intent(in) :: settings(*), kind, k, words
    real(wp), intent(in) :: tau, used
    integer, intent(out) :: packed(words), window
    real(wp), intent(out) :: bracket(2)

    type(evidence_type) :: evidence

    evidence = plan_evidence(kind, tau, used, k, unpacked_settings(settings))
    packed = transfer(evidence, packed)
    window = evidence%window
    bracket = evidence%bracket
end subroutine quantile_plan_limits

! The `count` residuals of a chunk that the evidence is taken from, and their summary.
subroutine quantile_observe(x, x1, x2, row_major, y, n, weights, given, frame, packed, residuals, &
                            sums, values, count, summary, report)
    !f2py threadsafe
    use nagreg_bridge, only: numpy_view, write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_chunks, only: chunk_type
    use nagreg_quantile_evidence, only: evidence_type, unpacked_evidence
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given, packed(*), sums
    real(wp), intent(in), target :: x(x1, x2), y(n), weights(given), frame(*), residuals(n)
    real(wp), intent(out) :: values(n), summary(sums)
    integer, intent(out) :: count
    character(800), intent(out) :: report
    !f2py intent(hide) x1, x2, n, given

    type(chunk_type), target :: chunk
    type(evidence_type) :: evidence
    type(status_type) :: status

    call chunk%attach(numpy_view(x, x1, x2, row_major), y, weights, status, frame)
    evidence = unpacked_evidence(packed)
    call evidence%observe(chunk%design, residuals, values, count)
    summary = evidence%summary
    call write_report(status, report)
end subroutine quantile_observe

subroutine quantile_nearest(residuals, n, least, window, count)
    !f2py threadsafe
    use nagreg_kinds, only: wp
    use nagreg_quantile_sparsity, only: keep_nearest
    implicit none (type, external)
    integer, intent(in) :: n, window
    real(wp), intent(inout) :: residuals(n)
    real(wp), intent(in) :: least
    integer, intent(out) :: count
    !f2py intent(hide) n

    call keep_nearest(residuals, least, window, count)
end subroutine quantile_nearest

! Complete the evidence with the `summary` of all chunks and what was `gathered` from them.
subroutine quantile_weigh(packed, words, summary, sums, gathered, m, weighed, least, report)
    !f2py threadsafe
    use nagreg_bridge, only: python_observer, write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_evidence, only: evidence_type, unpacked_evidence
    use nagreg_quantile_limits, only: weigh_evidence
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: words, packed(words), sums, m
    real(wp), intent(in) :: summary(sums)
    real(wp), intent(inout) :: gathered(m)
    integer, intent(out) :: weighed(words)
    real(wp), intent(out) :: least
    character(800), intent(out) :: report
    !f2py intent(hide) words, sums, m

    type(evidence_type) :: evidence
    type(python_observer) :: observer
    type(status_type) :: status

    evidence = unpacked_evidence(packed)
    evidence%summary = summary
    call weigh_evidence(evidence, gathered, observer, status)
    weighed = transfer(evidence, weighed)
    least = evidence%least()
    call write_report(status, report, observer)
end subroutine quantile_weigh

! A chunk's share of X'FX. `ends` is read only if the evidence is the fits at tau +- h.
subroutine quantile_hessian(x, x1, x2, row_major, y, n, weights, given, frame, packed, residuals, &
                            ends, k, hessian, report)
    !f2py threadsafe
    use nagreg_bridge, only: numpy_view, python_observer, write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_chunks, only: chunk_type
    use nagreg_quantile_evidence, only: unpacked_evidence
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_limits, only: sum_densities
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given, packed(*), k
    real(wp), intent(in), target :: x(x1, x2), y(n), weights(given), frame(*), ends(k, 2, 2)
    real(wp), intent(inout) :: residuals(n)
    real(wp), intent(out) :: hessian(k, k)
    character(800), intent(out) :: report
    !f2py intent(hide) x1, x2, n, given, k

    type(chunk_type), target :: chunk
    type(python_observer) :: observer
    type(status_type) :: status
    type(gram_type) :: found

    call chunk%attach(numpy_view(x, x1, x2, row_major), y, weights, status, frame)
    call sum_densities(unpacked_evidence(packed), chunk%design, ends, residuals, found, observer, &
                       status)
    hessian = 0
    if (allocated(found%dense)) hessian = found%dense
    call write_report(status, report, observer)
end subroutine quantile_hessian

! The limits of one fit, laid out as by quantile_data. `hessian` is empty if none was needed.
subroutine quantile_limits(frame, packed, hessian, k, table, p, cov, root, doubts, info, report)
    !f2py threadsafe
    use nagreg_bridge, only: python_observer, write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_chunks, only: unpack_frame
    use nagreg_quantile_coordinates, only: coordinates_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_evidence, only: evidence_type, unpacked_evidence
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_limits, only: conclude_limits
    use nagreg_quantile_report, only: report_type
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: packed(*), k, p
    real(wp), intent(in) :: frame(*), hessian(k, k)
    real(wp), intent(inout), target :: table(p, 4), cov(p, p, 1), root(p, p, 1)
    integer, intent(inout), target :: doubts(p, 1), info(1)
    character(800), intent(out) :: report
    !f2py intent(hide) k, p

    type(coordinates_type), target :: coordinates
    type(design_type) :: design
    type(evidence_type) :: evidence
    type(gram_type) :: summed
    type(report_type) :: outputs
    type(python_observer) :: observer
    type(status_type) :: status

    call unpack_frame(frame, coordinates, status)
    design%coordinates => coordinates
    evidence = unpacked_evidence(packed)
    outputs = report_type(coef=table(:, 1:1), stderr=table(:, 2:2), lower=table(:, 3:3), &
                          upper=table(:, 4:4), matrices=cov, roots=root, doubts=doubts, info=info, &
                          n=evidence%n)
    if (k > 0) call summed%create(k, status)
    if (.not. status%failed()) call outputs%attach(coordinates, p, status)
    if (k > 0 .and. .not. status%failed()) summed%dense(:, :) = hessian
    call conclude_limits(1, evidence, summed, design, outputs, observer, status)
    call outputs%mark_failures(evidence%settings)
    call write_report(status, report, observer)
end subroutine quantile_limits
