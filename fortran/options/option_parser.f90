!> Option strings, such as "Interval Method = HKS". Failures have the codes of g02zkf and g02zlf.
module nagreg_option_parser
    use nagreg_keywords, only: above_one, command_defaults, command_identify, &
        command_initialize, integer_valued, keywords, max_choices, non_negative, positive, &
        real_valued, routine_names, word_length
    use nagreg_kinds, only: wp
    use nagreg_options, only: initialise_options, integer_option, option_array_length, &
        store_default, store_integer, store_real
    use nagreg_phrases, only: ambiguous, find_phrase, phrase_length, quoted, read_integer, &
        read_real, tidy
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: parse_setting, apply_setting, parse_query

    !> A valid option string.
    type, public :: setting_type
        integer :: id = 0
        logical :: to_default = .false.
        !> An integer, or the position of a word or of a routine's name.
        integer :: integer_value = 0
        real(wp) :: real_value = 0
    end type setting_type

contains

    pure subroutine parse_setting(optstr, setting, status)
        character(*), intent(in) :: optstr
        type(setting_type), intent(out) :: setting
        type(status_type), intent(inout) :: status

        integer :: equals

        equals = index(optstr, "=")
        if (equals > 0) then
            setting%id = find_keyword(tidy(optstr(:equals - 1)))
        else
            setting%id = find_leading_keyword(tidy(optstr))
        end if
        if (setting%id <= 0 .or. setting%id == command_identify) then
            call refuse_keyword(optstr, setting%id, "set", status)
        else if (setting%id == command_defaults) then
            if (find_keyword(tidy(optstr)) /= command_defaults) then
                call refuse(17, "NE_INVALID_VALUE", optstr, "Defaults takes no value", status)
            end if
        else if (equals == 0) then
            call refuse(12, "NE_INVALID_FORMAT", optstr, &
                        '@ has "=" between the option and its value', status)
        else
            call parse_value(optstr, tidy(optstr(equals + 1:)), setting, status)
        end if
    end subroutine parse_setting

    !> The arrays must be intact, unless the setting is Initialize.
    pure subroutine apply_setting(setting, iopts, opts, advisory_unit)
        type(setting_type), intent(in) :: setting
        integer, intent(inout) :: iopts(option_array_length)
        real(wp), intent(inout) :: opts(option_array_length)
        integer, intent(in) :: advisory_unit

        integer :: routine

        if (setting%id == command_initialize) then
            call initialise_options(iopts, opts, advisory_unit, setting%integer_value)
        else if (setting%id == command_defaults) then
            routine = integer_option(iopts, command_initialize)
            call initialise_options(iopts, opts, advisory_unit, routine)
        else if (setting%to_default) then
            call store_default(iopts, opts, setting%id, advisory_unit)
        else if (keywords(setting%id)%kind == real_valued) then
            call store_real(iopts, opts, setting%id, setting%real_value)
        else
            call store_integer(iopts, opts, setting%id, setting%integer_value)
        end if
    end subroutine apply_setting

    !> Find the option that `optstr` asks for, or `command_identify`.
    pure subroutine parse_query(optstr, id, status)
        character(*), intent(in) :: optstr
        integer, intent(out) :: id
        type(status_type), intent(inout) :: status

        id = find_keyword(tidy(optstr))
        if (id <= 0 .or. id == command_initialize .or. id == command_defaults) then
            call refuse_keyword(optstr, id, "queried", status)
        end if
    end subroutine parse_query

    pure integer function find_keyword(phrase) result(id)
        character(phrase_length), intent(in) :: phrase

        if (phrase == "INITIALISE") then
            id = command_initialize
        else
            id = find_phrase(phrase, keywords%name)
        end if
    end function find_keyword

    !> The keyword in the first words of `phrase`, to tell a missing "=" from an unknown option.
    pure integer function find_leading_keyword(phrase) result(id)
        character(phrase_length), intent(in) :: phrase

        character(phrase_length) :: leading
        integer :: shorter_id

        id = find_keyword(phrase)
        leading = phrase
        do while (id <= 0 .and. leading /= "")
            leading(index(trim(leading), " ", back=.true.) + 1:) = ""
            shorter_id = find_keyword(leading)
            if (shorter_id > 0) id = shorter_id
        end do
    end function find_leading_keyword

    pure subroutine parse_value(optstr, value, setting, status)
        character(*), intent(in) :: optstr
        character(phrase_length), intent(in) :: value
        type(setting_type), intent(inout) :: setting
        type(status_type), intent(inout) :: status

        character(len(keywords%name)) :: name
        logical :: readable

        name = keywords(setting%id)%name
        if (setting%id == command_initialize) then
            setting%integer_value = findloc(routine_names == value, .true., dim=1)
            if (setting%integer_value == 0) then
                call refuse(14, "NE_NOT_FUN_NAME", optstr, "the routine is g02qgf", status)
            end if
        else if (value == "DEFAULT") then
            setting%to_default = .true.
        else if (keywords(setting%id)%kind == integer_valued) then
            call read_integer(value, setting%integer_value, readable)
            if (.not. readable) then
                call refuse(13, "NE_INVALID_FORMAT", optstr, &
                            trim(name) // " is a 32-bit integer", status)
            end if
            call check_range(optstr, setting%id, real(setting%integer_value, wp), 15, status)
        else if (keywords(setting%id)%kind == real_valued) then
            call read_real(value, setting%real_value, readable)
            if (.not. readable) then
                call refuse(13, "NE_INVALID_FORMAT", optstr, trim(name) // " is a number", status)
            end if
            call check_range(optstr, setting%id, setting%real_value, 16, status)
        else
            call parse_word(optstr, value, setting, status)
        end if
    end subroutine parse_value

    pure subroutine parse_word(optstr, value, setting, status)
        character(*), intent(in) :: optstr
        character(phrase_length), intent(in) :: value
        type(setting_type), intent(inout) :: setting
        type(status_type), intent(inout) :: status

        character(word_length) :: choices(max_choices)
        character(phrase_length) :: constraint
        integer :: i, last

        choices = keywords(setting%id)%choices
        last = count(choices /= "")
        setting%integer_value = find_phrase(value, choices(:last))
        if (setting%integer_value > 0) return
        constraint = trim(keywords(setting%id)%name) // " is " // choices(1)
        do i = 2, last - 1
            constraint = trim(constraint) // ", " // choices(i)
        end do
        call refuse(17, "NE_INVALID_VALUE", optstr, &
                    trim(constraint) // " or " // choices(last), status)
    end subroutine parse_word

    pure subroutine check_range(optstr, id, value, code, status)
        character(*), intent(in) :: optstr
        integer, intent(in) :: id, code
        real(wp), intent(in) :: value
        type(status_type), intent(inout) :: status

        character(phrase_length) :: constraint
        logical :: allowed

        select case (keywords(id)%range)
        case (positive)
            allowed = value > 0
            constraint = trim(keywords(id)%name) // " > 0"
        case (non_negative)
            allowed = value >= 0
            constraint = trim(keywords(id)%name) // " >= 0"
        case (above_one)
            allowed = value > 1
            constraint = trim(keywords(id)%name) // " > 1"
        case default
            allowed = value > 0 .and. value < 1
            constraint = "0 < " // trim(keywords(id)%name) // " < 1"
        end select
        if (allowed .and. value > huge(value)) then
            allowed = .false.
            constraint = trim(keywords(id)%name) // " is finite"
        end if
        if (.not. allowed) call refuse(code, "NE_INVALID_VALUE", optstr, constraint, status)
    end subroutine check_range

    pure subroutine refuse_keyword(optstr, id, action, status)
        character(*), intent(in) :: optstr, action
        integer, intent(in) :: id
        type(status_type), intent(inout) :: status

        if (id == ambiguous) then
            call refuse(11, "NE_INVALID_OPTION", optstr, &
                        "an abbreviation in @ fits only one option", status)
        else
            call refuse(11, "NE_INVALID_OPTION", optstr, &
                        "@ names an option of g02qgf that can be " // action, status)
        end if
    end subroutine refuse_keyword

    pure subroutine refuse(code, name, optstr, constraint, status)
        integer, intent(in) :: code
        character(*), intent(in) :: name, optstr, constraint
        type(status_type), intent(inout) :: status

        call status%reject(code, name, "optstr", quoted(optstr), constraint)
    end subroutine refuse
end module nagreg_option_parser
