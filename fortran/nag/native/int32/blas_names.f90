!> The names of the system's BLAS and LAPACK that `nag_library` gives. `dscal` is among our own.
!>
!> The interfaces are implicit, so that the customary calls compile: those that pass a scalar for
!> an array, as in `dcopy(n, 0d0, 0, x, 1)` or a query for the length of `work`.
! allow(external-procedure)
module nagreg_blas_names
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    public
    private :: real64

    ! BLAS, by level
    integer, external :: idamax
    real(real64), external :: dasum, ddot, dnrm2, dsdot
    external :: daxpy, dcopy, drot, drotg, drotm, drotmg, dswap
    external :: dgbmv, dgemv, dger, dsbmv, dspmv, dspr, dspr2, dsymv, dsyr, dsyr2, dtbmv, dtbsv, &
                dtpmv, dtpsv, dtrmv, dtrsv
    external :: dgemm, dsymm, dsyr2k, dsyrk, dtrmm, dtrsm

    ! Linear equations
    external :: dgbsv, dgbtrf, dgbtrs, dgecon, dgesv, dgesvx, dgetrf, dgetri, dgetrs, dgtsv, &
                dpbsv, dpbtrf, dpbtrs, dpocon, dposv, dposvx, dpotrf, dpotri, dpotrs, dppsv, &
                dpptrf, dpptri, dpptrs, dpstrf, dptsv, dspsv, dsysv, dsytrf, dsytri, dsytrs, &
                dtrcon, dtrtri, dtrtrs
    ! Least squares and orthogonal factors
    external :: dgelqf, dgels, dgelsd, dgelss, dgelsy, dgeqp3, dgeqrf, dggglm, dgglse, dorglq, &
                dorgqr, dormlq, dormqr
    ! Eigenvalues and singular values
    external :: dgees, dgeev, dgesdd, dgesvd, dggev, dspev, dstev, dsyev, dsyevd, dsyevr, dsyevx, &
                dsygv
    ! Norms and copies
    real(real64), external :: dlange, dlansy
    external :: dlacpy, dlaset
end module nagreg_blas_names
