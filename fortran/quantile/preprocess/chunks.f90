!> The steps of a fit for rows that are held in separate chunks; pynagreg/_dask drives them.
!>
!> No step keeps anything. The coordinates travel packed in one vector, the `frame`, and a chunk
!> finds its sides again from the band and the fits so far.
module nagreg_quantile_chunks
    use nagreg_checks, only: require_finite, require_weights
    use nagreg_kinds, only: int8, wp
    use nagreg_matrix_view, only: matrix_view
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_band, only: band_type, kept, merged, solve_band, split_rows
    use nagreg_quantile_coordinates, only: coordinates_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_fit, only: fit_quantile, list_used_rows
    use nagreg_quantile_lp, only: no_vertex, solution_type
    use nagreg_quantile_pilot, only: measure_leverage
    use nagreg_quantile_polish, only: caller_coefficients
    use nagreg_quantile_preparation, only: prepare_design
    use nagreg_quantile_residuals, only: evaluate_fit
    use nagreg_quantile_scaling, only: pick_typical_rows, typical_count
    use nagreg_quantile_settings, only: quantile_settings
    use nagreg_status, only: status_type
    use nagreg_vector_dispatch, only: vector_kernel_set, vector_kernels
    implicit none (type, external)
    private
    public :: frame_length, pack_frame, unpack_frame

    !> Must be a `target`, since its design points into it.
    type, public :: chunk_type
        type(design_type) :: design
        type(coordinates_type) :: coordinates
        real(wp), allocatable :: root_leverage(:)
    contains
        procedure :: attach, survey, find_leverage, screen, solve, review
    end type chunk_type

    ! A frame has this many scalars, then four vectors, three matrices and, if its second scalar is
    ! 2, `ones`. Stored results hold frames, in the graphs of their lazy residuals, so the layout
    ! must not change.
    integer, parameter :: scalars = 8

