!> The table of interval methods. Every interface takes their names and needs from here.
module nagreg_quantile_methods
    use nagreg_quantile_densities, only: hks_densities, iid_densities, kernel_densities
    use nagreg_quantile_evidence, only: nearest_residuals, neighbouring_fits, no_evidence, &
        residual_quartiles
    use nagreg_quantile_rank, only: rank_limits
    use nagreg_quantile_resampling, only: resampled_limits
    use nagreg_quantile_settings, only: auto_interval, bootstrap_interval, hks_interval, &
        iid_interval, kernel_interval, no_interval, score_interval
    use nagreg_status, only: status_type, unnumbered
    use nagreg_text, only: to_text
    implicit none (type, external)
    private
    public :: look_up_method

    !> A method either gives `densities` from its `evidence`, for the sandwich, and then works on
    !> chunks too; or it finds the `limits` of all quantiles itself, from data in memory.
    type, public :: interval_method
        character(12) :: name = ""
        !> Completes "Standard errors and limits are from ...".
        character(60) :: title = ""
        integer :: evidence = no_evidence
        procedure(iid_densities), pointer, nopass :: densities => null()
        procedure(resampled_limits), pointer, nopass :: limits => null()
        !> It needs a generator, gives draws, and takes two-way clusters and blocks.
        logical :: resamples = .false.
        logical :: takes_clusters = .true.
        !> It gives standard errors and a covariance as well as limits.
        logical :: gives_errors = .true.
    end type interval_method

contains

    !> Codes run from 0 without a gap, so interfaces list the methods by counting up to a failure.
    subroutine look_up_method(code, method, status)
        integer, intent(in) :: code
        type(interval_method), intent(out) :: method
        type(status_type), intent(inout) :: status

        select case (code)
        case (no_interval)
            method = interval_method("none", gives_errors=.false.)
        case (iid_interval)
            method = interval_method("iid", "the sparsity, assuming IID errors", &
                                     nearest_residuals, iid_densities, takes_clusters=.false.)
        case (kernel_interval)
            method = interval_method("kernel", "Powell's kernel sandwich", residual_quartiles, &
                                     kernel_densities)
        case (hks_interval)
            method = interval_method("hks", "the Hendricks-Koenker sandwich", neighbouring_fits, &
                                     hks_densities)
        case (bootstrap_interval)
            method = interval_method("bootstrap", "the xy-pair bootstrap", &
                                     limits=resampled_limits, resamples=.true.)
        case (auto_interval)  ! the bootstrap where it can be afforded, and otherwise "score"
            method = interval_method("auto", limits=resampled_limits, resamples=.true.)
        case (6)
            method = interval_method("rank", "inverting the rank score test, assuming IID errors", &
                                     limits=rank_limits, takes_clusters=.false., &
                                     gives_errors=.false.)
        case (score_interval)
            method = interval_method("score", "the score bootstrap", limits=resampled_limits, &
                                     resamples=.true.)
        case default
            call status%reject(unnumbered, "NE_BAD_PARAM", "interval", to_text(code), &
                               "@ is the code of a method")
        end select
    end subroutine look_up_method
end module nagreg_quantile_methods
