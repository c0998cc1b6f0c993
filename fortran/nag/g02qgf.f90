!> g02qgf and g02qff: NAG's arguments, options and codes for quantile regression.
module nagreg_g02qgf
    use nagreg_g02zkf, only: require_options
    use nagreg_g05kff, only: require_generator
    use nagreg_generator, only: generator_type, store_generator
    use nagreg_kinds, only: wp
    use nagreg_matrix_view, only: view_of
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_options, only: outputs_wanted, read_options
    use nagreg_quantile_problem, only: check_request, quantile_problem
    use nagreg_quantile_regression, only: quantile_regression
    use nagreg_quantile_report, only: report_type
    use nagreg_quantile_settings, only: bootstrap_interval, quantile_settings
    use nagreg_status, only: status_type
    use nagreg_text, only: to_text
    implicit none (type, external)
    private
    public :: run_g02qgf, run_g02qff, warn_of

contains

    !> An optional array may be absent, as a null pointer is in C, unless the options need it.
    !>
    !> `transposed` says that `dat` lies in memory as the transpose of what `sorder` describes.
    subroutine run_g02qgf(sorder, intcpt, weight, n, m, dat, lddat, isx, ip, y, wt, ntau, tau, df, &
                          b, bl, bu, ch, res, iopts, opts, state, info, observer, status, &
                          transposed)
        integer, intent(in) :: sorder, n, m, lddat, isx(m), ip, ntau, iopts(*)
        character, intent(in) :: intcpt, weight
        real(wp), intent(in), target :: dat(lddat, *)
        real(wp), intent(in), target :: y(n), tau(ntau), opts(*)
        real(wp), intent(in), target, optional :: wt(*)
        real(wp), intent(inout), target :: df, b(ip, ntau)
        real(wp), intent(inout), target, optional :: bl(ip, *), bu(ip, *), ch(ip, ip, *), res(n, *)
        integer, intent(inout), optional :: state(*)
        integer, intent(inout), target :: info(ntau)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        logical, intent(in), optional :: transposed

        type(quantile_settings) :: settings
        type(outputs_wanted) :: wanted
        type(generator_type), target :: generator
        integer, allocatable, target :: columns(:)
        type(quantile_problem) :: problem
        type(report_type) :: report
        logical :: row_major, intercept, weighted

        intercept = scan(intcpt, "Yy") > 0
        weighted = scan(weight, "Ww") > 0
        row_major = sorder == 2
        if (present(transposed)) row_major = row_major .neqv. transposed
        call check_layout(sorder, intcpt, weight, n, m, lddat, row_major, status)
        call choose_columns(isx, intercept, ip, n, columns, status)
        call check_quantiles(n, ip, ntau, tau, 121, 131, status)
        call require_options(iopts, opts, 201, status)
        if (status%failed()) return
        call read_options(iopts, opts, ntau, settings, wanted)
        if (settings%interval == bootstrap_interval) then
            if (.not. present(state)) call require_generator([0], generator, 221, status)
            if (present(state)) call require_generator(state, generator, 221, status)
        end if
        call require(weighted, present(wt), "wt", 31, status)
        call require(wanted%limits, present(bl), "bl", 161, status)
        call require(wanted%limits, present(bu), "bu", 171, status)
        call require(wanted%planes > 0, present(ch), "ch", 181, status)
        call require(wanted%residuals, present(res), "res", 191, status)
        if (status%failed()) return

        problem = quantile_problem(view_of(dat, lddat, n, m, row_major), y, tau, intercept, &
                                   generator=generator, columns=columns)
        if (weighted) problem%weights => wt(:n)
        report = report_type(b, info)
        if (wanted%limits) report%lower => bl(:, :ntau)
        if (wanted%limits) report%upper => bu(:, :ntau)
        if (wanted%planes > 0) report%matrices => ch(:, :, :wanted%planes)
        if (wanted%residuals) report%residuals => res(:, :ntau)
        call quantile_regression(problem, settings, report, observer, status)
        df = report%df

        if (status%argument == "x" .and. sorder == 2) call swap(status%row, status%column)
        if (status%name == "NE_OBSERVATIONS") status%code = 112
        call status%assign_code("x", "dat", 61)
        call status%assign_code("y", "y", 101)
        call status%assign_code("weights", "wt", 111)
        call status%assign_code("start", "b", 151)
        if (status%failed()) return
        if (settings%interval == bootstrap_interval) call store_generator(generator, state)
        call warn_of(info, 231, status)
    end subroutine run_g02qgf

    subroutine run_g02qff(n, m, x, y, ntau, tau, df, b, bl, bu, info, observer, status, row_major)
        integer, intent(in) :: n, m, ntau
        real(wp), intent(in), target :: x(*), y(n), tau(ntau)
        real(wp), intent(inout), target :: df, b(m, ntau), bl(m, ntau), bu(m, ntau)
        integer, intent(inout), target :: info(ntau)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status
        logical, intent(in), optional :: row_major

        type(report_type) :: report
        logical :: by_rows

        by_rows = .false.
        if (present(row_major)) by_rows = row_major
        if (n < 2) call status%reject(11, "NE_INT", "n", to_text(n), "@ >= 2")
        if (m < 1 .or. m >= n) call status%reject(21, "NE_INT_2", "m", to_text(m), &
                                                  "1 <= @ < n, which is " // to_text(n))
        call check_quantiles(n, m, ntau, tau, 51, 61, status)
        if (status%argument == "n") status%code = 11
        if (status%argument == "ip") status%code = 21
        if (status%argument == "ip") status%argument = "m"
        if (status%failed()) return
        report = report_type(b, info, bl, bu)
        call quantile_regression( &
            quantile_problem(view_of(x, merge(m, n, by_rows), n, m, by_rows), y, tau), &
            quantile_settings(nag_conventions=.true.), report, observer, status)
        df = report%df
        call status%assign_code("x", "x", 31)
        call status%assign_code("y", "y", 41)
        if (.not. status%failed()) call warn_of(info, 111, status)
    end subroutine run_g02qff

    subroutine check_layout(sorder, intcpt, weight, n, m, lddat, row_major, status)
        integer, intent(in) :: sorder, n, m, lddat
        character, intent(in) :: intcpt, weight
        logical, intent(in) :: row_major
        type(status_type), intent(inout) :: status

        if (sorder /= 1 .and. sorder /= 2) then
            call status%reject(11, "NE_BAD_PARAM", "sorder", to_text(sorder), "@ = 1 or 2")
        else if (scan(intcpt, "YyNn") == 0) then
            call status%reject(21, "NE_BAD_PARAM", "intcpt", "'" // intcpt // "'", "@ = 'Y' or 'N'")
        else if (scan(weight, "UuWw") == 0) then
            call status%reject(31, "NE_BAD_PARAM", "weight", "'" // weight // "'", "@ = 'U' or 'W'")
        else if (n < 2) then
            call status%reject(41, "NE_INT", "n", to_text(n), "@ >= 2")
        else if (m < 0) then
            call status%reject(51, "NE_INT", "m", to_text(m), "@ >= 0")
        else if (lddat < n .and. .not. row_major) then
            call status%reject(71, "NE_ARRAY_SIZE", "lddat", to_text(lddat), &
                               "@ >= n, which is " // to_text(n))
        else if (lddat < m .and. row_major) then
            call status%reject(72, "NE_ARRAY_SIZE", "lddat", to_text(lddat), &
                               "@ >= m, which is " // to_text(m))
        end if
    end subroutine check_layout

    !> List the variates that `isx` flags, and check their number against `ip`.
    subroutine choose_columns(isx, intercept, ip, n, columns, status)
        integer, intent(in) :: isx(:), ip, n
        logical, intent(in) :: intercept
        integer, allocatable, intent(out) :: columns(:)
        type(status_type), intent(inout) :: status

        integer :: j, found

        if (status%failed()) return
        call reserve(columns, count(isx == 1), status)
        found = 0
        do j = 1, size(isx)
            if (isx(j) /= 0 .and. isx(j) /= 1) then
                call status%reject(81, "NE_INT_ARRAY", "isx", to_text(isx(j)), "@ = 0 or 1", j)
            end if
            if (status%failed()) return
            if (isx(j) == 0) cycle
            found = found + 1
            columns(found) = j
        end do
        if (intercept) found = found + 1
        if (ip < 1 .or. ip >= n) then
            call status%reject(91, "NE_INT_2", "ip", to_text(ip), &
                               "1 <= @ < n, which is " // to_text(n))
        else if (ip /= found) then
            call status%reject(92, "NE_IP_INCOMP_SX", "ip", to_text(ip), &
                               "@ = " // to_text(found) // ", the terms that isx and intcpt give")
        end if
    end subroutine choose_columns

    !> The core's checks of sizes and quantiles, under NAG's names.
    subroutine check_quantiles(n, ip, ntau, tau, ntau_code, tau_code, status)
        integer, intent(in) :: n, ip, ntau, ntau_code, tau_code
        real(wp), intent(in) :: tau(ntau)
        type(status_type), intent(inout) :: status

        if (status%failed()) return
        call check_request(n, ip, tau, status)
        if (status%argument == "len(tau)") status%value = to_text(ntau)
        call status%assign_code("rows", "n", 41)
        call status%assign_code("terms", "ip", 91)
        call status%assign_code("len(tau)", "ntau", ntau_code)
        call status%assign_code("tau", "tau", tau_code)
    end subroutine check_quantiles

    subroutine require(is_needed, is_given, argument, code, status)
        logical, intent(in) :: is_needed, is_given
        character(*), intent(in) :: argument
        integer, intent(in) :: code
        type(status_type), intent(inout) :: status

        if (is_needed .and. .not. is_given) call status%reject(code, "NE_BAD_PARAM", argument, &
            "NULL", "@ is an array when the options refer to it")
    end subroutine require

    subroutine warn_of(info, code, status)
        integer, intent(in) :: info(:), code
        type(status_type), intent(inout) :: status

        character(*), parameter :: meanings(0:11) = [character(36) :: &
            "the fit did not converge", "a singular matrix left no fit", &
            "the bandwidth was truncated", "a fit for limits did not converge", &
            "the limits could not be computed", "some limits have no width", &
            "some limits are infinite", "some rank limits are infinite", &
            "a term rests on few rows or clusters", "there are few clusters", &
            "there are too few rows for each term", "many rows tie with the fit"]
        character(200) :: text
        integer :: l, bit

        l = findloc(info /= 0, .true., dim=1)
        if (l == 0) return
        text = "A potential problem occurred while fitting; see info." // new_line("") // "info(" &
               // to_text(l) // ") = " // to_text(info(l)) // ":"
        do bit = 0, ubound(meanings, 1)
            if (.not. btest(info(l), bit)) cycle
            text = trim(text) // " " // trim(meanings(bit)) &
                   // merge(".", ";", shiftr(info(l), bit) == 1)
        end do
        call status%warn(code, "NW_POTENTIAL_PROBLEM", text)
    end subroutine warn_of

    pure subroutine swap(first, second)
        integer, intent(inout) :: first, second

        integer :: held

        held = first
        first = second
        second = held
    end subroutine swap
end module nagreg_g02qgf
