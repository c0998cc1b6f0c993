!> The choices that the callers of bounded least squares have.
module nagreg_bounded_options
    use nagreg_kinds, only: wp
    implicit none (type, external)
    private

    type, public :: bounded_options
        !> Return the shortest of all minimisers.
        logical :: min_norm = .false.
        !> A column counts as dependent within this relative distance of the free columns, and
        !> always within rounding error of them.
        real(wp) :: tolerance = 0
        !> The most iterations, or 0 to go on while the fit improves.
        integer :: max_iterations = 0
        !> False keeps to the orthogonal method.
        logical :: use_gram = .true.
        !> The rows of the original problem, if the one at hand is its triangle.
        integer :: source_rows = 0
    end type bounded_options
end module nagreg_bounded_options
