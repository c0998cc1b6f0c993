!> What the C functions share: strings, enumerations, standard output and `NagError`.
module nagreg_c_caller
    use, intrinsic :: iso_c_binding, only: c_char, c_int, c_null_char, c_ptr
    use nagreg_caller, only: caller_type
    use nagreg_kinds, only: int64
    use nagreg_memory, only: check_allocation
    use nagreg_observer, only: event_type, text_event
    use nagreg_status, only: message_length, status_type, success, unnumbered
    use nagreg_text, only: to_text
    implicit none (type, external)
    private
    public :: conclude, read_string, read_enumeration, read_order, require_option_arrays
    public :: print_line, read_letter, reject_null

    !> The file identifiers of the standard streams.
    integer, parameter, public :: standard_input = 5, standard_output = 6

    type, public, extends(caller_type) :: c_caller_type
    contains
        procedure :: receive
    end type c_caller_type

    !> Words of the Fortran routines' messages, each followed by what C calls it.
    character(*), parameter :: translations(*) = [character(6) :: &
        "lda", "pda", "ldx", "pdx", "ldc", "pdc", "lddat", "pddat", "g02qgf", "g02qgc", &
        "g02zkf", "g02zkc", "g05kff", "g05kfc", "g05kgf", "g05kgc"]

    interface
        subroutine report(routine, name, explanation, fail) bind(c, name="nagreg_report")
            import :: c_char, c_ptr
            implicit none (type, external)
            character(kind=c_char), intent(inout) :: routine(*)
            character(kind=c_char), intent(in) :: name(*), explanation(*)
            type(c_ptr), value, intent(in) :: fail
        end subroutine report

        subroutine print_line(text, length) bind(c, name="nagreg_print_line")
            import :: c_char, c_int
            implicit none (type, external)
            character(kind=c_char), intent(in) :: text(*)
            integer(c_int), value, intent(in) :: length
        end subroutine print_line
    end interface

contains

    subroutine receive(self, event)
        class(c_caller_type), intent(inout) :: self
        type(event_type), intent(in) :: event

        if (event%flag == text_event .and. event%number == standard_output) then
            call print_line(event%text, len_trim(event%text))
        else
            call self%caller_type%receive(event)
        end if
    end subroutine receive

    !> End a call. A handler may jump away, so nothing should be left allocated.
    subroutine conclude(caller, routine, status, fail)
        class(caller_type), intent(in) :: caller
        character(6), intent(in) :: routine
        type(status_type), intent(in) :: status
        type(c_ptr), intent(in) :: fail

        character(7) :: c_routine
        character(len(status%name) + 1) :: name
        character(message_length + 1) :: explanation

        c_routine = routine // c_null_char
        if (status%code == success) then
            name = "NE_NOERROR" // c_null_char
            explanation = "No error." // c_null_char
        else
            name = trim(status%name) // c_null_char
            explanation = trim(c_message(status)) // c_null_char
        end if
        call caller%leave()
        call report(c_routine, name, explanation, fail)
    end subroutine conclude

    !> The message with C's names, and positions in vectors counted from 0.
    function c_message(status) result(text)
        type(status_type), intent(in) :: status
        character(message_length) :: text

        type(status_type) :: reworded
        integer :: i, at

        reworded = status
        do i = 1, size(translations), 2
            if (status%argument == translations(i)) reworded%argument = translations(i + 1)
            at = index(reworded%detail, trim(translations(i)))
            if (at == 0 .or. index(status%name, "_FILE") > 0) cycle
            reworded%detail(at:at + len_trim(translations(i)) - 1) = translations(i + 1)
        end do
        if (status%column == 0) reworded%row = 0
        text = reworded%message()
        if (status%column > 0 .or. status%row == 0) return
        at = index(text, " = ")
        text = text(:at - 1) // "[" // to_text(status%row - 1) // "]" // text(at:)
    end function c_message

    !> `text` is allocated unless `status` has failed.
    subroutine read_string(chars, argument, text, status)
        character(kind=c_char), intent(in), optional :: chars(*)
        character(*), intent(in) :: argument
        character(:), allocatable, intent(out) :: text
        type(status_type), intent(inout) :: status

        integer :: length, i, stat

        if (.not. present(chars)) call reject_null(argument, "@ is a string", status)
        if (status%failed()) return
        length = 0
        do while (chars(length + 1) /= c_null_char)
            length = length + 1
        end do
        allocate (character(length) :: text, stat=stat)
        call check_allocation(stat, int(length, int64), status)
        if (status%failed()) return
        do i = 1, length
            text(i:i) = chars(i)
        end do
    end subroutine read_string

    !> The position, from 1, of `value` in an enumeration with `count` members from `first`.
    subroutine read_enumeration(value, argument, type_name, first, count, position, status)
        integer, intent(in) :: value, first, count
        character(*), intent(in) :: argument, type_name
        integer, intent(out) :: position
        type(status_type), intent(inout) :: status

        if (value >= first .and. value < first + count) then
            position = value - first + 1
        else
            position = 1
            call status%reject(unnumbered, "NE_BAD_PARAM", argument, to_text(value), &
                               "@ is a member of " // type_name)
        end if
    end subroutine read_enumeration

    !> Fortran's letter for a member of an enumeration, given the `letters` in its order.
    subroutine read_letter(value, argument, type_name, first, letters, letter, status)
        integer, intent(in) :: value, first
        character(*), intent(in) :: argument, type_name, letters
        character, intent(out) :: letter
        type(status_type), intent(inout) :: status

        integer :: position

        call read_enumeration(value, argument, type_name, first, len(letters), position, status)
        letter = letters(position:position)
    end subroutine read_letter

    subroutine read_order(order, row_major, status)
        integer, intent(in) :: order
        logical, intent(out) :: row_major
        type(status_type), intent(inout) :: status

        integer, parameter :: nag_row_major = 101
        integer :: position

        call read_enumeration(order, "order", "Nag_OrderType", nag_row_major, 2, position, status)
        row_major = position == 1
    end subroutine read_order

    subroutine require_option_arrays(has_iopts, has_opts, status)
        logical, intent(in) :: has_iopts, has_opts
        type(status_type), intent(inout) :: status

        if (.not. has_iopts) call reject_null("iopts", "@ is an array", status)
        if (.not. has_opts) call reject_null("opts", "@ is an array", status)
    end subroutine require_option_arrays

    subroutine reject_null(argument, constraint, status)
        character(*), intent(in) :: argument, constraint
        type(status_type), intent(inout) :: status

        call status%reject(unnumbered, "NE_BAD_PARAM", argument, "NULL", constraint)
    end subroutine reject_null
end module nagreg_c_caller
