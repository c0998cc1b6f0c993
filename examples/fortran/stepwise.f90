! Stepwise regression on Hald's cement data, with g02buf and g02eff.
!
!     gfortran stepwise.f90 $(pkg-config --cflags --libs nagreg) && ./a.out
program stepwise_example
    use nag_library, only: g02buf, g02eff, g02efh, nag_wp
    implicit none (type, external)

    integer, parameter :: n = 13, m = 4
    ! A row has the percentages of four ingredients, then the heat given off.
    real(nag_wp), parameter :: z(n, m + 1) = reshape([ &
          7.0d0,  26.0d0,   6.0d0,  60.0d0,  78.5d0, &
          1.0d0,  29.0d0,  15.0d0,  52.0d0,  74.3d0, &
         11.0d0,  56.0d0,   8.0d0,  20.0d0, 104.3d0, &
         11.0d0,  31.0d0,   8.0d0,  47.0d0,  87.6d0, &
          7.0d0,  52.0d0,   6.0d0,  33.0d0,  95.9d0, &
         11.0d0,  55.0d0,   9.0d0,  22.0d0, 109.2d0, &
          3.0d0,  71.0d0,  17.0d0,   6.0d0, 102.7d0, &
          1.0d0,  31.0d0,  22.0d0,  44.0d0,  72.5d0, &
          2.0d0,  54.0d0,  18.0d0,  22.0d0,  93.1d0, &
         21.0d0,  47.0d0,   4.0d0,  26.0d0, 115.9d0, &
          1.0d0,  40.0d0,  23.0d0,  34.0d0,  83.8d0, &
         11.0d0,  66.0d0,   9.0d0,  12.0d0, 113.3d0, &
         10.0d0,  68.0d0,   8.0d0,  12.0d0, 109.4d0], [n, m + 1], order=[2, 1])

    real(nag_wp) :: wmean(m + 1), c((m + 1) * (m + 2) / 2), b(m + 1), se(m + 1)
    real(nag_wp) :: sw, rsq, rms, no_weights(0), ruser(1)
    integer :: isx(m), df, iuser(1), ifail, j

    ifail = 0
    call g02buf("M", "U", n, m + 1, z, n, no_weights, sw, wmean, c, ifail)

    isx = 1  ! Every variable is a candidate.
    call g02eff(m, n, wmean, c, sw, isx, fin=4d0, fout=2d0, tau=1d-6, b=b, se=se, rsq=rsq, &
                rms=rms, df=df, monlev=1, monfun=g02efh, iuser=iuser, ruser=ruser, ifail=ifail)

    print "(/, a)", "Term           Estimate  Standard error"
    print "(a, es14.3, es16.3)", "Intercept", b(1), se(1)
    do j = 1, m
        if (isx(j) == 1) print "(a, i2, es13.3, es16.3)", "Variable", j, b(j + 1), se(j + 1)
    end do
    print "(a, es12.3)", "Mean square", rms
end program stepwise_example
