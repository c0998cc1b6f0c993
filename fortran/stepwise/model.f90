!> The model of the moment: the swept matrix, kept accurate by passes over the data (S9).
module nagreg_stepwise_model
    use nagreg_data_source, only: data_source, rows_in_memory
    use nagreg_kinds, only: int64, sqrt_eps, wp
    use nagreg_memory, only: check_allocation, reserve
    use nagreg_moments, only: marginals_type, moments_type
    use nagreg_observations, only: max_variables
    use nagreg_observer, only: observer_type
    use nagreg_on_demand_sweep, only: on_demand_sweep
    use nagreg_status, only: status_type
    use nagreg_stepwise_rounding, only: max_inflation_drop, rounding, rounding_errors, trusted_share
    use nagreg_stepwise_terms, only: terms_type
    use nagreg_stored_sweep, only: stored_sweep
    use nagreg_sweep, only: sweep_matrix
    implicit none (type, external)
    private

    !> Refinement squares the relative error, so a correction this small is the last one needed.
    real(wp), parameter :: settled_correction = 1e-9_wp
    !> Each pass gains three digits or more at the least tolerance, so these reach the last one.
    integer, parameter :: max_refinements = 8

    type, public :: model_type
        type(marginals_type) :: marginals
        class(sweep_matrix), allocatable :: r
        type(rounding_errors) :: errors
        !> True once a sum of squares has come out negative by more than rounding.
        logical :: indefinite = .false.
        class(data_source), pointer, private :: source => null()
        logical, private :: is_stored = .true.
        !> True if the last measurement left r(j,y) as it was for the candidates outside.
        logical :: lags_outside = .false.
        !> Workspace: a column of R, and the multiples of the variables for `sum_unexplained`.
        real(wp), allocatable :: column(:), multiples(:)
        real(wp), allocatable, private :: product(:), sums(:)
    contains
        procedure, non_overridable :: start
        procedure, non_overridable :: toggle
        procedure, non_overridable :: refine
        procedure, non_overridable :: measure
        procedure, non_overridable :: sum_unexplained
        procedure, non_overridable :: has_data
        procedure, non_overridable :: resolution
        procedure, non_overridable :: is_exact
        procedure, non_overridable :: df
        procedure, non_overridable :: unexplained
        procedure, non_overridable :: r_squared
        procedure, non_overridable :: deviance
        procedure, non_overridable :: get_intercept_leverage
        final :: free_matrix
    end type model_type

