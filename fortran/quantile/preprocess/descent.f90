!> Narrow a band: a few conjugate gradient steps (P10) bring its centre so close to the solution
!> that a shortlist of its rows will do. A step costs two products, and forms no X'QX.
module nagreg_quantile_descent
    use nagreg_blas_lapack, only: dtrsv
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_dispatch, only: simplex_kernel_set, simplex_kernels
    use nagreg_quantile_exact_solve, only: adjacent_start, near_start, solve_lp
    use nagreg_quantile_lp, only: lp_type, no_vertex, optimal, solution_type
    use nagreg_quantile_settings, only: quantile_settings
    use nagreg_quantile_shortlist, only: list_nearest, merge_others, recall_strays
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: solve_by_descent, descent_pays

    ! Rows to list: for each column, and for each row that the last step crossed.
    integer, parameter :: per_column = 5, per_crossing = 7

contains

    !> True if a band of so many rows is several times the shortest list.
    pure logical function descent_pays(rows, columns)
        real(wp), intent(in) :: rows
        integer, intent(in) :: columns

        descent_pays = rows >= 200 + 30.0_wp * columns
    end function descent_pays

    !> `solve_lp` from a `start` that is near, where `lp` holds the design's `band` of rows.
    !> It finds no vertex if the steps gain too little.
    subroutine solve_by_descent(design, band, lp, settings, start, solution, observer, status)
        type(design_type), intent(in) :: design
        type(lp_type), intent(in) :: lp
        integer, intent(in) :: band(lp%rows)
        real(wp), intent(in) :: start(lp%columns)
        type(quantile_settings), intent(in) :: settings
        type(solution_type), intent(out) :: solution
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer, parameter :: max_repairs = 3
        type(lp_type) :: part
        real(wp), allocatable :: coef(:), r(:), lengths(:)
        integer :: crossed, repairs, strays, i
        integer, allocatable :: rows(:)

        call reserve(coef, lp%columns, status)
        call reserve(r, lp%rows, status)
        call reserve(lengths, lp%rows, status)
        if (status%failed()) return
        coef(:) = start
        call descend(lp, design%coordinates%root, coef, r, crossed, observer, status)
        if (crossed > (lp%rows / 2 - per_column * lp%columns) / per_crossing) return
        do i = 1, lp%rows
            lengths(i) = design%root_leverage(band(i)) * lp%weight(i)
        end do
        call list_nearest(per_column * lp%columns + per_crossing * crossed, lengths, r, status)
        do repairs = 0, max_repairs
            call merge_others(lp, r, part, rows, status)
            if (status%failed()) exit
            call solve_lp(part, settings, merge(near_start, adjacent_start, repairs == 0), &
                          solution, observer, status, coef)
            if (solution%outcome /= optimal) exit
            call recall_strays(lp, solution, r, strays)
            if (strays > part%rows) exit
            coef(:) = solution%coef
            if (strays > 0) cycle
            solution%rows(:) = rows(solution%rows)
            call observer%note_path("descent")
            return
        end do
        solution%outcome = no_vertex
    end subroutine solve_by_descent

    !> Move `coef`, whose residuals go to `r`, until a step has `crossed` few rows, or no fewer.
    !> `root` is the R of all the data's X'X.
    subroutine descend(lp, root, coef, r, crossed, observer, status)
        type(lp_type), intent(in) :: lp
        real(wp), intent(in) :: root(lp%columns, lp%columns)
        real(wp), intent(inout) :: coef(lp%columns)
        real(wp), intent(out) :: r(lp%rows)
        integer, intent(out) :: crossed
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer, parameter :: max_steps = 8
        real(wp), allocatable, dimension(:) :: downhill, last_downhill, scaled, direction, speed
        real(wp) :: length, square, last_square, kept
        integer :: step, crossed_before

        crossed = lp%rows
        call reserve(downhill, lp%columns, status)
        call reserve(last_downhill, lp%columns, status)
        call reserve(scaled, lp%columns, status)
        call reserve(direction, lp%columns, status)
        call reserve(speed, lp%rows, status)
        if (status%failed()) return
        call lp%all_residuals(coef, r)
        direction = 0
        last_downhill = 0
        last_square = 1
        do step = 1, max_steps
            call lp%sum_slopes(r, downhill)  ! minus the gradient of (P1)
            scaled(:) = downhill
            call dtrsv("U", "T", "N", lp%columns, root, lp%columns, scaled, 1)
            call dtrsv("U", "N", "N", lp%columns, root, lp%columns, scaled, 1)
            square = dot_product(scaled, downhill)
            kept = max(0.0_wp, (square - dot_product(scaled, last_downhill)) / last_square)
            direction(:) = scaled + kept * direction
            last_downhill(:) = downhill
            last_square = square
            call lp%all_speeds(direction, speed)
            ! The usual band reaches about five times as far as its centre is off.
            if (step == 1) length = sum(abs(r)) / max(tiny(length), sum(abs(speed))) / 2.5_wp
            crossed_before = crossed
            call search_line(r, speed, dot_product(downhill, direction), length, crossed)
            call observer%poll(status)
            if (.not. (length > 0 .and. length < huge(length)) .or. status%failed()) then
                crossed = lp%rows
                return
            end if
            coef = coef + length * direction
            r = r - length * speed
            if (crossed <= 2 * lp%columns + lp%rows / 200) exit
            if (crossed > 0.8_wp * crossed_before) exit
        end do
    end subroutine descend

    !> Improve the `length` at which the rows `crossed` use up the `descent`, as in (Q10). They
    !> come at a nearly even rate, so a few proportional corrections do.
    subroutine search_line(r, speed, descent, length, crossed)
        real(wp), intent(in), contiguous :: r(:), speed(:)
        real(wp), intent(in) :: descent
        real(wp), intent(inout) :: length
        integer, intent(out) :: crossed

        integer, parameter :: max_trials = 4
        class(simplex_kernel_set), pointer :: formulas
        real(wp) :: rise, correction
        integer :: trial

        formulas => simplex_kernels()
        do trial = 1, max_trials
            call formulas%sum_crossings(size(r), length, r, speed, rise, crossed)
            correction = descent / max(rise, descent / 4, tiny(rise))
            length = length * correction
            if (abs(correction - 1) < 0.2_wp) exit
        end do
    end subroutine search_line
end module nagreg_quantile_descent
