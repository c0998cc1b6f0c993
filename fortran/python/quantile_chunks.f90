! f2py wrappers for the steps of a quantile fit on chunks; see preprocess/chunks.f90.
! `weights` may be empty, k is the rank and p the number of terms.

! Check a chunk's data, and count its `used` rows. `length` is room enough for any frame.
subroutine quantile_survey(x, x1, x2, row_major, y, n, weights, given, is_typical, used, length, &
                           report)
    !f2py threadsafe
    use nagreg_bridge, only: numpy_view, write_report
    use nagreg_kinds, only: int8, wp
    use nagreg_quantile_chunks, only: chunk_type, frame_length
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given
    real(wp), intent(in), target :: x(x1, x2), y(n), weights(given)
    integer(int8), intent(out) :: is_typical(n)
    integer, intent(out) :: used, length
    character(800), intent(out) :: report
    !f2py intent(hide) x1, x2, n, given

    type(chunk_type), target :: chunk
    type(status_type) :: status

    call chunk%attach(numpy_view(x, x1, x2, row_major), y, weights, status)
    call chunk%survey(is_typical, status)
    used = chunk%design%used_rows
    length = frame_length(chunk%design%x%columns + 1)
    call write_report(status, report)
end subroutine quantile_survey

! The first frame, from the typical rows of all chunks, which have `used` rows in all.
subroutine quantile_scales(x, x1, x2, row_major, y, n, weights, given, intercept, used, length, &
                           scaled, report)
    !f2py threadsafe
    use nagreg_bridge, only: numpy_view, write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_chunks, only: chunk_type, pack_frame
    use nagreg_quantile_problem, only: count_observations
    use nagreg_quantile_scaling, only: choose_scales
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given
    real(wp), intent(in), target :: x(x1, x2), y(n), weights(given)
    integer, intent(in) :: intercept, length
    real(wp), intent(in) :: used
    real(wp), intent(out) :: scaled(length)
    character(800), intent(out) :: report
    !f2py intent(hide) x1, x2, n, given

    type(chunk_type), target :: chunk
    type(status_type) :: status
    integer :: j

    call chunk%attach(numpy_view(x, x1, x2, row_major), y, weights, status)
    call count_observations(used, status)
    if (.not. status%failed()) then
        call choose_scales(chunk%design, [(j, j=1, chunk%design%x%columns)], intercept /= 0, &
                           chunk%coordinates, status)
    end if
    if (.not. status%failed()) call pack_frame(chunk%coordinates, scaled)
    call write_report(status, report)
end subroutine quantile_scales

subroutine quantile_triangle(x, x1, x2, row_major, y, n, weights, given, frame, p, triangle, &
                             report)
    !f2py threadsafe
    use nagreg_bridge, only: numpy_view, python_observer, write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_chunks, only: chunk_type
    use nagreg_quantile_conditioning, only: find_triangle
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given
    real(wp), intent(in), target :: x(x1, x2), y(n), weights(given)
    real(wp), intent(in) :: frame(*)
    integer, intent(in) :: p
    real(wp), intent(out) :: triangle(p, p)
    character(800), intent(out) :: report
    !f2py intent(hide) x1, x2, n, given

    type(chunk_type), target :: chunk
    type(python_observer) :: observer
    type(status_type) :: status
    real(wp), allocatable :: found(:, :)

    call chunk%attach(numpy_view(x, x1, x2, row_major), y, weights, status, frame)
    if (.not. status%failed()) call find_triangle(chunk%design, found, observer, status)
    if (.not. status%failed()) triangle = found
    call write_report(status, report, observer)
end subroutine quantile_triangle

! Complete the frame, from the triangle of all `used` rows in its k columns. It `needs_review` if
! it drops a column, or if it might gain from centring.
subroutine quantile_condition(frame, length, triangle, k, p, used, dropped, unit, needs_review, &
                              report)
    !f2py threadsafe
    use nagreg_bridge, only: python_observer, write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_chunks, only: pack_frame, unpack_frame
    use nagreg_quantile_conditioning, only: adopt_root, adopt_triangle
    use nagreg_quantile_coordinates, only: coordinates_type
    use nagreg_quantile_settings, only: default_rank_tolerance
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: k, p, length
    real(wp), intent(inout) :: frame(length), triangle(k, k)
    real(wp), intent(in) :: used
    real(wp), intent(out) :: unit
    logical, intent(out) :: dropped(p), needs_review
    character(800), intent(out) :: report
    !f2py intent(hide) k, length

    type(python_observer) :: observer
    type(status_type) :: status
    type(coordinates_type) :: coordinates

    call unpack_frame(frame, coordinates, status)
    if (allocated(coordinates%inverse_root)) then
        call adopt_root(triangle, coordinates, status)
    else if (.not. status%failed()) then
        call adopt_triangle(triangle, used, default_rank_tolerance, coordinates, observer, status)
    end if
    if (.not. status%failed()) then
        call pack_frame(coordinates, frame)
        unit = coordinates%residual_unit()
        dropped = .true.
        dropped(coordinates%term(:coordinates%rank)) = .false.
        needs_review = any(dropped) &
                       .or. (allocated(coordinates%whitening) .and. .not. coordinates%centred)
    end if
    call write_report(status, report, observer)
