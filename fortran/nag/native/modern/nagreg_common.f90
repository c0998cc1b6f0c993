!> What the three functions of module `nagreg` share.
submodule(nagreg) nagreg_common
    use nagreg_caller, only: caller_type
    use nagreg_checks, only: require_finite, require_length
    use nagreg_integers, only: narrow, require_32_bits
    use nagreg_kinds, only: int64
    use nagreg_matrix_view, only: matrix_view, view_of
    use nagreg_memory, only: reserve
    use nagreg_status, only: internal_error, out_of_memory, status_type, success, unnumbered
    use nagreg_text, only: to_text
    implicit none (type, external)

contains

    !> After this, `size` is safe on the arrays with these `extents` unless `status` has failed.
    subroutine require_extents(extents, status)
        integer(int64), intent(in) :: extents(:)
        type(status_type), intent(inout) :: status

        if (all(extents <= huge(0))) return
        call status%fail(unnumbered, "NE_INT", "An array has more than " // to_text(huge(0)) &
                         // " rows or columns, which is the most that BLAS takes.")
    end subroutine require_extents

    !> Set `setting` from an integer argument, if that is present.
    subroutine read_integer(given, argument, setting, status)
        integer(ik), intent(in), optional :: given
        character(*), intent(in) :: argument
        integer, intent(inout) :: setting
        type(status_type), intent(inout) :: status

        if (.not. present(given)) return
        call require_32_bits(argument, [given], status)
        setting = int(given)
    end subroutine read_integer

    !> `x` must be a target in the caller, and outlive the view.
    function view_of_array(x) result(view)
        real(wp), intent(in), contiguous, target :: x(:, :)
        type(matrix_view) :: view

        view = view_of(x, size(x, 1), size(x, 1), size(x, 2), row_major=.false.)
    end function view_of_array

    !> `n` values, from an argument that is absent, a scalar or a vector.
    subroutine read_values(given, argument, default, n, values, status)
        real(wp), intent(in), optional :: given(..)
        character(*), intent(in) :: argument
        real(wp), intent(in) :: default
        integer, intent(in) :: n
        real(wp), allocatable, intent(out) :: values(:)
        type(status_type), intent(inout) :: status

        call reserve(values, n, status)
        if (status%failed()) return
        values(:) = default
        if (.not. present(given)) return
        select rank (given)
        rank (0)
            values(:) = given
        rank (1)
            call require_length(argument, size(given), n, status)
            if (.not. status%failed()) values(:) = given
        rank default
            call status%fail(unnumbered, "NE_BAD_PARAM", &
                             argument // " must be a scalar or a vector.")
        end select
    end subroutine read_values

    !> The position of `word` among the `choices`, whatever its case; 1 if it is absent.
    subroutine choose(word, argument, choices, position, status)
        use nagreg_phrases, only: quoted, tidy
        character(*), intent(in), optional :: word
        character(*), intent(in) :: argument, choices(:)
        integer, intent(out) :: position
        type(status_type), intent(inout) :: status

        character(len(status%detail)) :: listing

        position = 1
        if (.not. present(word)) return
        listing = "@ is one of"
        do position = 1, size(choices)
            if (tidy(word) == tidy(choices(position))) return
            listing = trim(listing) // merge(":", ",", position == 1) // " " // choices(position)
        end do
        position = 1
        call status%reject(unnumbered, "NE_BAD_PARAM", argument, quoted(word), listing)
    end subroutine choose

    !> Warn of the first of `arguments` that `is_ignored`. Call it last, since any other warning
    !> matters more.
    subroutine warn_of_ignored(arguments, is_ignored, method, status)
        character(*), intent(in) :: arguments(:), method
        logical, intent(in) :: is_ignored(:)
        type(status_type), intent(inout) :: status

        integer :: first

        first = findloc(is_ignored, .true., dim=1)
        if (first == 0) return
        call status%warn(unnumbered, "NW_IGNORED", trim(arguments(first)) // " is ignored with " &
                         // method // ".")
    end subroutine warn_of_ignored

    subroutine conclude(caller, status, outcome)
        type(caller_type), intent(in) :: caller
        type(status_type), intent(in) :: status
        class(fit_outcome), intent(inout) :: outcome

        outcome%message = trim(status%message())
        if (status%code == success) then
            outcome%status = fit_ok
        else if (status%is_warning) then
            outcome%status = fit_warning
        else if (status%code == out_of_memory) then
            outcome%status = fit_out_of_memory
        else if (status%code == internal_error) then
            outcome%status = fit_internal_error
        else
            outcome%status = fit_bad_input
        end if
        call caller%leave()
    end subroutine conclude
end submodule nagreg_common
