! Make the library write, from a function in an output statement. The arguments are the kind of
! text, the library's unit, and the statement's unit. Unit 20 is a file.
program busy_unit
    use nag_library, only: a00aaf, g01faf, g02eff, g02efh, g02qgf, g02zkf, nag_wp, x04aaf, &
        x04abf, x04acf, x04caf
    implicit none (type, external)

    character(16) :: job, argument
    integer :: library_unit, unit, ifail, i

    call get_command_argument(1, job)
    call get_command_argument(2, argument)
    read (argument, *) library_unit
    call get_command_argument(3, argument)
    read (argument, *) unit
    ifail = 0
    call x04acf(20, "file.txt", 1, ifail)
    call x04aaf(1, library_unit)
    call x04abf(1, library_unit)

    write (unit, "(a)") "before"
    if (job == "threads") then
        !$omp parallel do num_threads(4)
        do i = 1, 8
            if (mod(i, 2) == 0) write (unit, "(i0)") outcome()
            if (mod(i, 2) == 1) call ignore(outcome())
        end do
    else
        write (unit, "(i0)") outcome()
    end if
    if (job == "twice") call ignore(outcome())
    write (unit, "(a)") "after"

contains

    recursive integer function outcome() result(code)
        real(nag_wp) :: x(3), b(3), se(3), df, rms, opts(100)
        real(nag_wp) :: unused(1), bl(1), bu(1), ch(1), res(1)
        integer :: iopts(100), isx(2), info(1), state(1), rank

        x = [1, 2, 4]
        code = merge(0, -1, job == "hard")
        select case (job)
        case ("matrix")
            call x04caf("G", "N", 3, 1, x, 3, "Title", code)
        case ("details")
            call a00aaf()
        case ("stepwise")
            isx = 1
            call g02eff(2, 20, x, [9d0, 1d0, 8d0, 6d0, 1d0, 5d0], 20d0, isx, 4d0, 2d0, 1d-6, b, &
                        se, df, rms, rank, 1, g02efh, state, unused, code)
        case ("quantile")
            call g02zkf("Initialize = g02qgf", iopts, 100, opts, 100, code)
            call g02zkf("Monitoring = Yes", iopts, 100, opts, 100, code)
            call g02qgf(1, "Y", "U", 3, 0, unused, 3, isx, 1, x, unused, 1, [0.5d0], df, b, bl, &
                        bu, ch, res, iopts, opts, state, info, code)
        case default
            df = g01faf("L", 2d0, code)
        end select
    end function outcome

    subroutine ignore(code)
        integer, intent(in) :: code

        if (code == 0) error stop "g01faf did not fail"
    end subroutine ignore
end program busy_unit
