! The external procedures for units, files, constants and the library's description.

subroutine x04aaf(iflag, nerr)
    use nagreg_ifail, only: ik, message_unit
    implicit none (type, external)
    integer(ik), intent(in) :: iflag
    integer(ik), intent(inout) :: nerr

    if (iflag == 0) nerr = message_unit
    if (iflag == 1) message_unit = nerr
end subroutine x04aaf

subroutine x04abf(iflag, nadv)
    use nagreg_ifail, only: advisory_unit, ik
    implicit none (type, external)
    integer(ik), intent(in) :: iflag
    integer(ik), intent(inout) :: nadv

    if (iflag == 0) nadv = advisory_unit
    if (iflag == 1) advisory_unit = nadv
end subroutine x04abf

subroutine x04acf(iounit, file, mode, ifail)
    use nagreg_x04acf, only: run_x04acf
    use nagreg_ifail, only: caller_type, conclude, ik, require_32_bits, status_type
    implicit none (type, external)
    integer(ik), intent(in) :: iounit, mode
    character(*), intent(in) :: file
    integer(ik), intent(inout) :: ifail

    type(caller_type) :: caller
    type(status_type) :: status

    call caller%enter()
    call require_32_bits("iounit mode", [iounit, mode], status)
    if (.not. status%failed()) call run_x04acf(int(iounit), file, int(mode), status)
    call conclude(caller, "X04ACF", status, ifail)
end subroutine x04acf

subroutine x04adf(iounit, ifail)
    use nagreg_x04acf, only: run_x04adf
    use nagreg_ifail, only: caller_type, conclude, ik, require_32_bits, status_type
    implicit none (type, external)
    integer(ik), intent(in) :: iounit
    integer(ik), intent(inout) :: ifail

    type(caller_type) :: caller
    type(status_type) :: status

    call caller%enter()
    call require_32_bits("iounit", [iounit], status)
    if (.not. status%failed()) call run_x04adf(int(iounit), status)
    call conclude(caller, "X04ADF", status, ifail)
end subroutine x04adf

pure real(wp) function x02ajf()
    use nagreg_kinds, only: eps, wp
    implicit none (type, external)

    x02ajf = eps
end function x02ajf

pure real(wp) function x02alf()
    use nagreg_ifail, only: wp
    implicit none (type, external)

    x02alf = huge(x02alf)
end function x02alf

pure real(wp) function x01aaf(x)
    use nagreg_ifail, only: wp
    implicit none (type, external)
    real(wp), intent(in) :: x

    associate (unused => x)
    end associate
    x01aaf = acos(-1.0_wp)
end function x01aaf

subroutine a00aaf()
    use nagreg_a00aaf, only: description
    use nagreg_ifail, only: advisory_unit, write_to_unit
    use nagreg_width, only: ik, library_name
    implicit none (type, external)

    call write_to_unit(advisory_unit, description(library_name, storage_size(0_ik)), shortest=0)
end subroutine a00aaf
