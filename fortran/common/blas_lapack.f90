!> Explicit interfaces to BLAS and LAPACK.
!>
!> The native library links the system's; the Python extension forwards to SciPy's.
module nagreg_blas_lapack
    use nagreg_kinds, only: wp
    implicit none (type, external)
    private
    public :: dswap, dnrm2, dgemv, dtrmv, dtrsv, dgemm, dsyrk, dtrmm, dtrsm
    public :: dpotrf, dpotrs, dpstrf, dtrtri, dgetrf, dgetri, dgesvd, dsygv
    public :: dgeqp3, dgeqrt, dgemqrt, dtpqrt, dtpmqrt, dlarfg, dlarf, dlasrt

    abstract interface
        subroutine triangle_on_vector(uplo, trans, diag, n, a, lda, x, incx)
            import :: wp
            implicit none (type, external)
            character, intent(in) :: uplo, trans, diag
            integer, intent(in) :: n, lda, incx
            real(wp), intent(in) :: a(lda, *)
            real(wp), intent(inout) :: x(*)
        end subroutine triangle_on_vector

        subroutine triangle_on_matrix(side, uplo, transa, diag, m, n, alpha, a, lda, b, ldb)
            import :: wp
            implicit none (type, external)
            character, intent(in) :: side, uplo, transa, diag
            integer, intent(in) :: m, n, lda, ldb
            real(wp), intent(in) :: alpha, a(lda, *)
            real(wp), intent(inout) :: b(ldb, *)
        end subroutine triangle_on_matrix
    end interface

    ! A product with a triangle, and a solve with it, take the same arguments.
    procedure(triangle_on_vector) :: dtrmv, dtrsv
    procedure(triangle_on_matrix) :: dtrmm, dtrsm

    interface
        subroutine dswap(n, x, incx, y, incy)
            import :: wp
            implicit none (type, external)
            integer, intent(in) :: n, incx, incy
            real(wp), intent(inout) :: x(*), y(*)
        end subroutine dswap

        subroutine dgemv(trans, m, n, alpha, a, lda, x, incx, beta, y, incy)
            import :: wp
            implicit none (type, external)
            character, intent(in) :: trans
            integer, intent(in) :: m, n, lda, incx, incy
            real(wp), intent(in) :: alpha, a(lda, *), x(*), beta
            real(wp), intent(inout) :: y(*)
        end subroutine dgemv

        subroutine dgemm(transa, transb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
            import :: wp
            implicit none (type, external)
            character, intent(in) :: transa, transb
            integer, intent(in) :: m, n, k, lda, ldb, ldc
            real(wp), intent(in) :: alpha, a(lda, *), b(ldb, *), beta
            real(wp), intent(inout) :: c(ldc, *)
        end subroutine dgemm

        subroutine dsyrk(uplo, trans, n, k, alpha, a, lda, beta, c, ldc)
            import :: wp
            implicit none (type, external)
            character, intent(in) :: uplo, trans
            integer, intent(in) :: n, k, lda, ldc
            real(wp), intent(in) :: alpha, a(lda, *), beta
            real(wp), intent(inout) :: c(ldc, *)
        end subroutine dsyrk

        subroutine dpotrf(uplo, n, a, lda, info)
            import :: wp
            implicit none (type, external)
            character, intent(in) :: uplo
            integer, intent(in) :: n, lda
            real(wp), intent(inout) :: a(lda, *)
            integer, intent(out) :: info
        end subroutine dpotrf

        subroutine dpotrs(uplo, n, nrhs, a, lda, b, ldb, info)
            import :: wp
            implicit none (type, external)
            character, intent(in) :: uplo
            integer, intent(in) :: n, nrhs, lda, ldb
            real(wp), intent(in) :: a(lda, *)
            real(wp), intent(inout) :: b(ldb, *)
            integer, intent(out) :: info
        end subroutine dpotrs

        subroutine dpstrf(uplo, n, a, lda, piv, rank, tol, work, info)
            import :: wp
            implicit none (type, external)
            character, intent(in) :: uplo
            integer, intent(in) :: n, lda
            real(wp), intent(inout) :: a(lda, *), work(*)
            integer, intent(inout) :: piv(*)
            real(wp), intent(in) :: tol
            integer, intent(out) :: rank, info
        end subroutine dpstrf

        subroutine dtrtri(uplo, diag, n, a, lda, info)
            import :: wp
            implicit none (type, external)
            character, intent(in) :: uplo, diag
            integer, intent(in) :: n, lda
            real(wp), intent(inout) :: a(lda, *)
            integer, intent(out) :: info
        end subroutine dtrtri

        subroutine dgetrf(m, n, a, lda, ipiv, info)
            import :: wp
            implicit none (type, external)
            integer, intent(in) :: m, n, lda
            real(wp), intent(inout) :: a(lda, *)
            integer, intent(inout) :: ipiv(*)
            integer, intent(out) :: info
        end subroutine dgetrf

        subroutine dgetri(n, a, lda, ipiv, work, lwork, info)
            import :: wp
            implicit none (type, external)
            integer, intent(in) :: n, lda, ipiv(*), lwork
            real(wp), intent(inout) :: a(lda, *), work(*)
            integer, intent(out) :: info
        end subroutine dgetri

        subroutine dgeqp3(m, n, a, lda, jpvt, tau, work, lwork, info)
            import :: wp
            implicit none (type, external)
            integer, intent(in) :: m, n, lda, lwork
            real(wp), intent(inout) :: a(lda, *)
            integer, intent(inout) :: jpvt(*)
            real(wp), intent(out) :: tau(*), work(*)
            integer, intent(out) :: info
        end subroutine dgeqp3

        subroutine dgesvd(jobu, jobvt, m, n, a, lda, s, u, ldu, vt, ldvt, work, lwork, info)
            import :: wp
            implicit none (type, external)
            character, intent(in) :: jobu, jobvt
            integer, intent(in) :: m, n, lda, ldu, ldvt, lwork
            real(wp), intent(inout) :: a(lda, *), s(*), u(ldu, *), vt(ldvt, *), work(*)
            integer, intent(out) :: info
        end subroutine dgesvd

        subroutine dsygv(itype, jobz, uplo, n, a, lda, b, ldb, w, work, lwork, info)
            import :: wp
            implicit none (type, external)
            integer, intent(in) :: itype, n, lda, ldb, lwork
            character, intent(in) :: jobz, uplo
            real(wp), intent(inout) :: a(lda, *), b(ldb, *), w(*), work(*)
            integer, intent(out) :: info
        end subroutine dsygv

        subroutine dgeqrt(m, n, nb, a, lda, t, ldt, work, info)
            import :: wp
            implicit none (type, external)
            integer, intent(in) :: m, n, nb, lda, ldt
            real(wp), intent(inout) :: a(lda, *), t(ldt, *), work(*)
            integer, intent(out) :: info
        end subroutine dgeqrt

        subroutine dgemqrt(side, trans, m, n, k, nb, v, ldv, t, ldt, c, ldc, work, info)
            import :: wp
            implicit none (type, external)
            character, intent(in) :: side, trans
            integer, intent(in) :: m, n, k, nb, ldv, ldt, ldc
            real(wp), intent(in) :: v(ldv, *), t(ldt, *)
            real(wp), intent(inout) :: c(ldc, *), work(*)
            integer, intent(out) :: info
        end subroutine dgemqrt

        subroutine dtpqrt(m, n, l, nb, a, lda, b, ldb, t, ldt, work, info)
            import :: wp
            implicit none (type, external)
            integer, intent(in) :: m, n, l, nb, lda, ldb, ldt
            real(wp), intent(inout) :: a(lda, *), b(ldb, *), t(ldt, *), work(*)
            integer, intent(out) :: info
        end subroutine dtpqrt

        subroutine dtpmqrt(side, trans, m, n, k, l, nb, v, ldv, t, ldt, a, lda, b, ldb, work, info)
            import :: wp
            implicit none (type, external)
            character, intent(in) :: side, trans
            integer, intent(in) :: m, n, k, l, nb, ldv, ldt, lda, ldb
            real(wp), intent(in) :: v(ldv, *), t(ldt, *)
            real(wp), intent(inout) :: a(lda, *), b(ldb, *), work(*)
            integer, intent(out) :: info
        end subroutine dtpmqrt

        subroutine dlarfg(n, alpha, x, incx, tau)
            import :: wp
            implicit none (type, external)
            integer, intent(in) :: n, incx
            real(wp), intent(inout) :: alpha, x(*)
            real(wp), intent(out) :: tau
        end subroutine dlarfg

        subroutine dlarf(side, m, n, v, incv, tau, c, ldc, work)
            import :: wp
            implicit none (type, external)
            character, intent(in) :: side
            integer, intent(in) :: m, n, incv, ldc
            real(wp), intent(in) :: v(*), tau
            real(wp), intent(inout) :: c(ldc, *), work(*)
        end subroutine dlarf

        subroutine dlasrt(id, n, d, info)
            import :: wp
            implicit none (type, external)
            character, intent(in) :: id
            integer, intent(in) :: n
            real(wp), intent(inout) :: d(*)
            integer, intent(out) :: info
        end subroutine dlasrt

        real(wp) function dnrm2(n, x, incx)
            import :: wp
            implicit none (type, external)
            integer, intent(in) :: n, incx
            real(wp), intent(in) :: x(*)
        end function dnrm2
    end interface
end module nagreg_blas_lapack