end subroutine quantile_condition

! Review the frame on rows that span all others. `rank` is 0 unless that replaces the frame.
subroutine quantile_review(x, x1, x2, row_major, y, n, weights, given, frame, length, intercept, &
                           rank, is_proved, report)
    !f2py threadsafe
    use nagreg_bridge, only: numpy_view, python_observer, write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_chunks, only: chunk_type, pack_frame
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given, length, intercept
    real(wp), intent(in), target :: x(x1, x2), y(n), weights(given)
    real(wp), intent(inout) :: frame(length)
    integer, intent(out) :: rank
    logical, intent(out) :: is_proved
    character(800), intent(out) :: report
    !f2py intent(hide) x1, x2, n, given, length

    type(chunk_type), target :: chunk
    type(python_observer) :: observer
    type(status_type) :: status
    logical :: is_new

    call chunk%attach(numpy_view(x, x1, x2, row_major), y, weights, status, frame)
    if (.not. status%failed()) call chunk%review(intercept /= 0, is_new, observer, status)
    if (.not. status%failed()) then
        rank = merge(chunk%coordinates%rank, 0, is_new)
        is_proved = chunk%coordinates%spans_dropped
        if (rank > 0) call pack_frame(chunk%coordinates, frame)
    end if
    call write_report(status, report, observer)
end subroutine quantile_review

! The rate and share of the sample, and the share of the band. `pays` is false for small data.
subroutine quantile_plan(used, rank, tau, attempt, shares, pays)
    !f2py threadsafe
    use nagreg_kinds, only: wp
    use nagreg_quantile_pilot, only: pilot_plan, plan_pilot
    implicit none (type, external)
    real(wp), intent(in) :: used, tau
    integer, intent(in) :: rank, attempt
    real(wp), intent(out) :: shares(3)
    logical, intent(out) :: pays

    type(pilot_plan) :: plan

    plan = plan_pilot(used, rank, tau, attempt)
    shares = [plan%rate, plan%sample_share, plan%band_share]
    pays = plan%pays
end subroutine quantile_plan

subroutine quantile_draw(x, x1, x2, row_major, y, n, weights, given, frame, rows_before, rate, &
                         attempt, is_drawn, report)
    !f2py threadsafe
    use nagreg_bridge, only: numpy_view, python_observer, write_report
    use nagreg_kinds, only: int8, wp
    use nagreg_quantile_chunks, only: chunk_type
    use nagreg_quantile_pilot, only: draw_pilot
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given
    real(wp), intent(in), target :: x(x1, x2), y(n), weights(given)
    real(wp), intent(in) :: frame(*)
    integer, intent(in) :: rows_before, attempt
    real(wp), intent(in) :: rate
    integer(int8), intent(out) :: is_drawn(n)
    character(800), intent(out) :: report
    !f2py intent(hide) x1, x2, n, given

    type(chunk_type), target :: chunk
    type(python_observer) :: observer
    type(status_type) :: status
    integer, allocatable :: rows(:)

    call chunk%attach(numpy_view(x, x1, x2, row_major), y, weights, status, frame)
    chunk%design%rows_before = rows_before
    call chunk%find_leverage(observer, status)
    call draw_pilot(chunk%design, rate, attempt, rows, status)
    is_drawn = 0
    if (.not. status%failed()) is_drawn(rows) = 1
    call write_report(status, report, observer)
end subroutine quantile_draw

! Fit the drawn rows of all chunks. The width is -1 if that fails.
subroutine quantile_place(x, x1, x2, row_major, y, n, weights, given, frame, shares, tau, k, &
                          centre, width, jitter, holds_tail, report)
    !f2py threadsafe
    use nagreg_bridge, only: numpy_view, python_observer, write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_band, only: band_type
    use nagreg_quantile_chunks, only: chunk_type
    use nagreg_quantile_fit, only: list_used_rows
    use nagreg_quantile_pilot, only: pilot_plan, place_band
    use nagreg_quantile_settings, only: quantile_settings
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given
    real(wp), intent(in), target :: x(x1, x2), y(n), weights(given)
    real(wp), intent(in) :: frame(*)
    integer, intent(in) :: k
    real(wp), intent(in) :: shares(3), tau
    real(wp), intent(out) :: centre(k), width, jitter
    logical, intent(out) :: holds_tail
    character(800), intent(out) :: report
    !f2py intent(hide) x1, x2, n, given

    type(chunk_type), target :: chunk
    type(python_observer) :: observer
    type(status_type) :: status
    type(band_type) :: band
    integer, allocatable :: rows(:)

    call chunk%attach(numpy_view(x, x1, x2, row_major), y, weights, status, frame)
    call chunk%find_leverage(observer, status)
    call list_used_rows(chunk%design, rows, status)
    if (.not. status%failed()) then
        call place_band(chunk%design, rows, pilot_plan(shares(1), shares(2), shares(3)), tau, &
                        quantile_settings(), band, observer, status)
    end if
    width = merge(band%width, -1.0_wp, allocated(band%centre))
    jitter = band%jitter
    holds_tail = band%holds_tail
    if (allocated(band%centre)) centre = band%centre
    call write_report(status, report, observer)
