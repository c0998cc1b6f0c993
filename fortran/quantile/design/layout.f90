!> Which designs take the sparse kind, and the part that each of their columns plays in it.
module nagreg_quantile_layout
    use nagreg_kinds, only: wp
    use nagreg_matrix_view, only: matrix_view
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_row_blocks, only: row_noise
    use nagreg_status, only: out_of_memory, status_type
    use nagreg_threads, only: narrow_limit
    implicit none (type, external)
    private
    public :: is_mostly_zeros, compress, assign_roles
    public :: could_be_dense

    !> See sparse_part.f90.
    integer, parameter, public :: unused = 0, full = 1, scattered = 2, grouped = 3

    !> The most columns that a sparse design may have besides its groups. Each iteration factors a
    !> dense matrix of this order, which then takes 200 MB and about a second.
    integer, parameter, public :: max_core = 5000

    !> Line i is elements starts(i) to starts(i + 1) - 1. The arrays may have room to spare.
    type, public :: compressed_lines
        integer, allocatable :: starts(:), indices(:)
        real(wp), allocatable :: values(:)
    end type compressed_lines

    ! Vector instructions make a column with more entries than this faster to keep in full.
    real(wp), parameter :: full_share = 0.25_wp

contains

    !> True if the sparse kind should be the faster for these `columns`, judged by a few rows.
    logical function is_mostly_zeros(x, columns)
        type(matrix_view), intent(in) :: x
        integer, intent(in) :: columns(:)

        integer, parameter :: sample = 64
        integer :: rows(sample), j, found, thin, entries, fewest

        ! A dense matrix must also repay the search for its entries.
        fewest = merge(16, narrow_limit + 1, x%is_sparse())
        is_mostly_zeros = x%is_sparse() .and. size(columns) > max_core
        if (is_mostly_zeros .or. size(columns) < fewest) return
        rows = 1 + int(row_noise([(j, j=1, sample)], 0) * x%rows)
        thin = 0
        entries = 0
        do j = 1, size(columns)
            found = count(x%element(rows, columns(j)) /= 0)
            if (found > full_share * sample) cycle
            thin = thin + 1
            entries = entries + found
        end do
        ! X'DX costs the square of a row's entries, each about 100 times as much as in BLAS.
        is_mostly_zeros = thin >= max(fewest, size(columns) / 2) .and. 8 * entries <= sample * thin
    end function is_mostly_zeros

    !> Whether the dense kind could take so many `terms` of x. It alone whitens all its columns.
    pure logical function could_be_dense(x, terms, absorbed)
        type(matrix_view), intent(in) :: x
        integer, intent(in) :: terms, absorbed

        ! A sparse x may be filled in up to 400 MB.
        real(wp), parameter :: max_elements = 5e7_wp

        could_be_dense = absorbed == 0
        if (could_be_dense .and. x%is_sparse()) could_be_dense = &
            terms <= max_core .and. real(x%rows, wp) * terms <= max_elements
    end function could_be_dense

    !> The entries of a dense `x` that are not 0, by rows. Their indices are places in `columns`.
    subroutine compress(x, columns, rows, observer, status)
        type(matrix_view), intent(in) :: x
        integer, intent(in) :: columns(:)
        type(compressed_lines), intent(out) :: rows
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(compressed_lines) :: lines
        integer :: line, i, found

        associate (outer => merge(x%rows, size(columns), x%row_major), &
                   inner => merge(size(columns), x%rows, x%row_major))
            call reserve(lines%starts, outer + 1, status)
            found = 0
            do line = 1, outer
                call make_room(lines, found, inner, status)
                if (mod(line, 64) == 0) call observer%poll(status)
                if (status%failed()) return
                lines%starts(line) = found + 1
                if (x%row_major) then
                    do i = 1, inner
                        if (x%stored(columns(i), line) /= 0) call keep(x%stored(columns(i), line))
                    end do
                else
                    do i = 1, inner
                        if (x%stored(i, columns(line)) /= 0) call keep(x%stored(i, columns(line)))
                    end do
                end if
            end do
            lines%starts(outer + 1) = found + 1
        end associate
        if (x%row_major) then
            call move_alloc(lines%starts, rows%starts)
            call move_alloc(lines%indices, rows%indices)
            call move_alloc(lines%values, rows%values)
        else
            call transpose_lines(lines%starts, lines%indices, lines%values, x%rows, rows, status)
        end if

    contains

        subroutine keep(value)
            real(wp), intent(in) :: value

            found = found + 1
            lines%indices(found) = i
            lines%values(found) = value
        end subroutine keep
    end subroutine compress

    !> Make sure that `more` entries can follow the `used` ones.
    subroutine make_room(lines, used, more, status)
        type(compressed_lines), intent(inout) :: lines
        integer, intent(in) :: used, more
        type(status_type), intent(inout) :: status

        type(compressed_lines) :: larger

        if (allocated(lines%values)) then
            if (more <= size(lines%values) - used) return
        end if
        if (used >= shiftr(huge(used), 1) - more) then
            call status%fail(out_of_memory, "NE_ALLOC_FAIL", "x has too many entries to count.")
            return
        end if
        call reserve(larger%indices, 2 * (used + more), status)
        call reserve(larger%values, 2 * (used + more), status)
        if (status%failed()) return
        if (used > 0) larger%indices(:used) = lines%indices(:used)
        if (used > 0) larger%values(:used) = lines%values(:used)
        call move_alloc(larger%indices, lines%indices)
        call move_alloc(larger%values, lines%values)
    end subroutine make_room

    !> Turn rows into columns or the reverse, by a counting sort. There are `count` new lines.
    subroutine transpose_lines(starts, indices, values, count, turned, status)
        integer, intent(in) :: starts(:), indices(:), count
        real(wp), intent(in) :: values(:)
        type(compressed_lines), intent(out) :: turned
        type(status_type), intent(inout) :: status

        integer :: line, k

        associate (entries => starts(size(starts)) - 1)
            call reserve(turned%starts, count + 1, status)
            call reserve(turned%indices, entries, status)
            call reserve(turned%values, entries, status)
            if (status%failed()) return
            turned%starts = 0
            turned%starts(1) = 1
            do k = 1, entries
                turned%starts(indices(k)) = turned%starts(indices(k)) + 1
            end do
        end associate
        do line = 2, count + 1
            turned%starts(line) = turned%starts(line) + turned%starts(line - 1)
        end do
        ! Each start is now the end of its line, and is moved back as the line is filled.
        do line = size(starts) - 1, 1, -1
            do k = starts(line), starts(line + 1) - 1
                associate (at => turned%starts(indices(k)))
                    at = at - 1
                    turned%indices(at) = line
                    turned%values(at) = values(k)
                end associate
            end do
        end do
    end subroutine transpose_lines

    !> The role of each column of a sparse `x`. The last ones are `absorbed`, and are never full.
    subroutine assign_roles(x, absorbed, role, status)
        type(matrix_view), intent(in) :: x
        integer, intent(in) :: absorbed
        integer, intent(out) :: role(x%columns)
        type(status_type), intent(inout) :: status

        integer :: j, k

        role = 0
        do k = 1, x%starts(x%rows + 1) - 1
            role(x%indices(k)) = role(x%indices(k)) + 1
        end do
        do j = 1, x%columns
            if (role(j) == 0) cycle
            role(j) = merge(full, scattered, &
                            role(j) > full_share * x%rows .and. j <= x%columns - absorbed)
        end do
        call group_longest_run(x, role, status)
        ! A narrow core costs little, whatever a better choice might take from it.
        if (count(role == scattered) > narrow_limit) call group_greedily(x, role, status)
    end subroutine assign_roles

    !> Group the longest run of scattered columns that share no row. A factor's dummies lie so.
    subroutine group_longest_run(x, role, status)
        type(matrix_view), intent(in) :: x
        integer, intent(inout) :: role(:)
        type(status_type), intent(inout) :: status

        ! For each column, the last one before it with which it shares a row.
        integer, allocatable :: clash(:)
        integer :: i, j, k, previous, first, length, best(3)

        call reserve(clash, x%columns, status)
        if (status%failed()) return
        clash = 0
        do i = 1, x%rows
            previous = 0
            do k = x%starts(i), x%starts(i + 1) - 1
                j = x%indices(k)
                if (role(j) /= scattered) cycle
                clash(j) = max(clash(j), previous)
                previous = j
            end do
        end do
        best = [1, 0, 0]
        first = 1
        length = 0
        do j = 1, x%columns
            length = length + merge(1, 0, role(j) == scattered) &
                     - count(role(first:clash(j)) == scattered)
            first = max(first, clash(j) + 1)
            if (length > best(3)) best = [first, j, length]
        end do
        where (role(best(1):best(2)) == scattered) role(best(1):best(2)) = grouped
    end subroutine group_longest_run

    !> Regroup, if more columns result from taking the shorter ones first while their rows are free.
    !> This finds a factor whose dummies lie among other columns.
    subroutine group_greedily(x, role, status)
        type(matrix_view), intent(in) :: x
        integer, intent(inout) :: role(:)
        type(status_type), intent(inout) :: status

        type(compressed_lines) :: columns
        logical, allocatable :: is_free(:), is_chosen(:)
        integer :: power, j

        call transpose_lines(x%starts, x%indices, x%values, x%columns, columns, status)
        call reserve(is_free, x%rows, status)
        call reserve(is_chosen, x%columns, status)
        if (status%failed()) return
        is_free = .true.
        is_chosen = .false.
        do power = 1, exponent(real(x%rows, wp))
            do j = 1, x%columns
                associate (rows => columns%indices(columns%starts(j):columns%starts(j + 1) - 1))
                    if (role(j) < scattered .or. exponent(real(size(rows), wp)) /= power) cycle
                    is_chosen(j) = all(is_free(rows))
                    if (is_chosen(j)) is_free(rows) = .false.
                end associate
            end do
        end do
        if (count(is_chosen) <= count(role == grouped)) return
        where (role >= scattered) role = merge(grouped, scattered, is_chosen)
    end subroutine group_greedily
end module nagreg_quantile_layout
