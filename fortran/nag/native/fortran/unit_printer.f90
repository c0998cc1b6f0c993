!> The matrix printers for Fortran: NAG's arguments, edit descriptors, and the advisory unit.
module nagreg_unit_printer
    use nagreg_ifail, only: advisory_unit, ik, require_32_bits, status_type, unit_of, wp
    use nagreg_kinds, only: int64
    use nagreg_matrix_printer, only: labels_type, matrix_type, printer_type, widest
    use nagreg_memory, only: check_allocation
    use nagreg_outlet, only: outlet_type
    use nagreg_phrases, only: upper_case
    use nagreg_text, only: to_text
    implicit none (type, external)
    private
    public :: print_general, print_packed

    integer, parameter :: longest_form = 80

    type, extends(printer_type) :: unit_printer
        character(longest_form) :: form = ""
        type(outlet_type) :: outlet
    contains
        procedure :: format_number
        procedure :: write_line
    end type unit_printer

contains

    !> x04cbf.
    subroutine print_general(matrix, diag, m, n, a, lda, form, title, labrow, rlabs, labcol, &
                             clabs, ncols, indent, status)
        character, intent(in) :: matrix, diag, labrow, labcol
        integer(ik), intent(in) :: m, n, lda, ncols, indent
        real(wp), intent(in), target :: a(*)
        character(*), intent(in) :: form, title, rlabs(*), clabs(*)
        type(status_type), intent(inout) :: status

        type(unit_printer) :: printer

        call require_32_bits("m n lda", [m, n, lda], status)
        printer%matrix = matrix_type(rows=int(m), columns=int(n), ld=int(lda))
        call read_letter(matrix, "matrix", "GLU", 1, printer%matrix%part, status)
        if (printer%matrix%part /= "G") then
            call read_letter(diag, "diag", "NUB", 2, printer%matrix%diagonal, status)
        end if
        if (lda < m) call status%reject(3, "NE_INT_2", "lda", to_text(int(lda)), "@ >= m")
        call print_with(printer, a, form, title, labrow, rlabs, labcol, clabs, ncols, indent, &
                        status)
    end subroutine print_general

    !> x04cdf.
    subroutine print_packed(uplo, diag, n, a, form, title, labrow, rlabs, labcol, clabs, ncols, &
                            indent, status)
        character, intent(in) :: uplo, diag, labrow, labcol
        integer(ik), intent(in) :: n, ncols, indent
        real(wp), intent(in), target :: a(*)
        character(*), intent(in) :: form, title, rlabs(*), clabs(*)
        type(status_type), intent(inout) :: status

        type(unit_printer) :: printer

        call require_32_bits("n", [n], status)
        printer%matrix = matrix_type(rows=int(n), columns=int(n))
        call read_letter(uplo, "uplo", "LU", 1, printer%matrix%part, status)
        call read_letter(diag, "diag", "NUB", 2, printer%matrix%diagonal, status)
        call print_with(printer, a, form, title, labrow, rlabs, labcol, clabs, ncols, indent, &
                        status)
        if (status%code > 3) status%code = status%code - 1  ! There is no `lda` to take code 3.
    end subroutine print_packed

    subroutine print_with(printer, a, form, title, labrow, rlabs, labcol, clabs, ncols, indent, &
                          status)
        type(unit_printer), intent(inout) :: printer
        real(wp), intent(in), target :: a(*)
        character(*), intent(in) :: form, title, rlabs(*), clabs(*)
        character, intent(in) :: labrow, labcol
        integer(ik), intent(in) :: ncols, indent
        type(status_type), intent(inout) :: status

        character(*), parameter :: automatic(*) = ["F8.4   ", "F11.4  ", "1PE13.4"]

        if (len_trim(form) > longest_form) then
            call status%fail(4, "NE_INVALID_FORMAT", "On entry, form has more than " &
                             // to_text(longest_form) // " characters.")
        end if
        call printer%matrix%attach(a, status)
        printer%form = adjustl(form)
        printer%for_matlab = upper_case(printer%form(:6)) == "MATLAB"
        if (printer%for_matlab) printer%form = adjustl(printer%form(7:))
        if (printer%form == "") printer%form = automatic(printer%matrix%magnitude_class())
        if (printer%form == "*") printer%form = "ES25.16E3"  ! 17 digits tell all doubles apart
        if (.not. printer%for_matlab) then
            call read_labels(labrow, "labrow", rlabs, printer%matrix%rows, printer%row_labels, &
                             status)
            call read_labels(labcol, "labcol", clabs, printer%matrix%columns, &
                             printer%column_labels, status)
        end if
        call printer%set_page(int(ncols, int64), int(indent, int64))
        call printer%outlet%aim_at(unit_of(advisory_unit))
        call printer%print_matrix(title, status)
    end subroutine print_with

    subroutine read_labels(letter, argument, strings, count, labels, status)
        character, intent(in) :: letter
        character(*), intent(in) :: argument, strings(*)
        integer, intent(in) :: count
        type(labels_type), intent(inout) :: labels
        type(status_type), intent(inout) :: status

        integer :: stat

        call read_letter(letter, argument, "ICN", 6, labels%kind, status)
        if (status%failed() .or. labels%kind /= "C") return
        allocate (labels%strings(count), stat=stat)
        call check_allocation(stat, int(count, int64), status)
        if (stat == 0) labels%strings(:) = strings(:count)
    end subroutine read_labels

    !> `letter` is `given` in upper case, if that is one of the `choices`.
    pure subroutine read_letter(given, argument, choices, code, letter, status)
        character, intent(in) :: given
        character(*), intent(in) :: argument, choices
        integer, intent(in) :: code
        character, intent(inout) :: letter
        type(status_type), intent(inout) :: status

        letter = upper_case(given)
        if (index(choices, letter) > 0) return
        call status%reject(code, "NE_BAD_PARAM", argument, "'" // given // "'", &
                           "@ is one of the letters " // choices)
    end subroutine read_letter

    subroutine format_number(self, value, field, length)
        class(unit_printer), intent(in) :: self
        real(wp), intent(in) :: value
        character(widest), intent(out) :: field
        integer, intent(out) :: length

        integer :: io_status

        ! The mark shows where a field ends that ends in blanks, as those of G12.4 do.
        write (field, "(" // trim(self%form) // ",'|')", iostat=io_status) value
        length = 0
        if (io_status /= 0) return
        length = len_trim(field)
        if (length == 0) return
        if (field(length:length) /= "|") return
        field(length:) = ""
        length = length - 1
    end subroutine format_number

    subroutine write_line(self, text)
        class(unit_printer), intent(in) :: self
        character(*), intent(in) :: text

        call self%outlet%write_line(text)
    end subroutine write_line
end module nagreg_unit_printer
