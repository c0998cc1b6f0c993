!> Stepwise, bounded and quantile regression for modern Fortran programs.
!>
!> Nothing here stops or prints. Look at a result's `status`: after an error, its arrays are not
!> allocated. The procedures are in submodules, so that programs need no module of the core.
!> Kinds `ik` and `lk` are the program's default ones: 32 bits, or 64 with libnagreg64.
module nagreg
    use, intrinsic :: iso_fortran_env, only: wp => real64
    use nagreg_width, only: ik, lk
    implicit none (type, external)
    private
    public :: stepwise, bounded_lstsq, quantile_regression

    !> Values of `status`. Results are usable up to `fit_warning`.
    integer(ik), parameter, public :: fit_ok = 0, fit_warning = 1, fit_bad_input = 2, &
                                      fit_out_of_memory = 3, fit_internal_error = 4

    type, public :: fit_outcome
        integer(ik) :: status = fit_bad_input
        !> What went wrong, or an empty string.
        character(:), allocatable :: message
    end type fit_outcome

    type, public :: stepwise_step
        !> "force", "add" or "drop".
        character(5) :: action
        !> The column, or the first of its group.
        integer(ik) :: column
        !> The variance ratio or its p-value, or the AIC or BIC after the step.
        real(wp) :: statistic
        real(wp) :: r_squared
    end type stepwise_step

    type, public, extends(fit_outcome) :: stepwise_result
        !> The intercept, then one for each column of x: 0 for those left out.
        real(wp), allocatable :: coef(:), stderr(:)
        !> One for each column of x.
        logical(lk), allocatable :: selected(:)
        type(stepwise_step), allocatable :: steps(:)
        !> `rms` is the residual mean square.
        real(wp) :: r_squared = 0, rms = 0
        integer(ik) :: df = 0, n_obs = 0
    end type stepwise_result

    type, public, extends(fit_outcome) :: bounded_result
        !> `dual` is A'(b - A x): 0 for a free variable, negative at a lower bound.
        real(wp), allocatable :: x(:), dual(:)
        real(wp) :: rnorm = 0
        logical(lk) :: converged = .false.
        !> The Lagrange multiplier of `total`, which has been taken off `dual`.
        real(wp) :: multiplier = 0
    end type bounded_result

    type, public, extends(fit_outcome) :: quantile_result
        !> (term, quantile). The terms are the intercept, if any, and then the columns of x.
        real(wp), allocatable :: coef(:, :)
        !> These, and `cov` (term, term, quantile), are not allocated if `interval` is "none".
        !> "rank" gives only `lower` and `upper`.
        real(wp), allocatable :: stderr(:, :), lower(:, :), upper(:, :), cov(:, :, :)
        !> (row, quantile), times the row's weight.
        real(wp), allocatable :: residuals(:, :)
        !> For each quantile: the check loss, and whether it reached its minimum.
        real(wp), allocatable :: objective(:)
        logical(lk), allocatable :: converged(:)
        !> For each quantile: 0, or the sum of its warnings, as in g02qgf. There are seven more:
        !> some limits have no width (32) or are infinite (64, or 128 for "rank"); a term rests on
        !> a few rows or clusters (256); there are under 30 clusters or blocks (512); a density has
        !> too few rows for each term (1024); "score" has many rows that tie with the fit (2048).
        integer(ik), allocatable :: info(:)
        !> For each term: true if it depends on those before it, and so was left out.
        logical(lk), allocatable :: dropped(:)
        integer(ik) :: df = 0, n_obs = 0
        !> The method that gave the limits, which "auto" leaves to the core.
        character(12) :: interval = ""
        !> 0 without `cluster`. With a `second_cluster`, the smaller number.
        integer(ik) :: n_clusters = 0
        !> With `absorb`, the effect of each row's level, by (row, factor, quantile). Beside an
        !> intercept, the levels of the first row have 0.
        real(wp), allocatable :: effects(:, :, :)
        !> If the method resamples, the coefficients by (resample, term, quantile).
        real(wp), allocatable :: draws(:, :, :)
        !> (term, quantile): true where the warning 32 or 256 concerns that term.
        logical(lk), allocatable :: doubtful(:, :)
    end type quantile_result

    interface
        !> Choose the columns of x by forward and backward steps, and fit y on them.
        module function stepwise(x, y, weights, f_in, f_out, criterion, include, exclude, tol, &
                                 groups, direction, start, p_in, p_out, max_steps) result(fit)
            implicit none (type, external)
            real(wp), intent(in), contiguous, target :: x(:, :), y(:)
            !> Weights on the squared residuals.
            real(wp), intent(in), contiguous, target, optional :: weights(:)
            !> A column enters with a variance ratio above `f_in` (4), and leaves with one below
            !> `f_out` (`f_in`).
            real(wp), intent(in), optional :: f_in, f_out
            !> "f" (the default), "p", "aic" or "bic".
            character(*), intent(in), optional :: criterion
            !> Columns to force into the model, and to keep out of it.
            integer(ik), intent(in), optional :: include(:), exclude(:)
            !> No variance inflation factor may pass 1 / `tol` (1e-6).
            real(wp), intent(in), optional :: tol
            !> A label from 1 to size(x, 2) for each column. Those that share one move together.
            integer(ik), intent(in), optional :: groups(:)
            !> "both" (the default), "forward" or "backward".
            character(*), intent(in), optional :: direction
            !> The columns of the first model: by default all for "backward", and otherwise none.
            integer(ik), intent(in), optional :: start(:)
            !> For criterion "p": the p-values to enter (0.05) and to leave (0.10).
            real(wp), intent(in), optional :: p_in, p_out
            !> The most additions and removals; no limit by default.
            integer(ik), intent(in), optional :: max_steps
            type(stepwise_result) :: fit
        end function stepwise

        !> Minimise |b - A x| over lower <= x <= upper.
        module function bounded_lstsq(a, b, lower, upper, min_norm, x0, max_iter, weights, ridge, &
                                      penalty, total) result(fit)
            implicit none (type, external)
            real(wp), intent(in), contiguous, target :: a(:, :), b(:)
            !> A scalar, or one for each column of A. There is no bound by default.
            real(wp), intent(in), optional :: lower(..), upper(..)
            !> If several x fit equally well, return the shortest.
            logical(lk), intent(in), optional :: min_norm
            !> A warm start.
            real(wp), intent(in), contiguous, optional :: x0(:)
            !> By default the search goes on for as long as the fit improves.
            integer(ik), intent(in), optional :: max_iter
            !> The weight of each squared residual.
            real(wp), intent(in), contiguous, target, optional :: weights(:)
            !> Add ridge |x|**2 to the squared residual, or |L x|**2 for a `penalty` L.
            real(wp), intent(in), optional :: ridge
            real(wp), intent(in), contiguous, target, optional :: penalty(:, :)
            !> What the elements of x must add up to.
            real(wp), intent(in), optional :: total
            type(bounded_result) :: fit
        end function bounded_lstsq

        !> Fit quantiles of y as linear functions of the columns of x.
        module function quantile_regression(x, y, tau, intercept, weights, interval, level, &
                                            bandwidth, n_boot, seed, cluster, absorb, l1, &
                                            second_cluster, block) result(fit)
            implicit none (type, external)
            real(wp), intent(in), contiguous, target :: x(:, :), y(:)
            !> One quantile or several; the median by default.
            real(wp), intent(in), optional :: tau(..)
            !> True by default.
            logical(lk), intent(in), optional :: intercept
            !> Weights on the losses, which the limits take as sampling weights.
            real(wp), intent(in), contiguous, target, optional :: weights(:)
            !> "iid" (the default), "auto", "kernel", "hks", "bootstrap", "score", "rank" or "none".
            character(*), intent(in), optional :: interval
            !> The coverage of the limits (0.95).
            real(wp), intent(in), optional :: level
            !> "hall-sheather" (the default) or "bofinger".
            character(*), intent(in), optional :: bandwidth
            !> The number of resamples (200), and their seed (0, or the clock for "bootstrap").
            integer(ik), intent(in), optional :: n_boot, seed
            !> A label for each row, the same within a cluster. Not for "iid" or "rank".
            integer(ik), intent(in), optional :: cluster(:)
            !> Labels by (row, factor), whose levels get effects without limits.
            integer(ik), intent(in), optional :: absorb(:, :)
            !> The penalty on the size of each slope: a scalar, or one for each column of x. It is
            !> part of `objective`, and needs `interval` "none".
            real(wp), intent(in), optional :: l1(..)
            !> Labels for a second way of clustering. It needs `cluster`, and resamples.
            integer(ik), intent(in), optional :: second_cluster(:)
            !> The rows are a time series, and resamples draw runs of this many. Not with `cluster`.
            integer(ik), intent(in), optional :: block
            type(quantile_result) :: fit
        end function quantile_regression
    end interface
end module nagreg
