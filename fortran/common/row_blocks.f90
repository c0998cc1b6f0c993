!> How passes over the rows are cut into blocks and shared among threads.
module nagreg_row_blocks
    use nagreg_kinds, only: int64, wp
    use nagreg_threads, only: block_rows, narrow_limit, thread_count
    implicit none (type, external)
    private
    public :: block_rows, plan_serial, plan_pass, plan_rows, rows_per_call, row_noise

    !> Spare rows in a block: columns a power of two apart would compete for the same cache sets.
    integer, parameter, public :: padding = 8
    integer, parameter, public :: block_stride = block_rows + padding

    !> Up to this width OpenBLAS forms X'X on one thread, so our kernels under OpenMP are faster.
    integer, parameter, public :: slim_limit = 128

    !> Blocks of `height` rows, in segments. Each segment is summed alone; see row_pass.f90.
    type, public :: row_plan
        integer :: rows = 0
        integer :: columns = 0
        integer :: height = block_rows
        integer :: blocks = 0
        integer :: segments = 1
        integer :: threads = 1
        !> The pass leaves the threads to BLAS, rather than use our kernels.
        logical :: uses_blas = .true.
        !> Blocks are loaded as (column, row), which spares row-major data a transposition.
        logical :: by_row = .false.
    contains
        procedure, non_overridable :: first_block
        procedure, non_overridable :: rows_in
    end type row_plan

contains

    !> One segment, whose blocks are visited in order.
    pure type(row_plan) function plan_serial(rows, columns, height) result(plan)
        integer, intent(in) :: rows, columns, height

        plan = row_plan(rows, columns, max(1, height))
        if (rows > 0) plan%blocks = (rows - 1) / plan%height + 1
    end function plan_serial

    !> A pass of about `operations` multiply-adds in all. Unless it is slim it is serial.
    type(row_plan) function plan_pass(rows, columns, height, operations) result(plan)
        integer, intent(in) :: rows, columns, height
        real(wp), intent(in) :: operations

        ! Enough segments to balance a few dozen threads, each long beside the adding of its sums.
        integer, parameter :: most_segments = 64, least_rows = 8 * block_rows

        plan = plan_serial(rows, columns, height)
        if (columns > slim_limit) return
        plan%uses_blas = .false.
        ! An even number of segments keeps two threads equally busy.
        plan%segments = max(1, min(most_segments, rows / least_rows) / 2 * 2)
        plan%threads = thread_count(operations, plan%segments)
    end function plan_pass

    !> One of many passes that alternate with factorisations, which BLAS threads unless narrow.
    type(row_plan) function plan_rows(rows, columns, jobs) result(plan)
        integer, intent(in) :: rows, columns
        !> How many products share the pass.
        integer, intent(in), optional :: jobs

        ! Waking a thread can take a time slice, so passes below a millisecond run alone.
        real(wp), parameter :: least_shared_work = 1e6_wp
        real(wp) :: work

        plan = plan_serial(rows, columns, block_rows)
        if (columns > narrow_limit) return
        work = real(rows, wp) * (columns + 4)
        if (present(jobs)) work = work * jobs
        plan = plan_pass(rows, columns, block_rows, &
                         merge(8 * work, 0.0_wp, work >= least_shared_work))
    end function plan_rows

    !> How many rows to give BLAS at a time, if each costs `operations` multiply-adds.
    pure integer function rows_per_call(operations)
        real(wp), intent(in) :: operations

        ! A few tenths of a second, after which Ctrl-C gets its next chance.
        real(wp), parameter :: operations_per_call = 4e9_wp

        rows_per_call = int(max(8.0_wp, operations_per_call / max(operations, 1e3_wp)))
    end function rows_per_call

    pure integer function first_block(self, segment)
        class(row_plan), intent(in) :: self
        integer, intent(in) :: segment

        first_block = 1 + int(int(self%blocks, int64) * (segment - 1) / self%segments)
    end function first_block

    pure integer function rows_in(self, block)
        class(row_plan), intent(in) :: self
        integer, intent(in) :: block

        rows_in = min(self%height, self%rows - (block - 1) * self%height)
    end function rows_in

    !> A fixed number in (0, 1) for a row that looks random, so no generator is used up.
    elemental real(wp) function row_noise(row, salt)
        integer, intent(in) :: row, salt

        ! A multiply-and-shift hash of 32 bits. The multipliers are odd, so no two rows collide.
        integer(int64), parameter :: low = 2_int64**32 - 1
        integer(int64) :: bits

        bits = iand(row + salt * 1327217885_int64, low)
        bits = iand(ieor(bits, shiftr(bits, 16)) * 569420461_int64, low)
        bits = iand(ieor(bits, shiftr(bits, 15)) * 1935289751_int64, low)
        row_noise = (ieor(bits, shiftr(bits, 15)) + 0.5_wp) / 2.0_wp**32
    end function row_noise
end module nagreg_row_blocks
