!> Working precision and its constants.
module nagreg_kinds
    use, intrinsic :: iso_fortran_env, only: int8, int64, real64
    implicit none (type, external)
    private
    public :: int8, int64

    integer, parameter, public :: wp = real64

    !> Quadruple precision where the compiler has it, for a few residuals that must not cancel.
    integer, parameter, public :: xp = max(selected_real_kind(30), selected_real_kind(18), wp)

    !> The unit roundoff 2**-53, which is NAG's machine precision and half of `epsilon`.
    real(wp), parameter, public :: eps = epsilon(1.0_wp) / 2
    real(wp), parameter, public :: sqrt_eps = sqrt(eps)
end module nagreg_kinds
