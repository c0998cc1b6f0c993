!> The part of NAG's module that libnagreg provides: `nag_wp`, and each routine by both its names,
!> and at 32 bits the names of BLAS and LAPACK.
!>
!> The long names are renamings, not generic names, so that they too accept an array element for
!> an array, and can be passed as arguments. `dscal` is one too: a symbol of that name would take
!> the place of the system's inside LAPACK.
module nag_library
    ! allow(use-all)
    use nagreg_blas_names
    use nagreg_nag_interfaces, only: &
        nag_wp, a00aaf, e04pcf, f06edf, f06fdf, g01amf, g01faf, g01fbf, g02buf, g02bwf, g02bxf, &
        g02daf, g02eff, g02efh, g02qff, g02qgf, g02zkf, g02zlf, g05kff, g05kgf, g05rzf, g05saf, &
        g05skf, g05sqf, x01aaf, x02ajf, x02alf, x04aaf, x04abf, x04acf, x04adf, x04caf, x04cbf, &
        x04ccf, x04cdf, &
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
        nagf_file_close => x04adf, &
        nagf_rand_dist_uniform => g05sqf, &
        nagf_rand_dist_normal => g05skf, &
        nagf_rand_multivar_normal => g05rzf, &
        nagf_correg_ssqmat_to_corrmat => g02bwf, &
        nagf_correg_corrmat => g02bxf, &
        nagf_correg_linregm_fit => g02daf, &
        nagf_stat_quantiles => g01amf, &
        nagf_stat_inv_cdf_normal => g01faf, &
        nagf_stat_inv_cdf_students_t => g01fbf, &
        nagf_file_print_matrix_real_gen => x04caf, &
        nagf_file_print_matrix_real_gen_comp => x04cbf, &
        nagf_file_print_matrix_real_packed => x04ccf, &
        nagf_file_print_matrix_real_packed_comp => x04cdf, &
        nagf_blas_axpzy => f06fdf, &
        nagf_blas_dscal => f06edf, &
        nagf_machine_real_largest => x02alf, &
        nagf_math_pi => x01aaf, &
        nagf_info_impl_details => a00aaf, &
        dscal => f06edf
    implicit none (type, external)
    public
end module nag_library
