! Least squares with each variable between 1 and 5, with e04pcf.
!
!     gfortran bounded.f90 $(pkg-config --cflags --libs nagreg) && ./a.out
program bounded_example
    use nag_library, only: e04pcf, nag_wp
    implicit none (type, external)

    integer, parameter :: m = 6, n = 4, not_regularized = 1

    real(nag_wp) :: a(m, n), b(m), bl(n), bu(n), x(n), w(n), rnorm
    integer :: indx(n), nfree, ifail

    a = reshape([ &
         0.05d0,  0.05d0,  0.25d0, -0.25d0, &
         0.25d0,  0.25d0,  0.05d0, -0.05d0, &
         0.35d0,  0.35d0,  1.75d0, -1.75d0, &
         1.75d0,  1.75d0,  0.35d0, -0.35d0, &
         0.30d0, -0.30d0,  0.30d0,  0.30d0, &
         0.40d0, -0.40d0,  0.40d0,  0.40d0], [m, n], order=[2, 1])
    b = [1, 2, 3, 4, 5, 6]
    bl = 1
    bu = 5

    ifail = 0
    call e04pcf(not_regularized, m, n, a, m, b, bl, bu, 0d0, x, rnorm, nfree, w, indx, ifail)

    print "(a, *(f9.4))", "Solution", x
    print "(a, *(f9.4))", "Dual    ", w
    print "(a, *(f9.4))", "Residual", rnorm
end program bounded_example
