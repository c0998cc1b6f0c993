!> The units of a sample: groups of rows within which errors may depend on each other in any way.
module nagreg_quantile_clusters
    use nagreg_kinds, only: int64, wp
    use nagreg_generator, only: generator_type
    use nagreg_memory, only: reserve
    use nagreg_row_blocks, only: block_rows
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: number_labels

    !> With fewer, a sum over clusters is too rough for the limits to keep their level.
    integer, parameter, public :: enough_clusters = 30

    type, public :: clusters_type
        integer :: count = 0
        !> Each row's cluster, from 1 in order of appearance, or 0 for a row that is in none.
        integer, allocatable :: member(:)
        !> Each cluster is one row.
        logical :: are_rows = .false.
        !> The clusters are a time series, which is drawn in runs of this length.
        integer :: run = 1
    contains
        procedure :: number, number_rows, cross, independent_parts, draw
    end type clusters_type

contains

    !> Rows whose weight is 0 are in no cluster.
    subroutine number(self, labels, status, weights)
        class(clusters_type), intent(out) :: self
        integer, intent(in) :: labels(:)
        type(status_type), intent(inout) :: status
        real(wp), intent(in), optional :: weights(:)

        call number_labels(labels, self%member, self%count, status, weights)
    end subroutine number

    !> Make a cluster of each row whose weight is not 0.
    subroutine number_rows(self, weights, run, status)
        class(clusters_type), intent(out) :: self
        real(wp), intent(in) :: weights(:)
        integer, intent(in) :: run
        type(status_type), intent(inout) :: status

        integer :: i

        self%are_rows = .true.
        self%run = run
        call reserve(self%member, size(weights), status)
        do i = 1, merge(0, size(weights), status%failed())
            if (weights(i) /= 0) self%count = self%count + 1
            self%member(i) = merge(self%count, 0, weights(i) /= 0)
        end do
    end subroutine number_rows

    !> Make a cluster of the rows that share one in both `first` and `second`.
    subroutine cross(self, first, second, status)
        class(clusters_type), intent(out) :: self
        type(clusters_type), intent(in) :: first, second
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: weights(:)

        call reserve(weights, size(first%member), status)
        if (status%failed()) return
        weights(:) = first%member
        call number_labels(first%member, self%member, self%count, status, weights, second%member)
    end subroutine cross

    !> The number of clusters, or of the runs that they fill.
    elemental integer function independent_parts(self)
        class(clusters_type), intent(in) :: self

        independent_parts = self%count / self%run + min(1, mod(self%count, self%run))
    end function independent_parts

    !> Count how often each cluster comes up in as many draws with replacement: (I8). A run that
    !> passes the last cluster goes on at the first, so that each has the same chance.
    subroutine draw(self, generator, tally)
        class(clusters_type), intent(in) :: self
        type(generator_type), intent(inout) :: generator
        real(wp), intent(out) :: tally(self%count)

        real(wp) :: uniform(block_rows)
        integer :: first, m, i, step, place, left

        tally = 0
        left = self%count
        do first = 1, self%independent_parts(), block_rows
            m = min(block_rows, self%independent_parts() - first + 1)
            call generator%fill_uniform(uniform(:m))
            do i = 1, m
                place = min(self%count, 1 + int(uniform(i) * self%count))
                do step = 1, min(self%run, left)
                    tally(place) = tally(place) + 1
                    place = merge(1, place + 1, place == self%count)
                end do
                left = left - self%run
            end do
        end do
    end subroutine draw

    !> Give the `count` different `labels`, or pairs of them and `others`, their `numbers`, through
    !> a hash table of first rows.
    subroutine number_labels(labels, numbers, count, status, weights, others)
        integer, intent(in) :: labels(:)
        integer, allocatable, intent(out) :: numbers(:)
        integer, intent(out) :: count
        type(status_type), intent(inout) :: status
        real(wp), intent(in), optional :: weights(:)
        integer, intent(in), optional :: others(size(labels))

        ! 2**32 over the golden ratio, which spreads labels that follow a pattern.
        integer(int64), parameter :: golden = 2654435769_int64, word = 2_int64**32
        integer, allocatable :: first(:)
        integer :: i, slot

        count = 0
        call reserve(numbers, size(labels), status)
        call reserve(first, size(labels) + min(size(labels), huge(i) - size(labels)), status)
        if (status%failed()) return
        numbers = 0
        first = 0
        do i = 1, size(labels)
            if (present(weights)) then
                if (weights(i) == 0) cycle
            end if
            slot = 1 + int(modulo(labels(i) * golden + other(i) * 569420461_int64, word) &
                           * size(first) / word)
            do while (first(slot) /= 0)
                if (labels(first(slot)) == labels(i) .and. other(first(slot)) == other(i)) exit
                slot = 1 + mod(slot, size(first))
            end do
            if (first(slot) == 0) then
                first(slot) = i
                count = count + 1
                numbers(i) = count
            end if
            numbers(i) = numbers(first(slot))
        end do

    contains

        pure integer function other(row)
            integer, intent(in) :: row

            other = 0
            if (present(others)) other = others(row)
        end function other
    end subroutine number_labels
end module nagreg_quantile_clusters
