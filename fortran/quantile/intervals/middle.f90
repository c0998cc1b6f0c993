!> The middle factor M of the sandwich, kept as a root: M = B'B.
module nagreg_quantile_middle
    use nagreg_cross_products, only: add_gram
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_clusters, only: clusters_type
    use nagreg_quantile_design, only: design_type
    use nagreg_quantile_gram, only: gram_type
    use nagreg_quantile_products, only: form_gram, multiply
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: form_scaled_gram, form_plain_gram

    !> For independent rows B is a multiple of the root of X'X. For clusters it has their scores.
    type, public :: middle_type
        type(design_type) :: design
        !> The rows of B.
        integer :: depth = 0
        real(wp) :: scale = 0
        !> X'X, factorised.
        type(gram_type) :: gram
        logical :: is_definite = .true.
        type(clusters_type), pointer :: clusters => null()
        !> With clusters, each row's weight times the slope of its loss.
        real(wp), allocatable :: slopes(:)
    contains
        procedure :: take_rows, take_clusters, times
    end type middle_type

contains

    !> M = tau (1 - tau) X'X, as in (I1). A dense design needs only its coordinates.
    subroutine take_rows(self, design, tau, observer, status)
        class(middle_type), intent(out) :: self
        type(design_type), intent(in) :: design
        real(wp), intent(in) :: tau
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        self%design = design
        self%depth = design%coordinates%rank
        self%scale = sqrt(tau * (1 - tau))
        if (design%is_sparse()) then
            call form_gram(design, self%gram, observer, status)
            if (.not. status%failed()) call self%gram%factorise(0.0_wp, self%is_definite)
        else
            call self%gram%create(self%depth, status)
            if (.not. status%failed()) self%gram%dense(:, :) = design%coordinates%root
        end if
    end subroutine take_rows

    !> After `take_rows`, make M the sum (I9) over clusters, for a fit of so many `terms`.
    subroutine take_clusters(self, clusters, tau, residuals, terms, status)
        class(middle_type), intent(inout) :: self
        type(clusters_type), intent(in), target :: clusters
        real(wp), intent(in) :: tau, residuals(:)
        integer, intent(in) :: terms
        type(status_type), intent(inout) :: status

        integer :: i

        call reserve(self%slopes, size(residuals), status)
        if (status%failed()) return
        do i = 1, size(residuals)
            self%slopes(i) = merge(tau, tau - 1, residuals(i) > 0) * self%design%weight(i)
            if (residuals(i) == 0) self%slopes(i) = 0
        end do
        self%clusters => clusters
        self%depth = clusters%count
        associate (g => real(clusters%count, wp), n => real(self%design%used_rows, wp))
            self%scale = sqrt(g / (g - 1) * (n - 1) / (n - terms))
        end associate
    end subroutine take_clusters

    !> column = B v
    subroutine times(self, v, column, observer, status)
        class(middle_type), intent(in) :: self
        real(wp), intent(in), contiguous :: v(:)
        real(wp), intent(out) :: column(self%depth)
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: fitted(:)
        integer :: i

        if (associated(self%clusters)) then
            column = 0
            call reserve(fitted, size(self%slopes), status)
            if (status%failed()) return
            call multiply(self%design, v, 0 * v, fitted, observer, status)
            if (status%failed()) return
            do i = 1, size(fitted)
                associate (g => self%clusters%member(i))
                    if (g > 0) column(g) = column(g) + self%slopes(i) * fitted(i)
                end associate
            end do
        else
            column = v
            call self%gram%root_times(column)
        end if
        column = self%scale * column
    end subroutine times

    !> X'WFWX for the diagonal F in `factors`, which are overwritten.
    subroutine form_scaled_gram(design, factors, gram, observer, status)
        type(design_type), intent(in) :: design
        real(wp), intent(inout), contiguous, target :: factors(:)
        type(gram_type), intent(out) :: gram
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        type(design_type) :: scaled

        factors = sqrt(factors)
        if (associated(design%weights)) factors = factors * design%weights
        scaled = design
        scaled%weights => factors
        call form_gram(scaled, gram, observer, status)
    end subroutine form_scaled_gram

    !> X'WX, with each weight once, as sampling weights call for. `work` has room for the rows.
    subroutine form_plain_gram(design, work, gram, observer, status)
        type(design_type), intent(in) :: design
        real(wp), intent(inout), contiguous :: work(:)
        type(gram_type), intent(out) :: gram
        class(observer_type), intent(inout) :: observer
        type(status_type), intent(inout) :: status

        integer :: i

        associate (k => design%coordinates%rank)
            if (associated(design%weights) .or. design%is_sparse()) then
                do i = 1, size(work)
                    work(i) = 1 / max(design%weight(i), tiny(work))
                end do
                call form_scaled_gram(design, work, gram, observer, status)
            else
                call gram%create(k, status)
                if (status%failed()) return
                call add_gram(k, k, design%coordinates%root, k, gram%dense, k)
            end if
        end associate
    end subroutine form_plain_gram
end module nagreg_quantile_middle
