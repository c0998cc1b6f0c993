!> The kernels of bounded least squares for the processor at hand.
module nagreg_bounded_dispatch
    use nagreg_platform, only: avx2, avx512, instruction_set
    use nagreg_bounded_kernels, only: bounded_kernel_set => kernel_set
    use nagreg_bounded_kernels_avx2, only: avx2_set => kernel_set
    use nagreg_bounded_kernels_avx512, only: avx512_set => kernel_set
    implicit none (type, external)
    private
    public :: bounded_kernel_set, bounded_kernels

    ! These have no components: they carry only their bindings.
    type(bounded_kernel_set), target :: portable_kernels
    type(avx2_set), target :: avx2_kernels
    type(avx512_set), target :: avx512_kernels

contains

    function bounded_kernels() result(kernels)
        class(bounded_kernel_set), pointer :: kernels

        select case (instruction_set())
        case (avx512)
            kernels => avx512_kernels
        case (avx2)
            kernels => avx2_kernels
        case default
            kernels => portable_kernels
        end select
    end function bounded_kernels
end module nagreg_bounded_dispatch
