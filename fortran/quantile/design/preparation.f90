!> Get a design ready to be fitted: choose its columns and their working coordinates.
module nagreg_quantile_preparation
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
    use nagreg_blas_lapack, only: dgeqp3
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_conditioning, only: adopt_root, condition_design, find_gram, find_triangle
    use nagreg_quantile_coordinates, only: coordinates_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_layout, only: could_be_dense, is_mostly_zeros
    use nagreg_quantile_scaling, only: choose_scales, has_offset
    use nagreg_quantile_settings, only: quantile_settings, raised_rank_tolerance
    use nagreg_quantile_span, only: span_type
    use nagreg_quantile_sparse_design, only: prepare_sparse_design
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: prepare_design, may_retry_dense

contains

    !> Fill `coordinates` for the intercept and the `columns` of x, and point `design` to them.
    !>
    !> Of dependent terms the later are dropped, or by NAG's conventions those that pivoting drops.
    !> The last columns of a sparse x may be `absorbed`, and then count as the first. On return
    !> `spans_dropped` says whether a fit to the kept columns is a fit to all.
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

        !> If heavy rows have hidden the others, the columns are chosen again without weights.
        subroutine use_terms(kept)
            integer, intent(in) :: kept(:)

            type(design_type) :: unweighted
            real(wp), allocatable :: triangle(:, :)

            call centre_and_choose(design, source(kept))
            if (associated(design%weights) .and. .not. coordinates%spans_dropped) then
                call observer%note_path("rank without weights")
                unweighted = design
                unweighted%ignores_weights = .true.
                call centre_and_choose(unweighted, source(kept))
                if (coordinates%rank > 0 .and. .not. (design%is_sparse() .or. status%failed())) then
                    call find_triangle(design, triangle, observer, status)
                    if (.not. status%failed()) call adopt_root(triangle, coordinates, status)
                end if
            end if
            if (status%failed()) return
            ! NAG's tolerance is on X'X, and is far coarser. To drop a column within it is no error.
            if (settings%nag_conventions) coordinates%spans_dropped = .true.
            coordinates%term(:coordinates%rank) = kept(coordinates%term(:coordinates%rank))
        end subroutine use_terms

        !> Columns that combine to a constant allow centring, as an intercept does: (Q19).
        subroutine centre_and_choose(rows, listed)
            type(design_type), intent(in) :: rows
            integer, intent(in) :: listed(:)

            type(span_type) :: span
            integer :: least

            call choose(rows, listed, span)
            if (status%failed() .or. coordinates%centred .or. has_own_tolerance(settings)) return
            if (.not. has_offset(rows, listed)) return
            call choose(rows, [0, listed], span)
            ! The intercept adds one to the rank only if no column is shown to depend on it.
            least = coordinates%rank
            if (coordinates%spans_dropped) then
                least = least - 1
                call span%adopt_constant(absorbed, least, observer, status)
            end if
            if (allocated(coordinates%ones)) then
                call observer%note_path("implicit constant")
            else
                call choose(rows, listed, span)
                ! The offsets have hidden a column that centring showed.
                if (coordinates%rank < least) coordinates%spans_dropped = .false.
            end if
        end subroutine centre_and_choose

        !> Find coordinates for the `listed` columns, and check those that they drop.
        subroutine choose(rows, listed, span)
            type(design_type), intent(in) :: rows
            integer, intent(in) :: listed(:)
            type(span_type), intent(out) :: span

            logical :: is_done

            if (status%failed()) return
            associate (has_intercept => listed(1) == 0, &
                       chosen => listed(merge(2, 1, listed(1) == 0):))
                is_done = .false.
                if (suits_sparse_kind(rows, chosen, absorbed, settings) &
                    .and. .not. stays_dense) then
                    call prepare_sparse_design(rows, chosen, has_intercept, absorbed, is_done, &
                                               observer, status)
                end if
                if (.not. (is_done .or. status%failed())) then
                    call choose_scales(rows, chosen, has_intercept, coordinates, status)
                    if (status%failed()) return
                    call condition_design(rows, settings%rank_tolerance, observer, status)
                end if
            end associate
            if (.not. has_own_tolerance(settings)) call span%prove(rows, listed, observer, status)
        end subroutine choose
    end subroutine prepare_design

    !> A raised `QR Tolerance` asks for columns to be dropped that are not dependent.
    pure logical function has_own_tolerance(settings)
        type(quantile_settings), intent(in) :: settings

        has_own_tolerance = settings%rank_tolerance > raised_rank_tolerance
    end function has_own_tolerance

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
        if (settings%sandwich_parts .or. has_own_tolerance(settings)) return
        if (settings%is_plain()) return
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