contains

    !> `weights` is empty if there are none. The arrays must outlive the chunk.
    subroutine attach(self, x, y, weights, status, frame)
        class(chunk_type), intent(out), target :: self
        type(matrix_view), intent(in) :: x
        real(wp), intent(in), contiguous, target :: y(:), weights(:)
        type(status_type), intent(inout) :: status
        real(wp), intent(in), optional :: frame(*)

        self%design%x = x
        self%design%y => y
        self%design%used_rows = size(y)
        if (size(weights) > 0) then
            self%design%weights => weights
            self%design%used_rows = count(weights > 0)
        end if
        self%design%coordinates => self%coordinates
        if (present(frame)) call unpack_frame(frame, self%coordinates, status)
    end subroutine attach

    !> Check the data, and mark the few rows from which the scales of all chunks are chosen.
    subroutine survey(self, is_typical, status)
        class(chunk_type), intent(in) :: self
        integer(int8), intent(out) :: is_typical(:)
        type(status_type), intent(inout) :: status

        class(vector_kernel_set), pointer :: kernels
        integer, allocatable :: rows(:)
        integer :: count, j

        is_typical = 0
        ! Finding where a bad entry lies is much slower than finding that there is none.
        kernels => vector_kernels()
        associate (x => self%design%x%stored)
            do j = 1, size(x, 2)
                if (.not. kernels%all_finite(size(x, 1), x(:, j))) exit
            end do
            if (j <= size(x, 2)) call require_finite(self%design%x, "x", status)
        end associate
        call require_finite(self%design%y, "y", status)
        if (associated(self%design%weights)) call require_weights(self%design%weights, status)
        call reserve(rows, typical_count + self%design%x%columns + 1, status)
        if (status%failed()) return
        call pick_typical_rows(self%design, [(j, j=1, self%design%x%columns)], rows, count)
        is_typical(rows(:count)) = 1
    end subroutine survey

    !> Choose the columns as in memory, on a chunk whose rows span those of all others. If that
    !> changes the choice, the coordinates are new and need the triangle of all rows.
    subroutine review(self, intercept, is_new, observer, status)
        class(chunk_type), intent(inout), target :: self
        logical, intent(in) :: intercept
        logical, intent(out) :: is_new
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer :: j

        associate (before => [self%coordinates%term], c => self%coordinates)
            call prepare_design(self%design, [(j, j=1, self%design%x%columns)], intercept, &
                                quantile_settings(), c, observer, status, absorbed=0, &
                                stays_dense=.true.)
            ! All rows together may show an independence that these few do not.
            is_new = c%rank > size(before)
            if (c%rank == size(before) .and. .not. status%failed()) then
                is_new = allocated(c%ones) .or. any(c%term(:c%rank) /= before)
            end if
        end associate
    end subroutine review

    subroutine find_leverage(self, observer, status)
        class(chunk_type), intent(inout), target :: self
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        call reserve(self%root_leverage, self%design%x%rows, status)
        if (status%failed()) return
        call measure_leverage(self%design, self%root_leverage, observer, status)
        self%design%root_leverage => self%root_leverage
    end subroutine find_leverage

    !> Mark the rows that the caller has yet to get, and sum the glob of those that stay merged.
    !>
    !> The band's rows are new if there are no `fits`, by (column, coefficient or error, fit).
    !> Otherwise the strays of the last fit are, and `loss` and `residuals` are that fit's.
    subroutine screen(self, band, tau, fits, is_new, glob, loss, residuals, observer, status)
        class(chunk_type), intent(inout), target :: self
        type(band_type), intent(in) :: band
        real(wp), intent(in) :: tau
        real(wp), intent(in), contiguous :: fits(:, :, :)
        integer(int8), intent(out), contiguous :: is_new(:)
        real(wp), intent(out) :: glob(size(band%centre), 2), loss
        real(wp), intent(inout), contiguous :: residuals(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer(int8), allocatable :: side(:)
        integer :: fit, strays, all_strays

        loss = 0
        call self%find_leverage(observer, status)
        call reserve(side, size(is_new), status)
        if (status%failed()) return
        side = merged
        is_new = 1
        call split_rows(self%design, band, tau, side, glob, observer, status)
        all_strays = 0
        do fit = 1, size(fits, 3)
            is_new = abs(side)
            call evaluate_fit(self%design, tau, fits(:, 1, fit), fits(:, 2, fit), loss, observer, &
                              status, residuals, side, strays)
            all_strays = all_strays + strays
        end do
        where (side /= kept) is_new = 0
        if (all_strays > 0) call split_rows(self%design, band, tau, side, glob, observer, status)
    end subroutine screen

    !> Solve on a chunk that is the rows sent by all others; see `solve_band`. It `is_whole` if
    !> they sent every row. `fit` goes from the start to the solution, with its errors in the second
    !> column, and `coef` gets the caller's coefficients.
    subroutine solve(self, tau, glob, is_whole, repairs, strays, fit, coef, outcome, observer, &
                     status)
        class(chunk_type), intent(in) :: self
        real(wp), intent(in) :: tau, glob(:, :)
        logical, intent(in) :: is_whole
        integer, intent(in) :: repairs, strays
        real(wp), intent(inout), contiguous :: fit(:, :), coef(:)
        integer, intent(out) :: outcome
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(quantile_settings) :: defaults
        type(solution_type) :: solution
        integer, allocatable :: rows(:)
        real(wp) :: loss

        outcome = no_vertex
        call list_used_rows(self%design, rows, status)
        if (status%failed()) return
        if (is_whole) then
            call fit_quantile(self%design, tau, defaults, solution, loss, observer, status)
        else
            call solve_band(self%design, rows, glob, tau, defaults, fit(:, 1), repairs, strays, &
                            solution, observer, status)
        end if
        outcome = solution%outcome
        if (outcome == no_vertex .or. status%failed()) return
        call caller_coefficients(self%design, solution, fit(:, 1), observer, status)
        coef = 0
        coef(self%coordinates%term) = fit(:, 1)
        fit(:, 1) = solution%coef
        fit(:, 2) = solution%error
    end subroutine solve

    pure integer function frame_length(terms)
        integer, intent(in) :: terms

        frame_length = scalars + 5 * terms + 3 * terms**2
    end function frame_length

    !> `frame` has at least the `frame_length` of the coordinates' terms.
    subroutine pack_frame(coordinates, frame)
        type(coordinates_type), intent(in) :: coordinates
        real(wp), intent(out) :: frame(:)

        integer :: at

        frame = 0
        associate (c => coordinates, k => coordinates%rank)
            frame(:scalars) = [real(wp) :: k, merge(1, 0, c%centred), c%constant, c%y_shift, &
                               c%y_factor, c%weight_factor, merge(1, 0, allocated(c%root)), &
                               merge(1, 0, allocated(c%whitening))]
            if (allocated(c%ones)) frame(2) = 2
            at = scalars + 4 * k
            frame(scalars + 1:at) = [real(wp) :: c%term(:k), c%column(:k), c%shift(:k), &
                                     c%factor(:k)]
            if (allocated(c%inverse_root)) call put(c%root)
            if (allocated(c%inverse_root)) call put(c%inverse_root)
            if (allocated(c%whitening)) call put(c%whitening)
            if (allocated(c%ones)) frame(at + 1:at + k) = c%ones
        end associate

    contains

        subroutine put(matrix)
            real(wp), intent(in) :: matrix(:, :)

            integer :: j

            do j = 1, size(matrix, 2)
                frame(at + 1:at + size(matrix, 1)) = matrix(:, j)
                at = at + size(matrix, 1)
            end do
        end subroutine put
    end subroutine pack_frame

    subroutine unpack_frame(frame, coordinates, status)
        real(wp), intent(in) :: frame(*)
        type(coordinates_type), intent(out) :: coordinates
        type(status_type), intent(inout) :: status

        integer :: k, at

        k = nint(frame(1))
        coordinates = coordinates_type(rank=k, centred=frame(2) /= 0, constant=frame(3), &
                                       y_shift=frame(4), y_factor=frame(5), weight_factor=frame(6))
        associate (c => coordinates)
            call reserve(c%term, k, status)
            call reserve(c%column, k, status)
            call reserve(c%shift, k, status)
            call reserve(c%factor, k, status)
            if (status%failed()) return
            c%term(:) = nint(frame(scalars + 1:scalars + k))
            c%column(:) = nint(frame(scalars + k + 1:scalars + 2 * k))
            c%shift(:) = frame(scalars + 2 * k + 1:scalars + 3 * k)
            c%factor(:) = frame(scalars + 3 * k + 1:scalars + 4 * k)
            at = scalars + 4 * k
            if (frame(7) /= 0) call take(c%root)
            if (frame(7) /= 0) call take(c%inverse_root)
            if (frame(8) /= 0) call take(c%whitening)
            if (frame(2) == 2) call reserve(c%ones, k, status)
            if (allocated(c%ones)) c%ones(:) = frame(at + 1:at + k)
        end associate

    contains

        subroutine take(matrix)
            real(wp), allocatable, intent(out) :: matrix(:, :)

            integer :: j

            call reserve(matrix, k, k, status)
            if (status%failed()) return
            do j = 1, k
                matrix(:, j) = frame(at + 1:at + k)
                at = at + k
            end do
        end subroutine take
    end subroutine unpack_frame
end module nagreg_quantile_chunks