end subroutine quantile_place

subroutine quantile_screen(x, x1, x2, row_major, y, n, weights, given, frame, rows_before, tau, &
                           centre, k, width, jitter, holds_tail, fits, tried, is_new, glob, loss, &
                           residuals, report)
    !f2py threadsafe
    use nagreg_bridge, only: numpy_view, python_observer, write_report
    use nagreg_kinds, only: int8, wp
    use nagreg_quantile_band, only: band_type
    use nagreg_quantile_chunks, only: chunk_type
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given
    real(wp), intent(in), target :: x(x1, x2), y(n), weights(given)
    real(wp), intent(in) :: frame(*)
    integer, intent(in) :: rows_before, k, holds_tail, tried
    real(wp), intent(in) :: tau, centre(k), width, jitter, fits(k, 2, tried)
    integer(int8), intent(out) :: is_new(n)
    real(wp), intent(out) :: glob(k, 2), loss, residuals(n)
    character(800), intent(out) :: report
    !f2py intent(hide) x1, x2, n, given, k, tried

    type(chunk_type), target :: chunk
    type(python_observer) :: observer
    type(status_type) :: status

    call chunk%attach(numpy_view(x, x1, x2, row_major), y, weights, status, frame)
    chunk%design%rows_before = rows_before
    call chunk%screen(band_type(centre, width, jitter, holds_tail /= 0), tau, fits, is_new, glob, &
                      loss, residuals, observer, status)
    call write_report(status, report, observer)
end subroutine quantile_screen

subroutine quantile_solve(x, x1, x2, row_major, y, n, weights, given, frame, tau, glob, k, &
                          is_whole, repairs, strays, p, outcome, fit, coef, report)
    !f2py threadsafe
    use nagreg_bridge, only: numpy_view, python_observer, write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_chunks, only: chunk_type
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given, k, is_whole, repairs, strays, p
    real(wp), intent(in), target :: x(x1, x2), y(n), weights(given)
    real(wp), intent(in) :: frame(*), tau, glob(k, 2)
    integer, intent(out) :: outcome
    real(wp), intent(inout) :: fit(k, 2)
    real(wp), intent(out) :: coef(p)
    character(800), intent(out) :: report
    !f2py intent(hide) x1, x2, n, given, k

    type(chunk_type), target :: chunk
    type(python_observer) :: observer
    type(status_type) :: status

    call chunk%attach(numpy_view(x, x1, x2, row_major), y, weights, status, frame)
    call chunk%solve(tau, glob, is_whole /= 0, repairs, strays, fit, coef, outcome, observer, &
                     status)
    call write_report(status, report, observer)
end subroutine quantile_solve

! Weighted residuals, in working units that are each `unit` of the caller's.
subroutine quantile_residuals(x, x1, x2, row_major, y, n, weights, given, frame, fit, k, &
                              residuals, unit, report)
    !f2py threadsafe
    use nagreg_bridge, only: numpy_view, python_observer, write_report
    use nagreg_kinds, only: wp
    use nagreg_quantile_chunks, only: chunk_type
    use nagreg_quantile_residuals, only: evaluate_fit
    use nagreg_status, only: status_type
    implicit none (type, external)
    integer, intent(in) :: x1, x2, row_major, n, given
    real(wp), intent(in), target :: x(x1, x2), y(n), weights(given)
    real(wp), intent(in) :: frame(*)
    integer, intent(in) :: k
    real(wp), intent(in) :: fit(k, 2)
    real(wp), intent(out) :: residuals(n), unit
    character(800), intent(out) :: report
    !f2py intent(hide) x1, x2, n, given, k

    type(chunk_type), target :: chunk
    type(python_observer) :: observer
    type(status_type) :: status
    real(wp) :: loss

    call chunk%attach(numpy_view(x, x1, x2, row_major), y, weights, status, frame)
    if (given == 0) chunk%coordinates%weight_factor = 1
    unit = chunk%coordinates%residual_unit()
    call evaluate_fit(chunk%design, 0.5_wp, fit(:, 1), fit(:, 2), loss, observer, status, residuals)
    call write_report(status, report, observer)
end subroutine quantile_residuals
