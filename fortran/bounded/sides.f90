!> Takes each right-hand side through the methods, from the fastest to the surest.
!>
!> A search on A'A goes first. Whatever it cannot certify on A itself is solved on orthogonal
!> factors, starting from its guess.
module nagreg_bounded_sides
    use nagreg_bounded_certificate, only: exact_fit
    use nagreg_bounded_problem, only: bounded_problem, bounded_result, bounded_settings
    use nagreg_box, only: clear_noise, clipped
    use nagreg_dual_newton, only: solve_on_dual
    use nagreg_gram_solver, only: gram_solver
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_orthogonal_solver, only: solve_orthogonally
    use nagreg_row_reduction, only: reduced_problem
    use nagreg_status, only: status_type
    use nagreg_threads, only: narrow_limit, thread_count
    implicit none (type, external)
    private
    public :: solve_sides

contains

    recursive subroutine solve_sides(problem, settings, fit, observer, status)
        type(bounded_problem), intent(in) :: problem
        type(bounded_settings), intent(in) :: settings
        type(bounded_result), intent(in) :: fit
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(reduced_problem), target :: triangle
        type(gram_solver) :: gram
        integer :: m, n, sides, j

        m = problem%a%rows
        n = problem%a%columns
        sides = problem%b%columns
        fit%converged = .false.
        if (prefers_triangle(m, n, sides) .and. .not. problem%a%is_sparse()) then
            call observer%note_path("bounded triangle")
            call triangle%reduce(problem, observer, status)
            if (status%failed()) return
            call solve_sides(triangle%problem, settings, fit, observer, status)
            if (.not. status%failed()) fit%rnorm = hypot(fit%rnorm, triangle%remainder)
            return
        end if
        fit%x = 0
        if (associated(problem%x0)) fit%x = problem%x0
        do j = 1, sides
            fit%x(:, j) = clipped(fit%x(:, j), problem%lower, problem%upper)
        end do
        if (may_use_gram(settings, n)) then
            gram%needs_unique = (settings%min_norm .or. settings%as_published) &
                                .and. .not. problem%swamped
            call gram%plan(problem, fit%x(:, 1))
            if (gram%tries_few) call solve_each(on_gram=.true., parallel=.false.)
            if (all(fit%converged) .or. status%failed()) return
            call gram%prepare(problem%a, sides, observer, status)
            if (gram%usable) call gram%solve_together(problem, fit, observer, status)
            if (gram%usable) call solve_each(on_gram=.true., parallel=.not. gram%may_thread)
            call gram%release()
        end if
        if (all(fit%converged) .or. status%failed()) return
        call observer%note_path("bounded orthogonal")
        call triangle%reduce(problem, observer, status)
        ! The search for the shortest solution calls BLAS, which threads unless A is narrow.
        call solve_each(on_gram=.false., &
                        parallel=.not. settings%min_norm .or. min(m, n) <= narrow_limit)

    contains

        subroutine solve_each(on_gram, parallel)
            logical, intent(in) :: on_gram, parallel

            ! What a side costs at the least, in passes over A.
            real(wp), parameter :: passes = 20
            integer :: threads, side

            if (status%failed() .or. all(fit%converged)) return
            threads = 1
            if (parallel) threads = thread_count(passes * m * n * count(.not. fit%converged), sides)
            ! Even a parallel region of one thread would show in the time of a small fit.
            if (threads == 1) then
                do side = 1, sides
                    if (.not. status%failed()) call solve_side(side, on_gram)
                end do
                return
            end if
            ! Neighbouring sides share the cache lines of their results.
            !$omp parallel do num_threads(threads) schedule(dynamic, 1 + min(63, sides / 256))
            do side = 1, sides
                call solve_side(side, on_gram)
            end do
        end subroutine solve_each

        subroutine solve_side(side, on_gram)
            integer, intent(in) :: side
            logical, intent(in) :: on_gram

            type(status_type) :: own
            real(wp), allocatable, target :: copy(:)
            real(wp), pointer, contiguous :: b(:)

            if (fit%converged(side)) return
            if (sides > 1) call observer%poll(own)
            if (problem%b%row_major) call reserve(copy, m, own)
            if (.not. own%failed()) then
                if (problem%b%row_major) then
                    copy(:) = problem%b%stored(side, :m)
                    b => copy
                else
                    b => problem%b%stored(:m, side)
                end if
                if (on_gram) then
                    call solve_on_gram(gram, problem, settings, b, side, fit, observer, own)
                else if (settings%min_norm .and. m < n .and. may_use_gram(settings, n)) then
                    call solve_on_dual(triangle%r, b, 0.0_wp, problem%lower, problem%upper, &
                                       fit%x(:, side), fit%rnorm(side), fit%dual(:, side), &
                                       fit%converged(side), observer, own)
                end if
                if (.not. (on_gram .or. fit%converged(side) .or. own%failed())) then
                    call solve_orthogonally(problem, settings, b, triangle, side, fit, observer, &
                                            own)
                end if
            end if
            if (fit%converged(side)) then
                call clear_noise(fit%x(:, side), problem%lower, problem%upper, fit%dual(:, side))
            end if
            call status%adopt(own)
        end subroutine solve_side
    end subroutine solve_sides

    !> Accept the certified x only if it is sure to be the minimiser that the caller asked for.
    subroutine solve_on_gram(gram, problem, settings, b, side, fit, observer, status)
        type(gram_solver), intent(in) :: gram
        type(bounded_problem), intent(in) :: problem
        type(bounded_settings), intent(in) :: settings
        real(wp), intent(in), contiguous :: b(:)
        integer, intent(in) :: side
        type(bounded_result), intent(in) :: fit
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer :: verdict

        call gram%solve(problem%a, b, problem%lower, problem%upper, fit%x(:, side), &
                        fit%rnorm(side), fit%dual(:, side), verdict, observer, status)
        if (verdict == exact_fit .and. problem%swamped) return
        fit%converged(side) = verdict >= exact_fit
        if (verdict /= exact_fit .or. .not. gram%needs_unique) return
        fit%converged(side) = .false.
        ! The published search will have to start cold, so spare it a warm start first.
        if (settings%as_published) fit%x(:, side) = 0
    end subroutine solve_on_gram

    !> Whether to reduce A to its triangle first, so that the sides do not each pass over it.
    !> That pays once A is tall and too large for the cache, from about twenty sides on.
    pure logical function prefers_triangle(m, n, sides)
        integer, intent(in) :: m, n, sides

        prefers_triangle = sides >= max(20, n / 8) .and. m / 4 >= n .and. real(m, wp) * n > 5e5_wp
    end function prefers_triangle

    !> The search on A'A counts no iterations, and accepts columns that a tolerance much above
    !> sqrt(eps) would turn down.
    pure logical function may_use_gram(settings, n)
        type(bounded_settings), intent(in) :: settings
        integer, intent(in) :: n

        may_use_gram = settings%use_gram .and. settings%tolerance <= 1e-7_wp .and. &
                       settings%is_patient(n)
    end function may_use_gram
end module nagreg_bounded_sides
