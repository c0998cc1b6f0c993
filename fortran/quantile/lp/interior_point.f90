!> The primal-dual interior point method of Portnoy and Koenker (1997), with the
!> predictor-corrector of Mehrotra (1992): (Q3) to (Q6) in docs/methods.md.
module nagreg_quantile_interior_point
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
    use nagreg_kinds, only: wp
    use nagreg_observer, only: observer_type
    use nagreg_quantile_dispatch, only: interior_kernel_set, interior_kernels
    use nagreg_quantile_iterate, only: correcting, iterate_type, linearising, make_room, &
        make_scratch, pass, predicting
    use nagreg_quantile_lp, only: lp_type
    use nagreg_quantile_screening, only: screen_type
    use nagreg_quantile_settings, only: quantile_settings
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: approach_optimum

    !> How a run ends. It stalls when rounding stops it short, or the linear program has no minimum.
    integer, parameter, public :: converged = 0, ran_out = 1, stalled = 2

    integer, parameter :: dual = 1, primal = 2

contains

    !> Move `beta` close to the optimum. `duals` is the a that goes with it, by (row, block).
    !>
    !> `is_near` says that `beta` is close already. With `gap_unit`, each gap is written out.
    subroutine approach_optimum(lp, settings, is_near, beta, duals, ending, observer, status, &
                                gap_unit)
        type(lp_type), intent(in) :: lp
        type(quantile_settings), intent(in) :: settings
        logical, intent(in) :: is_near
        real(wp), intent(inout) :: beta(lp%columns)
        real(wp), allocatable, intent(out) :: duals(:, :)
        integer, intent(out) :: ending
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(in), optional :: gap_unit

        type(iterate_type) :: point

        ending = stalled
        call make_room(lp, point, status)
        if (status%failed()) return
        point%beta(:) = beta
        if (is_near) then
            call start_near(lp, point)
        else
            call start_feasible(lp, settings%epsilon, point)
        end if
        call follow_path(lp, settings, point, ending, observer, status, gap_unit)
        beta = point%beta
        call move_alloc(point%a, duals)
    end subroutine approach_optimum

    recursive subroutine follow_path(lp, settings, point, ending, observer, status, gap_unit)
        type(lp_type), intent(in) :: lp
        type(quantile_settings), intent(in) :: settings
        type(iterate_type), intent(inout) :: point
        integer, intent(out) :: ending
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        real(wp), intent(in), optional :: gap_unit

        type(screen_type) :: screen
        real(wp) :: gap, first_gap, residual_size, least_size
        integer :: iteration, limit
        logical :: has_moved

        call measure(lp, point, first_gap, residual_size)
        gap = first_gap
        ! The tolerance follows the size of the residuals, but not all the way to an exact fit.
        least_size = max(1e-4_wp * residual_size, 1e-12_wp)
        ! With groups, the simplex method is a slow way to finish a run that heavy tails hold up.
        limit = settings%iteration_limit
        if (allocated(lp%sparse) .and. .not. settings%stops_early()) limit = max(limit, 500)
        do iteration = 0, limit
            if (present(gap_unit)) call write_gap(iteration, gap * gap_unit, settings, observer)
            ending = converged
            if (gap < settings%tolerance * min(1.0_wp, max(residual_size, least_size))) return
            ! Every row is on the fit, as in a band of ties, and only rounding is left to shrink.
            if (residual_size < min(1e-11_wp, 1e-2_wp * least_size) &
                .and. .not. settings%is_plain()) return
            if (is_at_rounding(lp, gap, residual_size)) return
            if (iteration == limit) exit
            if (iteration > 0 .and. .not. settings%is_plain()) then
                if (ends_on_fewer_rows(screen, lp, settings, gap, point, observer, status)) return
                if (status%failed()) return
            end if

            call predict_and_correct(lp, settings%sigma, gap, point, has_moved, observer, status)
            ! X'QX loses definiteness to rounding near an optimum that is not unique.
            if (.not. has_moved .and. gap < 1e-4_wp * first_gap) return
            ending = stalled
            if (.not. has_moved) return
            call measure(lp, point, gap, residual_size)
            if (.not. ieee_is_finite(gap)) return
            ! Merged rows may leave no minimum, and then the gap grows without end.
            if (any(lp%glob /= 0) .and. gap > 1e4_wp * first_gap) return
        end do
        ending = ran_out
    end subroutine follow_path

    !> True if further iterations would only sort ties by their rounding errors, and so spoil their
    !> duals. The sparse kind needs those, since its pivots are many. An exact fit stops sooner.
    pure logical function is_at_rounding(lp, gap, residual_size)
        type(lp_type), intent(in) :: lp
        real(wp), intent(in) :: gap, residual_size

        is_at_rounding = allocated(lp%sparse) &
                         .and. (gap < 1e-14_wp * lp%rows .or. residual_size < 1e-11_wp)
    end function is_at_rounding

    !> One iteration, in three passes over the rows.
    subroutine predict_and_correct(lp, sigma, gap, point, has_moved, observer, status)
        type(lp_type), intent(in) :: lp
        real(wp), intent(in) :: sigma, gap
        type(iterate_type), intent(inout) :: point
        logical, intent(out) :: has_moved
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        ! Eliminating the groups cancels their rows on the fit, whose Q is huge. What is left for a
        ! direction in which the optimum is not unique is rounding, and this holds it still.
        real(wp), parameter :: damping = 1e-12_wp
        real(wp) :: steps(2), sums(2), predicted_gap
        logical :: is_definite

        has_moved = .false.
        call pass(linearising, lp, point, observer, status)
        if (status%failed()) return
        call point%gram(1)%factorise(0.0_wp, is_definite, damping)
        if (.not. is_definite) return

        point%right(:) = lp%glob + sum(point%products(:, 1, :), dim=2)
        point%d_beta(:) = point%right
        call point%gram(1)%solve(point%d_beta)
        call pass(predicting, lp, point, observer, status)
        steps = step_lengths(point, sigma)
        sums = sum(point%sums, dim=2)
        predicted_gap = (1 - steps(primal)) * gap + (steps(primal) - steps(dual)) * sums(1) &
                        + product(steps) * sums(2)

        ! (Q5). The floor keeps mu positive when the predicted gap is only rounding.
        point%mu = max(1e-4_wp, min(1.0_wp, predicted_gap / gap))**3 * gap / 2 / lp%rows
        point%d_beta(:) = point%right + point%mu * sum(point%products(:, 1, :), dim=2) &
                          + sum(point%products(:, 2, :), dim=2)
        call point%gram(1)%solve(point%d_beta)
        call pass(correcting, lp, point, observer, status)
        steps = step_lengths(point, sigma)

        has_moved = all(ieee_is_finite(point%beta + steps(primal) * point%d_beta))
        if (has_moved) call advance(lp, steps, point)
    end subroutine predict_and_correct

    !> Try to finish the run on the rows whose side is still open. If that fails, `point` stays.
    recursive logical function ends_on_fewer_rows(screen, lp, settings, gap, point, &
                                                  observer, status) result(has_ended)
        type(screen_type), intent(inout) :: screen
        type(lp_type), intent(in) :: lp
        type(quantile_settings), intent(in) :: settings
        real(wp), intent(in) :: gap
        type(iterate_type), intent(inout) :: point
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(lp_type) :: part
        type(iterate_type) :: part_point
        integer :: ending

        has_ended = .false.
        call screen%take_open_rows(lp, point, gap, part, part_point, status)
        if (part%rows == 0 .or. status%failed()) return
        call follow_path(part, settings, part_point, ending, observer, status)
        if (ending == converged) has_ended = screen%holds_for(lp, part_point%beta)
        if (has_ended) then
            call screen%adopt(lp, part_point, point)
            call observer%note_path("screening")
        else
            call make_scratch(lp, point, status)
        end if
    end function ends_on_fewer_rows

    !> The documented start (Q6), which satisfies the constraints if there is no glob.
    subroutine start_feasible(lp, epsilon, point)
        type(lp_type), intent(in) :: lp
        real(wp), intent(in) :: epsilon
        type(iterate_type), intent(inout) :: point

        real(wp) :: margin
        integer :: b

        margin = max(epsilon, 1e-30_wp)  ! with u = v = 0, Q would be infinite
        point%a = 1 - lp%tau
        point%s = lp%tau
        do b = 1, lp%plan%blocks
            call lp%plain_residuals(b, point%beta, point%r(:, b))
            associate (m => lp%plan%rows_in(b), r => point%r(:lp%plan%rows_in(b), b))
                point%u(:m, b) = max(r, 0.0_wp) + merge(margin, 0.0_wp, abs(r) < margin)
                point%v(:m, b) = max(-r, 0.0_wp) + merge(margin, 0.0_wp, abs(r) < margin)
            end associate
        end do
    end subroutine start_feasible

    !> A start that takes the signs of the residuals as nearly right.
    subroutine start_near(lp, point)
        type(lp_type), intent(in) :: lp
        type(iterate_type), intent(inout) :: point

        ! In a tail, central duals are so far from feasible that a dozen steps can be cut short.
        real(wp), parameter :: tail = 0.11_wp, room = 0.3_wp
        class(interior_kernel_set), pointer :: formulas
        real(wp) :: mu
        integer :: b
        logical :: is_in_tail

        formulas => interior_kernels()
        mu = 0
        do b = 1, lp%plan%blocks
            call lp%plain_residuals(b, point%beta, point%r(:, b))
            mu = mu + sum(abs(point%r(:lp%plan%rows_in(b), b))) / lp%rows
        end do
        ! A band holds only the rows that may cross, so its start needs more room to move.
        if (all(lp%glob == 0)) mu = mu * min(lp%tau, 1 - lp%tau)
        ! The floor is the rounding of an exact fit, or leaves room for a step or two above it.
        mu = max(mu, merge(1e-6_wp, 1e-14_wp, allocated(lp%sparse)))
        is_in_tail = all(lp%glob == 0) .and. min(lp%tau, 1 - lp%tau) < tail
        do b = 1, lp%plan%blocks
            associate (m => lp%plan%rows_in(b), r => point%r(:lp%plan%rows_in(b), b))
                if (is_in_tail) then
                    point%a(:m, b) = 1 - lp%tau
                    point%s(:m, b) = lp%tau
                    point%u(:m, b) = max(r, 0.0_wp) + room * mu / lp%tau
                    point%v(:m, b) = max(-r, 0.0_wp) + room * mu / (1 - lp%tau)
                else
                    call formulas%centre(m, mu, r, point%a(:, b), point%s(:, b), point%u(:, b), &
                                         point%v(:, b))
                end if
            end associate
        end do
    end subroutine start_near

    !> The share `sigma` of the way to the boundary, but no more than a full step.
    pure function step_lengths(point, sigma) result(steps)
        type(iterate_type), intent(in) :: point
        real(wp), intent(in) :: sigma
        real(wp) :: steps(2)

        steps = sigma / max(sigma, maxval(point%ratios, dim=2))
    end function step_lengths

    subroutine advance(lp, steps, point)
        type(lp_type), intent(in) :: lp
        real(wp), intent(in) :: steps(2)
        type(iterate_type), intent(inout) :: point

        class(interior_kernel_set), pointer :: formulas

        formulas => interior_kernels()
        call formulas%advance(lp%rows, steps(dual), steps(primal), point%da, point%du, &
                              point%dv, point%a, point%s, point%u, point%v)
        point%beta(:) = point%beta + steps(primal) * point%d_beta
    end subroutine advance

    subroutine measure(lp, point, gap, residual_size)
        type(lp_type), intent(in) :: lp
        type(iterate_type), intent(in) :: point
        real(wp), intent(out) :: gap, residual_size

        class(interior_kernel_set), pointer :: formulas

        formulas => interior_kernels()
        call formulas%measure(lp%rows, point%a, point%s, point%u, point%v, gap, &
                              residual_size)
    end subroutine measure

    subroutine write_gap(iteration, gap, settings, observer)
        integer, intent(in) :: iteration
        real(wp), intent(in) :: gap
        type(quantile_settings), intent(in) :: settings
        class(observer_type), intent(inout) :: observer

        character(32) :: line

        if (iteration == 0) call observer%write_line(settings%unit, " Iteration    Duality gap")
        write (line, "(i10, es15.5e3)") iteration, gap
        call observer%write_line(settings%unit, line)
    end subroutine write_gap
end module nagreg_quantile_interior_point
