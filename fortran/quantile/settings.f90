!> What a caller can choose about a quantile regression, and the warnings it can get back.
module nagreg_quantile_settings
    use nagreg_kinds, only: eps, sqrt_eps, wp
    use nagreg_status, only: status_type, unnumbered
    use nagreg_text, only: to_text
    implicit none (type, external)
    private
    public :: unpacked_settings

    !> The rows of the table in intervals/methods.f90 that other code refers to.
    integer, parameter, public :: no_interval = 0, iid_interval = 1, kernel_interval = 2, &
                                  hks_interval = 3, bootstrap_interval = 4, auto_interval = 5, &
                                  score_interval = 7
    integer, parameter, public :: hall_sheather = 1, bofinger = 2

    !> The warnings for one quantile. They add up to NAG's `info`.
    integer, parameter, public :: fit_unfinished = 1, fit_singular = 2, bandwidth_truncated = 4, &
                                  limits_unfinished = 8, limits_failed = 16
    !> Warnings that NAG lacks. Some limits have no width, no density to rest on, or no end at which
    !> the rank test rejects; some term rests on few rows or clusters; there are few clusters; there
    !> are too few rows for a density with so many terms; many rows tie with the fit.
    integer, parameter, public :: limits_collapsed = 32, limits_partial = 64, &
                                  limits_unbounded = 128, rests_on_few = 256, few_clusters = 512, &
                                  bracket_crowded = 1024, residuals_tied = 2048

    integer, parameter, public :: default_iteration_limit = 100
    real(wp), parameter, public :: default_rank_tolerance = eps**0.9_wp
    !> A `QR Tolerance` above this is the caller's own, and not the default written in decimals.
    real(wp), parameter, public :: raised_rank_tolerance = default_rank_tolerance * (1 + 1e-6_wp)

    type, public :: quantile_settings
        integer :: interval = iid_interval
        real(wp) :: level = 0.95_wp
        integer :: bandwidth = hall_sheather
        real(wp) :: bandwidth_alpha = 1
        integer :: resamples = 100
        !> If not 0, the rows are a time series, and are resampled in runs of this length.
        integer :: block = 0
        !> Bootstrap limits are quantiles of the estimates, not t limits.
        logical :: percentile_limits = .true.
        !> Return X'X and the inverses of X'FX in place of covariances.
        logical :: sandwich_parts = .false.
        !> Stands in for limits that could not be computed.
        real(wp) :: big = 1e20_wp
        logical :: drop_zero_weights = .true.
        real(wp) :: rank_tolerance = default_rank_tolerance
        logical :: use_start = .false.
        !> `epsilon` is in the units of the weighted residuals, and not relative to their size.
        logical :: epsilon_is_absolute = .false.
        real(wp) :: epsilon = sqrt_eps
        real(wp) :: sigma = 0.99995_wp
        real(wp) :: tolerance = sqrt_eps
        integer :: iteration_limit = default_iteration_limit
        logical :: monitor_fit = .false.
        logical :: monitor_resamples = .false.
        integer :: unit = 6
        !> Follow NAG's documented formulas where the script functions know better ones.
        logical :: nag_conventions = .false.
        !> False makes every fit a plain interior point run on all rows.
        logical :: fast_paths = .true.
    contains
        procedure :: check
        procedure :: widest_limits
        procedure :: in_units_of
        procedure :: stops_early
        procedure :: is_plain
    end type quantile_settings

    !> Settings travel through Python as this many integers.
    integer, parameter, public :: settings_words = storage_size(quantile_settings()) / bit_size(0)

contains

    pure type(quantile_settings) function unpacked_settings(words)
        integer, intent(in) :: words(settings_words)

        unpacked_settings = transfer(words, unpacked_settings)
    end function unpacked_settings

    !> Check what the script functions let a caller set. NAG's options are checked when set.
    subroutine check(self, status)
        class(quantile_settings), intent(in) :: self
        type(status_type), intent(inout) :: status

        if (.not. (self%level > 0 .and. self%level < 1)) call status%reject(unnumbered, "NE_REAL", &
            "level", to_text(self%level), "0 < @ < 1")
        if (self%resamples < 2) call status%reject(unnumbered, "NE_INT", "n_boot", &
                                                   to_text(self%resamples), "@ > 1")
    end subroutine check

    !> The quantiles of the resamples only ever widen the t limits, except for the named bootstrap.
    pure logical function widest_limits(self)
        class(quantile_settings), intent(in) :: self

        widest_limits = self%interval /= bootstrap_interval
    end function widest_limits

    !> The same settings, for residuals that have been divided by `unit`.
    pure type(quantile_settings) function in_units_of(self, unit) result(settings)
        class(quantile_settings), intent(in) :: self
        real(wp), intent(in) :: unit

        settings = self
        if (.not. (self%epsilon_is_absolute .and. self%epsilon > 0)) return
        settings%epsilon = min(max(self%epsilon / unit, tiny(unit)), huge(unit))
    end function in_units_of

    !> A lowered limit asks for the iterate at that limit. Otherwise the simplex method goes on.
    pure logical function stops_early(self)
        class(quantile_settings), intent(in) :: self

        stops_early = self%iteration_limit < default_iteration_limit
    end function stops_early

    !> Iterations that are watched or counted must be those of the documented method.
    pure logical function is_plain(self)
        class(quantile_settings), intent(in) :: self

        is_plain = self%monitor_fit .or. self%stops_early() .or. .not. self%fast_paths
    end function is_plain
end module nagreg_quantile_settings
