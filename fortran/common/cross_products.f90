!> Cross-products of a block of rows, by whichever of our kernel and BLAS is faster.
module nagreg_cross_products
    use nagreg_blas_lapack, only: dsyrk
    use nagreg_kinds, only: wp
    use nagreg_threads, only: narrow_limit
    use nagreg_vector_dispatch, only: vector_kernel_set, vector_kernels
    implicit none (type, external)
    private
    public :: add_gram

contains

    !> Add A'A to the upper triangle of G. Beyond `narrow_limit` columns it calls threaded BLAS.
    subroutine add_gram(m, n, a, lda, g, ldg)
        integer, intent(in) :: m, n, lda, ldg
        real(wp), intent(in) :: a(lda, *)
        real(wp), intent(inout) :: g(ldg, *)

        class(vector_kernel_set), pointer :: kernels

        if (n <= narrow_limit) then
            kernels => vector_kernels()
            call kernels%add_cross_products(m, n, a, lda, a, lda, g, ldg)
        else
            call dsyrk("U", "T", n, m, 1.0_wp, a, lda, 1.0_wp, g, ldg)
        end if
    end subroutine add_gram
end module nagreg_cross_products
