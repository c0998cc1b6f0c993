! Every long name of nag_library, from threads of the program's own, each with its own monitor data.
program long_names
    use nag_library, only: nag_wp, nagf_correg_linregm_fit_stepwise, &
        nagf_correg_linregm_fit_stepwise_sample_monfun, nagf_correg_optget, nagf_correg_optset, &
        nagf_correg_quantile_linreg, nagf_correg_quantile_linreg_easy, nagf_correg_ssqmat, &
        nagf_file_close, nagf_file_open, nagf_file_set_unit_advisory, nagf_file_set_unit_error, &
        nagf_machine_precision, nagf_opt_bnd_lin_lsq, nagf_rand_dist_uniform01, &
        nagf_rand_init_nonrepeat, nagf_rand_init_repeat
    implicit none (type, external)

    integer, parameter :: n = 60, tasks = 4
    real(nag_wp) :: serial(8), answers(8, tasks)
    integer :: task, ifail

    ifail = 0
    call nagf_file_open(20, "log.txt", 1, ifail)
    call nagf_file_set_unit_advisory(1, 20)
    call nagf_file_set_unit_error(1, 20)
    if (nagf_machine_precision() /= epsilon(1.0_nag_wp) / 2) error stop "precision"
    call solve_all(serial)
    !$omp parallel do num_threads(tasks)
    do task = 1, tasks
        call solve_all(answers(:, task))
    end do
    if (any(answers /= spread(serial, 2, tasks))) error stop "threads"
    call nagf_file_close(20, ifail)

contains

    recursive subroutine solve_all(answer)
        real(nag_wp), intent(out) :: answer(8)

        real(nag_wp) :: z(n, 3), wmean(3), c(6), b(3), se(3), bl(2), bu(2), w(2), opts(100), none(0)
        real(nag_wp) :: sw, rsq, rms, df, rvalue
        integer :: state(633), iopts(100), isx(2), indx(2), info(1), iuser(0)
        integer :: ifail, lstate, idf, nfree, ivalue, optype
        character(40) :: cvalue

        ifail = 0
        lstate = 0
        call nagf_rand_init_nonrepeat(3, 0, state, lstate, ifail)
        call nagf_rand_init_repeat(3, 0, [1], 1, state, lstate, ifail)
        call nagf_rand_dist_uniform01(size(z), state, z, ifail)
        z(:, 3) = z(:, 3) + 3 * z(:, 1)
        call nagf_correg_ssqmat("M", "W", n, 3, z, n, z(1, 2), sw, wmean, c, ifail)
        isx = 1
        call nagf_correg_linregm_fit_stepwise( &
            2, n, wmean, c, sw, isx, 4d0, 4d0, 1d-6, b, se, rsq, rms, idf, 1, &
            nagf_correg_linregm_fit_stepwise_sample_monfun, iuser, none, ifail)
        answer(1:2) = b(1:2)
        call nagf_correg_quantile_linreg_easy(n, 2, z, z(1, 3), 1, [0.5d0], df, answer(3:4), bl, &
                                              bu, info, ifail)
        call nagf_correg_optset("Initialize = g02qgf", iopts, 100, opts, 100, ifail)
        call nagf_correg_optset("Interval Method = Bootstrap XY", iopts, 100, opts, 100, ifail)
        call nagf_correg_optget("Unit Number", ivalue, rvalue, cvalue, optype, iopts, opts, ifail)
        if (ivalue /= 20) error stop "Unit Number"
        call nagf_correg_quantile_linreg(1, "Y", "U", n, 1, z, n, [1], 2, z(1, 3), none, 1, &
                                         [0.5d0], df, b, answer(5:6), bu, none, none, iopts, &
                                         opts, state, info, ifail)
        bl = 0
        bu = huge(bu)
        call nagf_opt_bnd_lin_lsq(0, n, 2, z, n, z(1, 3), bl, bu, 0d0, answer(7:8), rms, nfree, w, &
                                  indx, ifail)
    end subroutine solve_all
end program long_names
