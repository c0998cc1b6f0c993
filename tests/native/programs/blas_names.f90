! BLAS and LAPACK as NAG's examples get them: from nag_library, with no declarations.
program blas_names
    use nag_library, only: dcopy, ddot, dgemv, dgesv, dlange, dnrm2, idamax, nag_wp
    implicit none (type, external)

    real(nag_wp) :: a(2, 2), x(2), b(2), work(2)
    integer :: pivots(2), info

    a = reshape([2, 1, 1, 3], [2, 2])
    x = [3, 4]
    call dcopy(2, 0.0_nag_wp, 0, b, 1)
    call dgemv("N", 2, 2, 1.0_nag_wp, a, 2, x, 1, 1.0_nag_wp, b, 1)
    print "(5f5.1, i2)", b, dnrm2(2, x, 1), ddot(2, x, 1, b, 1), dlange("1", 2, 2, a, 2, work), &
        idamax(2, x, 1)
    call dgesv(2, 1, a, 2, pivots, b, 2, info)
    print "(2f5.1, i2)", b, info
end program blas_names
