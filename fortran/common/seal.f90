!> The header that marks an array which callers keep between calls as ours and undamaged.
!>
!> It has three words: a mark for the kind of array, a format version and a checksum of the rest.
!> Callers store these arrays in files, so the checksum of a released format must never change.
module nagreg_seal
    use nagreg_kinds, only: int64, wp
    implicit none (type, external)
    private
    public :: seal, has_mark, is_sealed, unsigned, signed, mix

    integer, parameter, public :: header_length = 3

    integer(int64), parameter :: low_32_bits = 2_int64**32 - 1

contains

    pure subroutine seal(words, mark, version, reals)
        integer, intent(inout) :: words(:)
        integer, intent(in) :: mark, version
        real(wp), intent(in), optional :: reals(:)

        words(1) = mark
        words(2) = version
        words(3) = checksum(words, reals)
    end subroutine seal

    !> A foreign array may be short, so this reads no further than its first wrong word.
    pure logical function has_mark(words, mark, version)
        integer, intent(in) :: words(*), mark, version

        has_mark = words(1) == mark
        if (has_mark) has_mark = words(2) == version
    end function has_mark

    pure logical function is_sealed(words, reals)
        integer, intent(in) :: words(:)
        real(wp), intent(in), optional :: reals(:)

        is_sealed = words(3) == checksum(words, reals)
    end function is_sealed

    pure integer function checksum(words, reals)
        integer, intent(in) :: words(:)
        real(wp), intent(in), optional :: reals(:)

        integer(int64) :: hash, bits
        integer :: i

        hash = unsigned(words(1))
        do i = header_length + 1, size(words)
            hash = mix(hash, unsigned(words(i)))
        end do
        if (present(reals)) then
            do i = 1, size(reals)
                bits = transfer(reals(i), bits)
                hash = mix(mix(hash, iand(bits, low_32_bits)), shiftr(bits, 32))
            end do
        end if
        checksum = signed(hash)
    end function checksum

    !> Fold a 32-bit word into a 32-bit hash. It is one-to-one in each, so no single change is lost.
    elemental integer(int64) function mix(hash, word)
        integer(int64), intent(in) :: hash, word

        integer(int64), parameter :: odd_multiplier = 1540483477

        mix = iand(ieor(hash, word) * odd_multiplier, low_32_bits)
        mix = ieor(mix, shiftr(mix, 15))
    end function mix

    !> The 32 bits of `word` as a number from 0 to 2**32 - 1.
    elemental integer(int64) function unsigned(word)
        integer, intent(in) :: word

        unsigned = iand(int(word, int64), low_32_bits)
    end function unsigned

    !> The inverse of `unsigned`.
    elemental integer function signed(bits)
        integer(int64), intent(in) :: bits

        signed = int(bits - shiftl(shiftr(bits, 31), 32))
    end function signed
end module nagreg_seal
