!> The matrix printers for C. An absent optional argument is a null pointer.
module nagreg_c_printers
    use, intrinsic :: iso_c_binding, only: c_associated, c_char, c_double, c_f_pointer, c_int, &
        c_null_char, c_ptr
    use nagreg_c_caller, only: c_caller_type, conclude, print_line, read_letter, read_order, &
        read_string, reject_null, standard_output
    use nagreg_c_files, only: open_on_free_unit
    use nagreg_integers, only: require_32_bits
    use nagreg_kinds, only: int64
    use nagreg_matrix_printer, only: labels_type, matrix_type, printer_type, widest
    use nagreg_memory, only: check_allocation
    use nagreg_outlet, only: outlet_type
    use nagreg_status, only: status_type, unnumbered
    use nagreg_text, only: to_text
    use nagreg_width, only: ik
    use nagreg_x04acf, only: run_x04adf
    implicit none (type, external)
    private
    public :: x04cac, x04cbc, x04ccc, x04cdc

    !> The first member of each enumeration, and Fortran's letters in its order.
    integer, parameter :: nag_general_matrix = 1606, nag_upper = 121, nag_non_ref_diag = 130, &
                          nag_no_labels = 1603, nag_integer_labels = 1604
    character(*), parameter :: matrix_letters = "GLU", uplo_letters = "UL", diag_letters = "BNU", &
                               label_letters = "NIC"

    type, extends(printer_type) :: c_printer
        !> A format for `printf`, ending in a null.
        character(:), allocatable :: form
        integer :: unit = standard_output
        type(outlet_type) :: outlet
    contains
        procedure :: format_number
        procedure :: write_line
    end type c_printer

    interface
        integer(c_int) function format_real(form, value, field, room) &
            bind(c, name="nagreg_format_real")
            import :: c_char, c_double, c_int
            implicit none (type, external)
            character(kind=c_char), intent(in) :: form(*)
            real(c_double), value, intent(in) :: value
            character(kind=c_char), intent(out) :: field(*)
            integer(c_int), value, intent(in) :: room
        end function format_real
    end interface

