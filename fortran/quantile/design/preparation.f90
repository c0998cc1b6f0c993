!> Get a design ready to be fitted: choose its columns and their working coordinates.
module nagreg_quantile_preparation
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
    use nagreg_blas_lapack, only: dgeqp3
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_conditioning, only: condition_design, find_gram
    use nagreg_quantile_coordinates, only: coordinates_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_layout, only: could_be_dense, is_mostly_zeros
    use nagreg_quantile_scaling, only: choose_scales
    use nagreg_quantile_settings, only: default_rank_tolerance, quantile_settings
    use nagreg_quantile_sparse_design, only: prepare_sparse_design
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: prepare_design, may_retry_dense

contains

    !> Fill `coordinates` for the intercept and the `columns` of x, and point `design` to them.
    !>
    !> Of dependent terms the later are dropped, or by NAG's conventions those that pivoting drops.
    !> The last columns of a sparse x may be `absorbed`, and then count as the first.
    subroutine prepare_design(design, columns, intercept, settings, coordinates, observer, status, &
                              absorbed, stays_dense)
        type(design_type), intent(inout) :: design
        integer, intent(in) :: columns(:)
        logical, intent(in) :: intercept
        type(quantile_settings), intent(in) :: settings
        type(coordinates_type), intent(out), target :: coordinates
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        integer, intent(in) :: absorbed
        logical, intent(in) :: stays_dense

        integer, allocatable :: source(:), every(:)
        logical, allocatable :: is_kept(:)
        integer :: terms, rank, j

        terms = size(columns) + merge(1, 0, intercept)
        call reserve(source, terms, status)
        call reserve(every, terms, status)
        if (status%failed()) return
        source(1) = 0
        source(terms - size(columns) + 1:) = columns
        design%coordinates => coordinates
        do j = 1, terms
            every(j) = j
        end do
        call use_terms(every)
        rank = coordinates%rank
        if (.not. settings%nag_conventions .or. any(rank == [0, terms]) .or. status%failed()) return

        call reserve(is_kept, terms, status)
        if (status%failed()) return
        is_kept = .true.
        call choose_by_pivoting(design, source, rank, is_kept, observer, status)
        call use_terms(pack(every, is_kept))
        if (coordinates%rank == rank) return
        ! The pivots fail our rank test: X'X has lost the columns that are in small units.
        call use_terms(every)

    contains

        subroutine use_terms(kept)
            integer, intent(in) :: kept(:)

            logical :: has_intercept, is_done

            if (status%failed()) return
            has_intercept = intercept .and. any(kept == 1)
            associate (chosen => [source(kept(merge(2, 1, has_intercept):))])
                is_done = .false.
                if (suits_sparse_kind(design, chosen, absorbed, settings) &
                    .and. .not. stays_dense) then
                    call prepare_sparse_design(design, chosen, has_intercept, absorbed, is_done, &
                                               observer, status)
                end if
                if (.not. (is_done .or. status%failed())) then
                    call choose_scales(design, chosen, has_intercept, coordinates, status)
                    if (status%failed()) return
                    call condition_design(design, settings%rank_tolerance, observer, status)
                end if
            end associate
            if (status%failed()) return
            coordinates%term(:coordinates%rank) = kept(coordinates%term(:coordinates%rank))
        end subroutine use_terms
    end subroutine prepare_design

    !> Whether a fit that this design could not certify is worth a try with `stays_dense`: pivots do
    !> not reveal every near dependence among scattered columns.
    logical function may_retry_dense(design, absorbed)
        type(design_type), intent(in) :: design
        integer, intent(in) :: absorbed

        may_retry_dense = design%is_sparse() &
                          .and. could_be_dense(design%x, design%coordinates%rank, absorbed)
    end function may_retry_dense

    logical function suits_sparse_kind(design, columns, absorbed, settings)
        type(design_type), intent(in) :: design
        integer, intent(in) :: columns(:), absorbed
        type(quantile_settings), intent(in) :: settings

        suits_sparse_kind = absorbed > 0
        if (suits_sparse_kind) return
        ! Only the dense kind has NAG's options for the rank and for the parts of the sandwich.
        if (settings%sandwich_parts .or. settings%is_plain() &
            .or. settings%rank_tolerance > default_rank_tolerance * (1 + 1e-6_wp)) return
        suits_sparse_kind = is_mostly_zeros(design%x, columns)
    end function suits_sparse_kind

    !> Keep the first `rank` pivots of the QR factorisation of X'X, in the caller's units.
    !> `source` has the column of x for each term, or 0 for the intercept.
    subroutine choose_by_pivoting(design, source, rank, is_kept, observer, status)
        type(design_type), intent(in) :: design
        integer, intent(in) :: source(:), rank
        logical, intent(inout) :: is_kept(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer, parameter :: panel = 32  ! LAPACK's usual block size
        type(coordinates_type), target :: unchanged
        type(design_type) :: raw
        real(wp), allocatable :: gram(:, :), reflectors(:), work(:)
        integer, allocatable :: pivots(:)
        integer :: p, j, info

        p = size(source)
        call unchanged%leave_unchanged(source, status)
        raw = design
        raw%coordinates => unchanged
        if (.not. status%failed()) call find_gram(raw, gram, observer, status)
        call reserve(pivots, p, status)
        call reserve(reflectors, p, status)
        call reserve(work, (p + 1) * (panel + 2), status)
        if (status%failed()) return
        if (.not. all(ieee_is_finite(gram))) return
        do j = 1, p - 1
            gram(j + 1:, j) = gram(j, j + 1:)
        end do
        pivots = 0
        call dgeqp3(p, p, gram, p, pivots, reflectors, work, size(work), info)
        if (info == 0) is_kept(pivots(rank + 1:)) = .false.
    end subroutine choose_by_pivoting
end module nagreg_quantile_preparation