contains

    !> Left to itself, flang 19 frees only the arrays of the declared type.
    subroutine free_matrix(self)
        type(model_type), intent(inout) :: self

        if (allocated(self%r)) deallocate (self%r)
    end subroutine free_matrix

    !> The intercept alone. The model takes over the arrays of `moments`, and without their
    !> correlations needs a `source` of rows in memory.
    subroutine start(self, moments, terms, observer, status, source)
        class(model_type), intent(out) :: self
        type(moments_type), intent(inout) :: moments
        type(terms_type), intent(in) :: terms
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        class(data_source), intent(inout), target, optional :: source

        ! Groups whose own blocks of R are this share of it leave little to be saved.
        real(wp), parameter :: large_groups = 1.0_wp / 16
        integer :: m

        m = size(moments%marginals%spread) - 1
        call reserve(self%errors%measured_slopes, m, status)
        call reserve(self%errors%means, m + 1, status)
        call reserve(self%column, m, status)
        call reserve(self%product, m, status)
        call reserve(self%multiples, m + 1, status)
        call reserve(self%sums, m + 2, status)
        if (status%failed()) return
        if (present(source)) self%source => source
        associate (marginals => self%marginals)
            marginals%count = moments%marginals%count
            marginals%weight = moments%marginals%weight
            call move_alloc(moments%marginals%origin, marginals%origin)
            call move_alloc(moments%marginals%offset, marginals%offset)
            call move_alloc(moments%marginals%spread, marginals%spread)
            self%errors%means(:) = 0
            where (marginals%spread > 0)
                self%errors%means = (marginals%origin + marginals%offset) / marginals%spread
            end where
        end associate
        self%is_stored = allocated(moments%correlation)
        if (.not. self%is_stored .and. m < max_variables) then
            self%is_stored = sum(real(terms%starts(2:) - terms%starts(:terms%count), wp)**2) &
                             > large_groups * real(m, wp)**2
        end if
        call start_matrix(self, moments, terms, observer, status)
    end subroutine start

    !> R with nothing swept, from the correlations of `moments` or else from the source.
    subroutine start_matrix(self, moments, terms, observer, status)
        type(model_type), intent(inout) :: self
        type(moments_type), intent(inout) :: moments
        type(terms_type), intent(in) :: terms
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(stored_sweep), allocatable :: stored
        type(on_demand_sweep), allocatable :: on_demand
        integer :: stat

        allocate (stored, stat=stat)
        if (stat == 0) allocate (on_demand, stat=stat)
        call check_allocation(stat, 1_int64, status)
        if (status%failed()) return
        if (self%is_stored) then
            if (.not. allocated(moments%correlation)) then
                call self%source%get_moments(moments, observer, status)
            end if
            call stored%start(size(self%column), moments%correlation, status)
        else
            select type (rows => self%source)
            type is (rows_in_memory)
                call on_demand%start(rows, self%marginals%spread, terms, observer, status)
            end select
        end if
        ! After a failure the old matrix stays, so that callers on their way out may still read it.
        if (status%failed()) return
        if (self%is_stored) call move_alloc(stored, self%r)
        if (.not. self%is_stored) call move_alloc(on_demand, self%r)
        self%errors%measured_residual = 1
        self%errors%measured_slopes(:) = 0
        self%errors%departed = 0
        self%errors%peak_inflation = 0
        call self%errors%assess(self%r)
    end subroutine start_matrix

    !> Add variable j, or drop it if it is in the model.
    subroutine toggle(self, j, terms, observer, status)
        class(model_type), intent(inout) :: self
        integer, intent(in) :: j
        type(terms_type), intent(in) :: terms
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer :: attempt

        call self%r%sweep(j, self%column, observer, status)
        if (status%failed()) return
        associate (errors => self%errors)
            errors%departed = max(errors%departed + merge(-1, 1, self%r%swept(j)) &
                                  * errors%measured_slopes(j)**2, 0.0_wp)
            call errors%assess(self%r)
            if (.not. associated(self%source)) then
                ! Moments from real data give no negative pivot beyond what the sweeps could lose.
                if (any(.not. self%r%swept .and. self%r%diagonal &
                        < -max(sqrt_eps, rounding * self%r%size * errors%inflation))) then
                    self%indefinite = .true.
                end if
                return
            end if

            if (errors%peak_inflation > max_inflation_drop * errors%inflation &
                .or. self%r%outgrown) call rebuild(self, terms, observer, status)
            do attempt = 1, max_refinements
                if (status%failed() .or. self%marginals%spread(size(self%multiples)) == 0) return
                if (rounding * errors%cancelled &
                    <= max(trusted_share * self%r%residual, errors%data_rounding)) return
                call measure(self, .false., observer, status)
            end do
        end associate
    end subroutine toggle

    !> Sweep the same variables into a fresh R, which is stored if the present one is or should be.
    subroutine rebuild(self, terms, observer, status)
        type(model_type), intent(inout) :: self
        type(terms_type), intent(in) :: terms
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(moments_type) :: none
        integer, allocatable :: members(:)
        integer :: k

        call observer%note_path("fresh sweeps")
        self%is_stored = self%is_stored .or. self%r%outgrown
        call reserve(members, self%r%size, status)
        if (status%failed()) return
        members(:) = self%r%members(:self%r%size)
        call start_matrix(self, none, terms, observer, status)
        do k = 1, size(members)
            if (.not. status%failed()) call self%r%sweep(members(k), self%column, observer, status)
        end do
        if (.not. status%failed()) call self%errors%assess(self%r)
    end subroutine rebuild

    !> Correct the slopes by iterative refinement, if there are data to refine them on.
    subroutine refine(self, observer, status)
        class(model_type), intent(inout) :: self
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp) :: correction, previous
        integer :: attempt

        if (.not. associated(self%source) .or. self%r%size == 0) return
        previous = huge(previous)
        do attempt = 1, max_refinements
            ! Without a stored R, the candidates outside would cost a pass, and are seldom wanted.
            call measure(self, .not. self%is_stored, observer, status)
            if (status%failed()) return
            correction = sqrt(sum(self%product**2, mask=self%r%swept))
            if (correction <= settled_correction * norm2(self%errors%measured_slopes)) return
            if (correction > previous / 2) return  ! only rounding errors are left
            previous = correction
        end do
    end subroutine refine

    !> Rebuild the response's column of R from the residuals of the present slopes: (S9).
    subroutine measure(self, members_only, observer, status)
        class(model_type), intent(inout) :: self
        logical, intent(in) :: members_only
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp) :: left
        integer :: m

        m = size(self%product)
        self%errors%measured_slopes(:) = merge(self%r%response, 0.0_wp, self%r%swept)
        self%multiples(:m) = -self%errors%measured_slopes
        self%multiples(m + 1) = 1
        call sum_unexplained(self, members_only, left, observer, status)
        if (status%failed()) return
        where (self%r%swept) self%r%response = self%errors%measured_slopes - self%product
        if (.not. members_only) then
            where (.not. self%r%swept) self%r%response = self%sums(:m) - self%product
        end if
        self%lags_outside = members_only
        self%errors%measured_residual = self%sums(m + 2)
        self%errors%departed = 0
        self%r%residual = left
        call self%errors%assess(self%r)
    end subroutine measure

    !> Sum the residuals at `multiples`, and find how much of them the model would leave: (S9).
    subroutine sum_unexplained(self, members_only, left, observer, status)
        class(model_type), intent(inout) :: self
        logical, intent(in) :: members_only
        real(wp), intent(out) :: left
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer :: m

        m = size(self%product)
        left = 0
        call self%source%sum_residuals(self%multiples, self%sums, observer, status)
        if (status%failed()) return
        associate (r => self%r, gradient => self%sums(:m), mean => self%sums(m + 1))
            call r%multiply(gradient, members_only, self%product, observer, status)
            if (status%failed()) return
            left = self%sums(m + 2) - mean**2 + sum(gradient * self%product, mask=r%swept)
        end associate
    end subroutine sum_unexplained

    pure logical function has_data(self)
        class(model_type), intent(in) :: self

        has_data = associated(self%source)
    end function has_data

    !> The smallest residual that can be told from zero.
    pure real(wp) function resolution(self)
        class(model_type), intent(in) :: self

        resolution = rounding * self%errors%cancelled + self%errors%data_rounding
    end function resolution

    pure logical function is_exact(self)
        class(model_type), intent(in) :: self

        is_exact = self%r%residual <= self%resolution()
    end function is_exact

    pure integer(int64) function df(self)
        class(model_type), intent(in) :: self

        df = self%marginals%count - self%r%size - 1
    end function df

    !> 1 - R^2, which is 1 for a constant response, of which there is nothing to explain.
    pure real(wp) function unexplained(self)
        class(model_type), intent(in) :: self

        unexplained = merge(self%r%residual, 1.0_wp, &
                            self%marginals%spread(size(self%multiples)) > 0)
    end function unexplained

    pure real(wp) function r_squared(self)
        class(model_type), intent(in) :: self

        r_squared = 1 - self%unexplained()
    end function r_squared

    !> n log(RSS / n) of (S7) at a given r(y,y), by logarithms, since RSS itself could overflow.
    pure real(wp) function deviance(self, residual)
        class(model_type), intent(in) :: self
        real(wp), intent(in) :: residual

        associate (n => real(self%marginals%count, wp), &
                   spread => max(self%marginals%spread(size(self%multiples)), tiny(residual)))
            deviance = n * (log(self%marginals%weight) - log(n) + 2 * log(spread) + log(residual))
        end associate
    end function deviance

    !> The squared Mahalanobis distance from the means to x = 0, where the intercept is read.
    subroutine get_intercept_leverage(self, leverage, observer, status)
        class(model_type), intent(inout) :: self
        real(wp), intent(out) :: leverage
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        associate (means => self%errors%means(:size(self%product)))
            call self%r%multiply(means, .true., self%product, observer, status)
            leverage = max(0.0_wp, -sum(means * self%product, mask=self%r%swept))
        end associate
    end subroutine get_intercept_leverage
end module nagreg_stepwise_model