contains

    subroutine x04cac(order, matrix, diag, m, n, a, pda, title, outfile, fail) bind(c)
        integer(c_int), value, intent(in) :: order, matrix, diag
        integer(ik), value, intent(in) :: m, n, pda
        real(c_double), intent(in), target :: a(*)
        character(kind=c_char), intent(in), optional :: title(*), outfile(*)
        type(c_ptr), value, intent(in) :: fail

        type(c_caller_type) :: caller
        type(status_type) :: status
        type(matrix_type) :: shape

        call caller%enter()
        call read_general(order, matrix, diag, m, n, pda, shape, status)
        call print_with(shape, a, title, outfile, nag_integer_labels, nag_integer_labels, 0_ik, &
                        0_ik, status)
        call conclude(caller, "x04cac", status, fail)
    end subroutine x04cac

    subroutine x04cbc(order, matrix, diag, m, n, a, pda, form, title, labrow, rlabs, labcol, &
                      clabs, ncols, indent, outfile, fail) bind(c)
        integer(c_int), value, intent(in) :: order, matrix, diag, labrow, labcol
        integer(ik), value, intent(in) :: m, n, pda, ncols, indent
        real(c_double), intent(in), target :: a(*)
        character(kind=c_char), intent(in), optional :: form(*), title(*), outfile(*)
        type(c_ptr), intent(in), optional :: rlabs(*), clabs(*)
        type(c_ptr), value, intent(in) :: fail

        type(c_caller_type) :: caller
        type(status_type) :: status
        type(matrix_type) :: shape

        call caller%enter()
        call read_general(order, matrix, diag, m, n, pda, shape, status)
        call print_with(shape, a, title, outfile, labrow, labcol, ncols, indent, status, form, &
                        rlabs, clabs)
        call conclude(caller, "x04cbc", status, fail)
    end subroutine x04cbc

    subroutine x04ccc(order, uplo, diag, n, a, title, outfile, fail) bind(c)
        integer(c_int), value, intent(in) :: order, uplo, diag
        integer(ik), value, intent(in) :: n
        real(c_double), intent(in), target :: a(*)
        character(kind=c_char), intent(in), optional :: title(*), outfile(*)
        type(c_ptr), value, intent(in) :: fail

        type(c_caller_type) :: caller
        type(status_type) :: status
        type(matrix_type) :: shape

        call caller%enter()
        call read_packed(order, uplo, diag, n, shape, status)
        call print_with(shape, a, title, outfile, nag_integer_labels, nag_integer_labels, 0_ik, &
                        0_ik, status)
        call conclude(caller, "x04ccc", status, fail)
    end subroutine x04ccc

    subroutine x04cdc(order, uplo, diag, n, a, form, title, labrow, rlabs, labcol, &
                      clabs, ncols, indent, outfile, fail) bind(c)
        integer(c_int), value, intent(in) :: order, uplo, diag, labrow, labcol
        integer(ik), value, intent(in) :: n, ncols, indent
        real(c_double), intent(in), target :: a(*)
        character(kind=c_char), intent(in), optional :: form(*), title(*), outfile(*)
        type(c_ptr), intent(in), optional :: rlabs(*), clabs(*)
        type(c_ptr), value, intent(in) :: fail

        type(c_caller_type) :: caller
        type(status_type) :: status
        type(matrix_type) :: shape

        call caller%enter()
        call read_packed(order, uplo, diag, n, shape, status)
        call print_with(shape, a, title, outfile, labrow, labcol, ncols, indent, status, form, &
                        rlabs, clabs)
        call conclude(caller, "x04cdc", status, fail)
    end subroutine x04cdc

    subroutine read_general(order, matrix, diag, m, n, pda, shape, status)
        integer, intent(in) :: order, matrix, diag
        integer(ik), intent(in) :: m, n, pda
        type(matrix_type), intent(out) :: shape
        type(status_type), intent(inout) :: status

        call require_32_bits("m n pda", [m, n, pda], status)
        shape = matrix_type(rows=int(m), columns=int(n), ld=int(pda))
        call read_order(order, shape%row_major, status)
        call read_letter(matrix, "matrix", "Nag_MatrixType", nag_general_matrix, matrix_letters, &
                         shape%part, status)
        if (shape%part /= "G") then
            call read_letter(diag, "diag", "Nag_DiagType", nag_non_ref_diag, diag_letters, &
                             shape%diagonal, status)
        end if
        if (pda >= merge(n, m, shape%row_major)) return
        call status%reject(unnumbered, "NE_INT_2", "pda", to_text(shape%ld), &
                           "@ >= " // merge("n", "m", shape%row_major))
    end subroutine read_general

    subroutine read_packed(order, uplo, diag, n, shape, status)
        integer, intent(in) :: order, uplo, diag
        integer(ik), intent(in) :: n
        type(matrix_type), intent(out) :: shape
        type(status_type), intent(inout) :: status

        call require_32_bits("n", [n], status)
        shape = matrix_type(rows=int(n), columns=int(n))
        call read_order(order, shape%row_major, status)
        call read_letter(uplo, "uplo", "Nag_UploType", nag_upper, uplo_letters, shape%part, status)
        call read_letter(diag, "diag", "Nag_DiagType", nag_non_ref_diag, diag_letters, &
                         shape%diagonal, status)
    end subroutine read_packed

    subroutine print_with(shape, a, title, outfile, labrow, labcol, ncols, indent, status, form, &
                          rlabs, clabs)
        type(matrix_type), intent(in) :: shape
        real(c_double), intent(in), target :: a(*)
        character(kind=c_char), intent(in), optional :: title(*), outfile(*), form(*)
        integer, intent(in) :: labrow, labcol
        integer(ik), intent(in) :: ncols, indent
        type(status_type), intent(inout) :: status
        type(c_ptr), intent(in), optional :: rlabs(*), clabs(*)

        integer, parameter :: append = 2
        type(c_printer) :: printer
        character(:), allocatable :: heading

        printer%matrix = shape
        call printer%matrix%attach(a, status)
        call read_form(form, printer, status)
        if (.not. printer%for_matlab) then
            call read_labels(labrow, "labrow", rlabs, "rlabs", shape%rows, printer%row_labels, &
                             status)
            call read_labels(labcol, "labcol", clabs, "clabs", shape%columns, &
                             printer%column_labels, status)
        end if
        call printer%set_page(int(ncols, int64), int(indent, int64))
        heading = ""
        if (present(title)) call read_string(title, "title", heading, status)
        if (present(outfile)) call open_on_free_unit(outfile, append, printer%unit, status)
        if (status%failed()) return
        if (present(outfile)) call printer%outlet%aim_at(printer%unit)
        call printer%print_matrix(heading, status)
        if (present(outfile)) call run_x04adf(printer%unit, status)
    end subroutine print_with

    !> NAG's C printers put a blank before each field of the caller's format, in place of the one
    !> after the label. With an automatic format, their column labels stand one place to the left.
    subroutine read_form(form, printer, status)
        character(kind=c_char), intent(in), optional :: form(*)
        type(c_printer), intent(inout) :: printer
        type(status_type), intent(inout) :: status

        character(*), parameter :: automatic(*) = ["%8.4f ", "%11.4f", "%13.4e"]
        character(:), allocatable :: text

        text = ""
        if (present(form)) call read_string(form, "form", text, status)
        if (status%failed()) return
        printer%for_matlab = index(text, "MATLAB") == 1
        if (printer%for_matlab) text = text(7:)
        if (text == "*") text = "%24.16e"  ! 17 digits tell all doubles apart
        printer%header_gap = 0
        if (text == "") then
            printer%form = trim(automatic(printer%matrix%magnitude_class())) // c_null_char
        else
            printer%form = " " // text // c_null_char
            printer%gap = 0
        end if
    end subroutine read_form

    subroutine read_labels(choice, argument, strings, strings_argument, count, labels, status)
        integer, intent(in) :: choice, count
        character(*), intent(in) :: argument, strings_argument
        type(c_ptr), intent(in), optional :: strings(*)
        type(labels_type), intent(inout) :: labels
        type(status_type), intent(inout) :: status

        character(kind=c_char), pointer, contiguous :: chars(:)
        character(:), allocatable :: text
        integer :: i, stat

        call read_letter(choice, argument, "Nag_LabelType", nag_no_labels, label_letters, &
                         labels%kind, status)
        if (labels%kind /= "C") return
        if (.not. present(strings)) call reject_null(strings_argument, "@ is an array", status)
        if (status%failed()) return
        allocate (labels%strings(count), stat=stat)
        call check_allocation(stat, int(count, int64), status)
        do i = 1, count
            if (status%failed()) return
            labels%strings(i) = ""
            if (.not. c_associated(strings(i))) cycle
            call c_f_pointer(strings(i), chars, [huge(i)])
            call read_string(chars, strings_argument, text, status)
            if (.not. status%failed()) labels%strings(i) = text
        end do
    end subroutine read_labels

    subroutine format_number(self, value, field, length)
        class(c_printer), intent(in) :: self
        real(c_double), intent(in) :: value
        character(widest), intent(out) :: field
        integer, intent(out) :: length

        length = format_real(self%form, value, field, len(field))
        field(length + 1:) = ""
    end subroutine format_number

    subroutine write_line(self, text)
        class(c_printer), intent(in) :: self
        character(*), intent(in) :: text

        if (self%unit == standard_output) then
            call print_line(text, len(text))
        else
            call self%outlet%write_line(text)
        end if
    end subroutine write_line
end module nagreg_c_printers
