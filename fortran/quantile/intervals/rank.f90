!> Limits by inverting the rank score test (Koenker, 1994).
!>
!> The score for the value b of a coefficient is the slope at b of the loss, minimised over the
!> other coefficients. So the fit with a linear term, (I11), finds where it passes any given value.
module nagreg_quantile_rank
    use nagreg_distributions, only: t_critical_value
    use nagreg_kinds, only: eps, sqrt_eps, wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type, progress_event
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_fit, only: fit_quantile
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_lp, only: no_vertex, solution_type, unfinished
    use nagreg_quantile_middle, only: form_plain_gram, middle_type
    use nagreg_quantile_problem, only: quantile_problem
    use nagreg_quantile_report, only: report_type
    use nagreg_quantile_settings, only: limits_collapsed, limits_failed, limits_unbounded, &
        limits_unfinished, quantile_settings
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: rank_limits

    !> The loss as a function of one coefficient, contrast'beta: convex and piecewise linear.
    type :: profile_type
        type(design_type) :: design
        type(quantile_settings) :: settings
        real(wp) :: tau = 0
        real(wp), allocatable :: contrast(:)
        integer :: info = 0
    end type profile_type

    !> A corner of the profile. There is none for a slope that the profile never reaches.
    type :: corner_type
        logical :: exists = .false.
        real(wp) :: value = 0, error = 0, loss = 0
        !> For a neighbour, the slope of the line that leads to it, or on without end.
        real(wp) :: slope = 0
    end type corner_type

    !> Searches halve or double, so this many steps pass any range of slopes that rounding leaves.
    integer, parameter :: max_steps = 40

