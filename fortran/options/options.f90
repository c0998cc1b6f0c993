!> The layout of the option arrays `iopts` and `opts`.
!>
!> In format 1, keyword k has `iopts(header_length + k)` for an integer or the position of a
!> word among its choices, and `opts(k)` for a real. Initialize keeps the routine's name likewise.
!> A real's place in `iopts` is 1 if the caller has set it to the value of its default, else 0.
module nagreg_options
    use nagreg_keywords, only: command_initialize, integer_valued, keywords, real_valued, &
        routine_names, word_length, word_valued, option_unit_number
    use nagreg_kinds, only: wp
    use nagreg_seal, only: has_mark, header_length, is_sealed, seal
    implicit none (type, external)
    private
    public :: initialise_options, options_are_intact
    public :: integer_option, real_option, word_option, routine_name, is_set
    public :: store_integer, store_real, store_default

    integer, parameter, public :: option_array_length = 100

    integer, parameter, public :: options_mark = int(z"4E524F50")  ! "NROP"
    integer, parameter :: format_version = 1

contains

    !> Give every option its default. `routine` is a position in `routine_names`.
    pure subroutine initialise_options(iopts, opts, advisory_unit, routine)
        integer, intent(out) :: iopts(option_array_length)
        real(wp), intent(out) :: opts(option_array_length)
        integer, intent(in) :: advisory_unit
        integer, intent(in), optional :: routine

        integer :: id

        iopts = 0
        opts = 0
        iopts(header_length + command_initialize) = 1
        if (present(routine)) iopts(header_length + command_initialize) = routine
        do id = 1, size(keywords)
            call put_default(iopts, opts, id, advisory_unit)
        end do
        call seal(iopts, options_mark, format_version, opts)
    end subroutine initialise_options

    pure logical function options_are_intact(iopts, opts) result(intact)
        integer, intent(in) :: iopts(*)
        real(wp), intent(in) :: opts(*)

        intact = has_mark(iopts, options_mark, format_version)
        if (intact) intact = is_sealed(iopts(:option_array_length), opts(:option_array_length))
    end function options_are_intact

    pure integer function integer_option(iopts, id)
        integer, intent(in) :: iopts(*), id

        integer_option = iopts(header_length + id)
    end function integer_option

    pure real(wp) function real_option(opts, id)
        real(wp), intent(in) :: opts(*)
        integer, intent(in) :: id

        real_option = opts(id)
    end function real_option

    !> True if the caller gave this real option its value.
    pure logical function is_set(iopts, opts, id)
        integer, intent(in) :: iopts(*), id
        real(wp), intent(in) :: opts(*)

        is_set = opts(id) /= keywords(id)%default .or. iopts(header_length + id) == 1
    end function is_set

    !> The value in upper case and in full, however it was typed.
    pure character(word_length) function word_option(iopts, id)
        integer, intent(in) :: iopts(*), id

        word_option = keywords(id)%choices(integer_option(iopts, id))
    end function word_option

    pure character(len(routine_names)) function routine_name(iopts)
        integer, intent(in) :: iopts(*)

        routine_name = routine_names(integer_option(iopts, command_initialize))
    end function routine_name

    !> Set an integer option, or a word option by the position of its value.
    pure subroutine store_integer(iopts, opts, id, value)
        integer, intent(inout) :: iopts(option_array_length)
        real(wp), intent(in) :: opts(option_array_length)
        integer, intent(in) :: id, value

        iopts(header_length + id) = value
        call seal(iopts, options_mark, format_version, opts)
    end subroutine store_integer

    pure subroutine store_real(iopts, opts, id, value)
        integer, intent(inout) :: iopts(option_array_length)
        real(wp), intent(inout) :: opts(option_array_length)
        integer, intent(in) :: id
        real(wp), intent(in) :: value

        opts(id) = value
        iopts(header_length + id) = merge(1, 0, value == keywords(id)%default)
        call seal(iopts, options_mark, format_version, opts)
    end subroutine store_real

    pure subroutine store_default(iopts, opts, id, advisory_unit)
        integer, intent(inout) :: iopts(option_array_length)
        real(wp), intent(inout) :: opts(option_array_length)
        integer, intent(in) :: id, advisory_unit

        call put_default(iopts, opts, id, advisory_unit)
        call seal(iopts, options_mark, format_version, opts)
    end subroutine store_default

    pure subroutine put_default(iopts, opts, id, advisory_unit)
        integer, intent(inout) :: iopts(option_array_length)
        real(wp), intent(inout) :: opts(option_array_length)
        integer, intent(in) :: id, advisory_unit

        if (id == option_unit_number) then
            iopts(header_length + id) = advisory_unit
        else if (keywords(id)%kind == integer_valued) then
            iopts(header_length + id) = int(keywords(id)%default)
        else if (keywords(id)%kind == word_valued) then
            iopts(header_length + id) = 1
        else if (keywords(id)%kind == real_valued) then
            opts(id) = keywords(id)%default
            iopts(header_length + id) = 0
        end if
    end subroutine put_default
end module nagreg_options
