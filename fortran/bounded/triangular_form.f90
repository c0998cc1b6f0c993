!> QA and Qb in place, for an orthogonal Q that makes A upper triangular in a given column order.
module nagreg_triangular_form
    use nagreg_blas_lapack, only: dgemqrt, dgeqrt
    use nagreg_kinds, only: wp
    use nagreg_matrix_view, only: view_of
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_row_reduction, only: reduce_rows
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: triangularise

contains

    !> Column order(i) ends with zeros below row i, for each i up to `leading` at least.
    subroutine triangularise(m, n, a, lda, b, order, leading, observer, status)
        integer, intent(in) :: m, n, lda, order(n), leading
        real(wp), intent(inout), target :: a(lda, n), b(m)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: t(:, :)
        real(wp) :: remainder(1)
        integer :: rows, j

        rows = min(m, n)
        call reserve(t, rows, n + 1, status)
        if (status%failed()) return
        call reduce_rows(view_of(a, lda, m, n, .false.), view_of(b, m, m, 1, .false.), t(:, :n), &
                         t(:, n + 1), remainder, observer, status)
        if (status%failed()) return
        a(:rows, :) = t(:, :n)
        do j = 1, n
            t(:, j) = a(:rows, order(j))
        end do
        call reflect(rows, n + 1, t, min(rows, leading), observer, status)
        if (status%failed()) return
        do j = 1, n
            a(:rows, order(j)) = t(:, j)
            a(rows + 1:m, order(j)) = 0
        end do
        b(:rows) = t(:, n + 1)
        b(rows + 1:) = 0
        if (m > n) b(n + 1) = remainder(1)
    end subroutine triangularise

    !> Householder QR of the first `leading` columns of T, applied to all of them.
    subroutine reflect(m, n, t, leading, observer, status)
        integer, intent(in) :: m, n, leading
        real(wp), intent(inout) :: t(m, n)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer, parameter :: panel = 48
        real(wp), allocatable :: reflectors(:, :), work(:, :)
        integer :: first, width, j, info

        call reserve(reflectors, panel, panel, status)
        call reserve(work, panel, n, status)
        do first = 1, leading, panel
            call observer%poll(status)
            if (status%failed()) return
            width = min(panel, leading - first + 1)
            call dgeqrt(m - first + 1, width, width, t(first, first), m, reflectors, panel, work, &
                        info)
            call dgemqrt("L", "T", m - first + 1, n - first - width + 1, width, width, &
                         t(first, first), m, reflectors, panel, t(first, first + width), m, work, &
                         info)
            do j = first, first + width - 1
                t(j + 1:, j) = 0
            end do
        end do
    end subroutine reflect
end module nagreg_triangular_form