contains

    !> `fits` are those to the data. There are no standard errors.
    subroutine rank_limits(problem, design, fits, settings, report, observer, status)
        type(quantile_problem), intent(in) :: problem
        type(design_type), intent(in) :: design
        type(solution_type), intent(in) :: fits(:)
        type(quantile_settings), intent(in) :: settings
        type(report_type), intent(inout) :: report
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(profile_type) :: profile
        real(wp), allocatable :: deviations(:)
        real(wp) :: cutoff, ends(2)
        integer :: l, i

        profile = profile_type(design, settings)
        call reserve(profile%contrast, design%coordinates%rank, status)
        call measure_scores(design, report, deviations, observer, status)
        do l = 1, size(fits)
            call report%clear_limits(l)
            profile%tau = problem%tau(l)
            profile%info = report%info(l)
            do i = 1, size(report%reported)
                if (status%failed() .or. iand(profile%info, limits_failed) /= 0) exit
                associate (c => design%coordinates, j => report%reported(i))
                    call c%contrast(j, profile%contrast)
                    if (c%coefficient_unit(j) < 0) profile%contrast(:) = -profile%contrast
                    cutoff = t_critical_value(settings%level, report%df) * deviations(i) &
                             * sqrt(profile%tau * (1 - profile%tau))
                    call find_limits(profile, cutoff, fits(l), ends, observer, status)
                    where (abs(ends) < settings%big) &
                        ends = report%coef(c%term(j), l) + ends * abs(c%coefficient_unit(j))
                    report%lower(c%term(j), l) = ends(1)
                    report%upper(c%term(j), l) = ends(2)
                end associate
            end do
            report%info(l) = profile%info
            call observer%notify(progress_event, l, real(size(fits), wp))
        end do
    end subroutine rank_limits

    !> (I10): the standard deviation of each reported term's score, over sqrt(tau (1 - tau)).
    subroutine measure_scores(design, report, deviations, observer, status)
        type(design_type), intent(in) :: design
        type(report_type), intent(in) :: report
        real(wp), allocatable, intent(out) :: deviations(:)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(gram_type) :: gram
        type(middle_type) :: middle
        real(wp), allocatable :: work(:), contrast(:), solved(:)
        logical :: is_definite
        integer :: i

        call reserve(deviations, size(report%reported), status)
        call reserve(work, design%x%rows, status)
        call reserve(contrast, design%coordinates%rank, status)
        call reserve(solved, design%coordinates%rank, status)
        if (.not. status%failed()) call form_plain_gram(design, work, gram, observer, status)
        call middle%take_rows(design, 0.5_wp, observer, status)
        if (status%failed()) return
        call gram%factorise(0.0_wp, is_definite)
        if (.not. (is_definite .and. middle%is_definite)) then
            report%info = ior(report%info, limits_failed)
            return
        end if
        do i = 1, size(deviations)
            call design%coordinates%contrast(report%reported(i), contrast)
            solved(:) = contrast
            call gram%solve(solved)
            deviations(i) = 1 / dot_product(contrast, solved)
            call middle%gram%root_times(solved)
            deviations(i) = deviations(i) * norm2(solved)
        end do
    end subroutine measure_scores

    !> The `ends`, less the estimate, at which the profile's slope passes -`cutoff` and `cutoff`.
    !>
    !> The slope is a step function. As in R, each step is put at its inner end and joined to the
    !> next by a line, so a limit lies between the corner that passes and the corner before it.
    subroutine find_limits(profile, cutoff, fit, ends, observer, status)
        type(profile_type), intent(inout) :: profile
        real(wp), intent(in) :: cutoff
        type(solution_type), intent(in) :: fit
        real(wp), intent(out) :: ends(2)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(corner_type) :: passing, inner, outer
        real(wp) :: slope, share
        integer :: side

        do side = 1, 2
            slope = merge(-cutoff, cutoff, side == 1)
            passing = corner_at(profile, slope, observer, status)
            ends(side) = sign(profile%settings%big, slope)
            if (.not. passing%exists) profile%info = ior(profile%info, limits_unbounded)
            if (.not. passing%exists) cycle
            inner = next_corner(profile, passing, slope, -slope, observer, status)
            outer = next_corner(profile, passing, slope, slope, observer, status)
            ends(side) = passing%value - dot_product(profile%contrast, fit%coef)
            if (inner%exists) then
                share = abs(outer%slope - slope) / max(abs(outer%slope - inner%slope), tiny(slope))
                ends(side) = ends(side) - min(share, 1.0_wp) * (passing%value - inner%value)
            end if
            ! With ties the estimate itself may pass, and the line must not lead beyond it.
            if (ends(side) * sign(1.0_wp, slope) <= 2 * passing%error) ends(side) = 0
        end do
        if (all(ends == 0)) profile%info = ior(profile%info, limits_collapsed)
    end subroutine find_limits

    !> The neighbour of `corner`, which has `slope`, on the side of `reach`: a slope as far away
    !> as the estimate's.
    type(corner_type) function next_corner(profile, corner, slope, reach, observer, status) &
        result(next)
        type(profile_type), intent(inout) :: profile
        type(corner_type), intent(in) :: corner
        real(wp), intent(in) :: slope, reach
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(corner_type) :: nearer
        real(wp) :: same, beyond, shift
        integer :: step

        ! First any other corner on that side. Of n rows, about sqrt(n) lie within `reach`.
        shift = 2 * reach / sqrt(real(profile%design%used_rows, wp))
        same = 0
        beyond = 0
        do step = 1, max_steps
            next = corner_at(profile, slope + shift, observer, status)
            if (status%failed() .or. is_apart(next, corner)) exit
            if (next%exists) same = shift
            if (.not. next%exists) beyond = shift
            next%exists = .false.
            shift = merge(2 * shift, (same + beyond) / 2, beyond == 0)
            if (beyond /= 0 .and. abs(beyond - same) < sqrt_eps * abs(reach)) exit
        end do
        next%slope = slope + same
        if (.not. next%exists) return
        ! Any corner between two others lies below their chord, and the chord's slope finds one.
        do step = 1, max_steps
            nearer = corner_at(profile, chord(corner, next), observer, status)
            if (.not. (is_apart(nearer, corner) .and. is_apart(nearer, next))) exit
            if (nearer%loss > (corner%loss + chord(corner, next) * (nearer%value - corner%value)) &
                - 8 * eps * corner%loss) exit
            next = nearer
        end do
        next%slope = chord(corner, next)
    end function next_corner

    !> (I11): the corner at which the profile has `slope`.
    type(corner_type) function corner_at(profile, slope, observer, status) result(corner)
        type(profile_type), intent(inout) :: profile
        real(wp), intent(in) :: slope
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(solution_type) :: fit
        real(wp) :: loss

        corner = corner_type()
        call fit_quantile(profile%design, profile%tau, profile%settings, fit, loss, observer, &
                          status, glob=slope * profile%contrast)
        if (status%failed() .or. fit%outcome == no_vertex) return
        if (fit%outcome == unfinished) profile%info = ior(profile%info, limits_unfinished)
        corner = corner_type(.true., dot_product(profile%contrast, fit%coef), &
                             dot_product(abs(profile%contrast), fit%error), loss)
    end function corner_at

    pure logical function is_apart(first, second)
        type(corner_type), intent(in) :: first, second

        is_apart = first%exists .and. abs(first%value - second%value) > first%error + second%error
    end function is_apart

    pure real(wp) function chord(first, second)
        type(corner_type), intent(in) :: first, second

        chord = (second%loss - first%loss) / (second%value - first%value)
    end function chord
end module nagreg_quantile_rank
