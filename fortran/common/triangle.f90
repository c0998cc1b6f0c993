!> A triangle times a vector, which leaves BLAS's threads asleep if the triangle is narrow.
module nagreg_triangle
    use nagreg_blas_lapack, only: dtrmm, dtrmv
    use nagreg_kinds, only: wp
    use nagreg_threads, only: narrow_limit
    implicit none (type, external)
    private
    public :: apply_triangle

contains

    !> v = R v, or R'v if `trans` is "T", for the upper triangle R.
    subroutine apply_triangle(trans, r, v)
        character, intent(in) :: trans
        real(wp), intent(in), contiguous :: r(:, :)
        real(wp), intent(inout) :: v(size(r, 1))

        associate (n => size(v))
            ! OpenBLAS wakes its threads for a small dtrmv too, and they then compete with OpenMP's.
            if (n > narrow_limit) then
                call dtrmv("U", trans, "N", n, r, n, v, 1)
            else if (n > 0) then
                call dtrmm("L", "U", trans, "N", n, 1, 1.0_wp, r, n, v, n)
            end if
        end associate
    end subroutine apply_triangle
end module nagreg_triangle
