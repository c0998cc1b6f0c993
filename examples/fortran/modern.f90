! All three jobs on Engel's data, through the module nagreg.
!
!     gfortran modern.f90 $(pkg-config --cflags --libs nagreg) && ./a.out < ../data/engel.csv
program modern_example
    use, intrinsic :: iso_fortran_env, only: real64
    use nagreg, only: bounded_lstsq, bounded_result, fit_ok, quantile_regression, &
        quantile_result, stepwise, stepwise_result
    implicit none (type, external)

    integer, parameter :: n = 235

    real(real64) :: income(n), food(n), powers(n, 3)
    type(quantile_result) :: quartiles
    type(stepwise_result) :: chosen
    type(bounded_result) :: bounded
    integer :: i

    read *  ! the heading
    read *, (income(i), food(i), i = 1, n)
    powers = reshape([income, sqrt(income), income**2], shape(powers))

    quartiles = quantile_regression(powers(:, :1), food, tau=[0.25d0, 0.5d0, 0.75d0])
    if (quartiles%status /= fit_ok) error stop quartiles%message
    print "(a, *(f9.3))", "Slopes of the quartiles", quartiles%coef(2, :)
    print "(a, *(f9.3))", "Their lower limits     ", quartiles%lower(2, :)

    chosen = stepwise(powers, food, criterion="bic")
    if (chosen%status /= fit_ok) error stop chosen%message
    print "(a, *(l9))", "Powers chosen by BIC   ", chosen%selected

    bounded = bounded_lstsq(powers, food, lower=0d0)
    if (bounded%status /= fit_ok) error stop bounded%message
    print "(a, *(f9.3))", "Non-negative fit       ", bounded%x
end program modern_example
