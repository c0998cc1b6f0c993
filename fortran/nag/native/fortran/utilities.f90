! The external procedures for units, files and the machine precision.

subroutine x04aaf(iflag, nerr)
    use nagreg_ifail, only: message_unit
    implicit none (type, external)
    integer, intent(in) :: iflag
    integer, intent(inout) :: nerr

    if (iflag == 0) nerr = message_unit
    if (iflag == 1) message_unit = nerr
end subroutine x04aaf

subroutine x04abf(iflag, nadv)
    use nagreg_ifail, only: advisory_unit
    implicit none (type, external)
    integer, intent(in) :: iflag
    integer, intent(inout) :: nadv

    if (iflag == 0) nadv = advisory_unit
    if (iflag == 1) advisory_unit = nadv
end subroutine x04abf

subroutine x04acf(iounit, file, mode, ifail)
    use nagreg_caller, only: caller_type
    use nagreg_ifail, only: conclude
    use nagreg_status, only: status_type
    use nagreg_x04acf, only: run_x04acf
    implicit none (type, external)
    integer, intent(in) :: iounit, mode
    character(*), intent(in) :: file
    integer, intent(inout) :: ifail

    type(caller_type) :: caller
    type(status_type) :: status

    call caller%enter()
    call run_x04acf(iounit, file, mode, status)
    call conclude(caller, "X04ACF", status, ifail)
end subroutine x04acf

subroutine x04adf(iounit, ifail)
    use nagreg_caller, only: caller_type
    use nagreg_ifail, only: conclude
    use nagreg_status, only: status_type
    use nagreg_x04acf, only: run_x04adf
    implicit none (type, external)
    integer, intent(in) :: iounit
    integer, intent(inout) :: ifail

    type(caller_type) :: caller
    type(status_type) :: status

    call caller%enter()
    call run_x04adf(iounit, status)
    call conclude(caller, "X04ADF", status, ifail)
end subroutine x04adf

pure real(wp) function x02ajf()
    use nagreg_kinds, only: eps, wp
    implicit none (type, external)

    x02ajf = eps
end function x02ajf
