!> The part of NAG's module that libnagreg provides: `nag_wp`, and each routine by both its names.
!>
!> The long names are renamings, not generic names, so that they too accept an array element for
!> an array, and can be passed as arguments.
module nag_library
    use nagreg_nag_interfaces, only: nag_wp, e04pcf, g02buf, g02eff, g02efh, g02qff, g02qgf, &
        g02zkf, g02zlf, g05kff, g05kgf, g05saf, x02ajf, x04aaf, x04abf, x04acf, x04adf, &
        nagf_opt_bnd_lin_lsq => e04pcf, &
        nagf_correg_ssqmat => g02buf, &
        nagf_correg_linregm_fit_stepwise => g02eff, &
        nagf_correg_linregm_fit_stepwise_sample_monfun => g02efh, &
        nagf_correg_quantile_linreg => g02qgf, &
        nagf_correg_quantile_linreg_easy => g02qff, &
        nagf_correg_optset => g02zkf, &
        nagf_correg_optget => g02zlf, &
        nagf_rand_init_repeat => g05kff, &
        nagf_rand_init_nonrepeat => g05kgf, &
        nagf_rand_dist_uniform01 => g05saf, &
        nagf_machine_precision => x02ajf, &
        nagf_file_set_unit_error => x04aaf, &
        nagf_file_set_unit_advisory => x04abf, &
        nagf_file_open => x04acf, &
        nagf_file_close => x04adf
    implicit none (type, external)
    public
end module nag_library
