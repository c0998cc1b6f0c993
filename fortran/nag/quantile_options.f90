!> What NAG's option arrays mean for a quantile regression.
module nagreg_quantile_options
    use nagreg_keywords, only: option_band_width_alpha, option_band_width_method, option_big, &
        option_bootstrap_interval_method, option_bootstrap_iterations, &
        option_bootstrap_monitoring, option_calculate_initial_values, option_drop_zero_weights, &
        option_epsilon, option_interval_method, option_iteration_limit, option_matrix_returned, &
        option_monitoring, option_qr_tolerance, option_return_residuals, option_sigma, &
        option_significance_level, option_tolerance, option_unit_number
    use nagreg_kinds, only: wp
    use nagreg_options, only: integer_option, is_set, real_option, word_option
    use nagreg_quantile_settings, only: bofinger, bootstrap_interval, hall_sheather, hks_interval, &
        iid_interval, kernel_interval, no_interval, quantile_settings
    implicit none (type, external)
    private
    public :: read_options

    !> Which of g02qgf's conditional outputs get filled.
    type, public :: outputs_wanted
        logical :: limits = .false.
        integer :: planes = 0
        logical :: residuals = .false.
    end type outputs_wanted

contains

    !> The arrays must be intact.
    pure subroutine read_options(iopts, opts, ntau, settings, wanted)
        integer, intent(in) :: iopts(*), ntau
        real(wp), intent(in) :: opts(*)
        type(quantile_settings), intent(out) :: settings
        type(outputs_wanted), intent(out) :: wanted

        select case (word_option(iopts, option_interval_method))
        case ("NONE")
            settings%interval = no_interval
        case ("KERNEL")
            settings%interval = kernel_interval
        case ("HKS")
            settings%interval = hks_interval
        case ("BOOTSTRAP XY")
            settings%interval = bootstrap_interval
        case default
            settings%interval = iid_interval
        end select
        settings%nag_conventions = .true.
        settings%level = real_option(opts, option_significance_level)
        settings%bandwidth = merge(bofinger, hall_sheather, &
                                   is(option_band_width_method, "BOFINGER"))
        settings%bandwidth_alpha = real_option(opts, option_band_width_alpha)
        settings%resamples = integer_option(iopts, option_bootstrap_iterations)
        settings%percentile_limits = is(option_bootstrap_interval_method, "QUANTILE")
        settings%sandwich_parts = is(option_matrix_returned, "H INVERSE") &
                                  .and. any(settings%interval == [kernel_interval, hks_interval])
        settings%big = real_option(opts, option_big)
        settings%drop_zero_weights = is(option_drop_zero_weights, "YES")
        settings%rank_tolerance = real_option(opts, option_qr_tolerance)
        settings%use_start = is(option_calculate_initial_values, "NO")
        settings%epsilon = real_option(opts, option_epsilon)
        settings%epsilon_is_absolute = is_set(iopts, opts, option_epsilon)
        settings%sigma = real_option(opts, option_sigma)
        settings%tolerance = real_option(opts, option_tolerance)
        settings%iteration_limit = integer_option(iopts, option_iteration_limit)
        settings%monitor_fit = is(option_monitoring, "YES")
        settings%monitor_resamples = is(option_bootstrap_monitoring, "YES")
        settings%unit = integer_option(iopts, option_unit_number)

        wanted%limits = settings%interval /= no_interval
        if (wanted%limits .and. is(option_matrix_returned, "COVARIANCE")) wanted%planes = ntau
        if (settings%sandwich_parts) wanted%planes = ntau + 1
        wanted%residuals = is(option_return_residuals, "YES")

    contains

        pure logical function is(option, word)
            integer, intent(in) :: option
            character(*), intent(in) :: word

            is = word_option(iopts, option) == word
        end function is
    end subroutine read_options
end module nagreg_quantile_options
