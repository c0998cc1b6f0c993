! Five quantiles of food expenditure against income in Engel's data, with g02zkf and g02qgf.
!
!     gfortran quantile.f90 $(pkg-config --cflags --libs nagreg) && ./a.out < ../data/engel.csv
program quantile_example
    use nag_library, only: g02qgf, g02zkf, nag_wp
    implicit none (type, external)

    integer, parameter :: n = 235, m = 1, ip = 2, ntau = 5, rows_are_observations = 1
    real(nag_wp), parameter :: tau(ntau) = [0.1d0, 0.25d0, 0.5d0, 0.75d0, 0.9d0]

    real(nag_wp) :: income(n, m), food(n), no_weights(0), opts(100), df
    real(nag_wp) :: b(ip, ntau), bl(ip, ntau), bu(ip, ntau), ch(ip, ip, ntau), res(n, ntau)
    integer :: iopts(100), no_state(0), info(ntau), ifail, i, l

    read *  ! the heading
    read *, (income(i, 1), food(i), i = 1, n)

    ifail = 0
    call g02zkf("Initialize = g02qgf", iopts, size(iopts), opts, size(opts), ifail)
    call g02zkf("Return Residuals = Yes", iopts, size(iopts), opts, size(opts), ifail)
    call g02zkf("Matrix Returned = Covariance", iopts, size(iopts), opts, size(opts), ifail)
    call g02qgf(rows_are_observations, "Y", "U", n, m, income, n, [1], ip, food, no_weights, &
                ntau, tau, df, b, bl, bu, ch, res, iopts, opts, no_state, info, ifail)

    print "(a)", " Tau    Lower Intercept    Upper    Lower    Slope    Upper"
    print "(f4.2, f9.3, f10.3, 4f9.3)", (tau(l), (bl(i, l), b(i, l), bu(i, l), i = 1, ip), &
                                         l = 1, ntau)
    print "(/, a)", "Covariances"
    print "(f4.2, 3es12.3)", (tau(l), ch(1, 1, l), ch(1, 2, l), ch(2, 2, l), l = 1, ntau)
    print "(/, a)", "Residuals of the first ten households"
    print "(5f12.5)", (res(i, :), i = 1, 10)
end program quantile_example
