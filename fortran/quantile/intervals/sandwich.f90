!> The sandwich covariance inverse(H) M inverse(H), with H = X'FX: (I1).
!>
!> It takes one reported coefficient at a time, so absorbed effects cost nothing but their solves.
module nagreg_quantile_sandwich
    use nagreg_cross_products, only: add_gram
    use nagreg_kinds, only: sqrt_eps, wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_evidence, only: evidence_type
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_middle, only: middle_type
    use nagreg_quantile_products, only: form_gram
    use nagreg_quantile_report, only: report_type
    use nagreg_quantile_settings, only: limits_failed, limits_partial, quantile_settings
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: report_sandwich

contains

    !> Report one quantile's limits. If `hessian` was not formed, H is X'X over the sparsity.
    subroutine report_sandwich(quantile, evidence, hessian, middle, report, observer, status)
        integer, intent(in) :: quantile
        type(evidence_type), intent(in) :: evidence
        type(gram_type), intent(inout) :: hessian
        type(middle_type), intent(in) :: middle
        type(report_type), intent(in) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(gram_type) :: factor
        real(wp), allocatable :: root(:, :), errors(:), contrast(:), solved(:)
        logical, allocatable :: is_lost(:)
        real(wp) :: trace, information
        logical :: is_definite
        integer :: i

        associate (c => report%coordinates, q => size(report%reported), &
                   info => report%info(quantile), settings => evidence%settings)
            call reserve(root, middle%depth, merge(q, 1, associated(report%matrices)), status)
            call reserve(errors, q, status)
            call reserve(is_lost, q, status)
            call reserve(contrast, c%rank, status)
            call reserve(solved, c%rank, status)
            trace = 0
            is_definite = middle%is_definite
            if (is_definite .and. allocated(hessian%dense)) then
                call factorise_hessian(hessian, middle, settings, factor, trace, is_definite, &
                                       observer, status)
            end if
            if (.not. is_definite) info = ior(info, limits_failed)
            do i = 1, merge(q, 0, is_definite)
                call observer%poll(status)
                if (status%failed()) return
                call c%contrast(report%reported(i), contrast)
                solved(:) = contrast
                if (allocated(hessian%dense)) then
                    call factor%solve(solved)
                else
                    call middle%gram%solve(solved)
                    solved(:) = evidence%sparsity * solved
                end if
                associate (column => root(:, min(i, size(root, 2))))
                    call middle%times(solved, column, observer, status)
                    ! The trace's share in a coefficient's information is near 1 or near sqrt_eps.
                    information = dot_product(contrast, solved)
                    if (trace > 0) call middle%gram%root_times(solved)
                    is_lost(i) = trace > 0 .and. trace * sum(solved**2) >= 0.01_wp * information
                    if (is_lost(i)) column = 0
                    errors(i) = merge(1.0_wp, sqrt(sum(column**2)), is_lost(i))  ! replaced below
                end associate
            end do
            if (status%failed() .or. .not. is_definite) return
            call report%put_covariance(quantile, errors, root, &
                merge(evidence%clusters - 1.0_wp, evidence%df, evidence%clusters > 0), settings, &
                status)
            do i = 1, q
                if (.not. is_lost(i)) cycle
                call report%put_no_limit(c%term(report%reported(i)), quantile, quantile, &
                                         settings%big)
                info = ior(info, limits_partial)
            end do
            if (settings%sandwich_parts) call report_inverse(quantile + 1, factor, report, status)
        end associate
    end subroutine report_sandwich

    !> The Cholesky `factor` of H. If H is singular it first gains `trace` X'X, as in (I7), except
    !> in NAG's formulas.
    subroutine factorise_hessian(hessian, middle, settings, factor, trace, is_definite, observer, &
                                 status)
        type(gram_type), intent(inout) :: hessian
        type(middle_type), intent(in) :: middle
        type(quantile_settings), intent(in) :: settings
        type(gram_type), intent(inout) :: factor
        real(wp), intent(inout) :: trace
        logical, intent(inout) :: is_definite
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp) :: lost

        ! Sums over many rows round enough to leave a false pivot of 1e-11 of its column. In NAG's
        ! HKS formula true ones are smaller, since its densities span a factor of 1e8.
        lost = merge(1e-14_wp, 1e-11_wp, settings%nag_conventions)
        call factor%create(hessian%core, status, hessian%starts, hessian%column)
        if (status%failed()) return
        call factor%add(1.0_wp, hessian)
        call factor%factorise(lost, is_definite)
        if (is_definite .or. settings%nag_conventions) return

        associate (k => hessian%core, c => middle%design%coordinates)
            if (middle%design%is_sparse()) then
                call form_gram(middle%design, factor, observer, status)
            else
                call factor%clear()
                call add_gram(k, k, c%root, k, factor%dense, k)
            end if
        end associate
        if (status%failed()) return
        trace = sqrt_eps * diagonal_sum(hessian) / diagonal_sum(factor)
        call hessian%add(trace, factor)
        call factor%clear()
        call factor%add(1.0_wp, hessian)
        call factor%factorise(0.0_wp, is_definite)
    end subroutine factorise_hessian

    pure real(wp) function diagonal_sum(gram)
        type(gram_type), intent(in) :: gram

        integer :: j

        diagonal_sum = sum([(gram%dense(j, j), j=1, gram%core)])
        if (gram%groups > 0) diagonal_sum = diagonal_sum + sum(gram%diagonal)
    end function diagonal_sum

    !> Put inverse(H) in a `plane` of the matrices, in the caller's units. Its root is R inverse(H).
    subroutine report_inverse(plane, factor, report, status)
        integer, intent(in) :: plane
        type(gram_type), intent(in) :: factor
        type(report_type), intent(in) :: report
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: root(:, :)
        integer :: j

        associate (c => report%coordinates, k => report%coordinates%rank)
            call reserve(root, k, k, status)
            if (status%failed()) return
            do j = 1, k
                call c%contrast(j, root(:, j))
                call factor%solve(root(:, j))
                call factor%root_times(root(:, j))
            end do
            call report%put_matrix(plane, root, &
                c%factor(:k) * (sqrt(c%weight_factor) / sqrt(c%y_factor)), status)
        end associate
    end subroutine report_inverse
end module nagreg_quantile_sandwich
