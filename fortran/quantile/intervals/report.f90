!> The result of a quantile regression, and how working values get into the caller's arrays.
module nagreg_quantile_report
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
    use nagreg_cross_products, only: add_gram
    use nagreg_distributions, only: t_critical_value
    use nagreg_kinds, only: wp
    use nagreg_memory, only: reserve
    use nagreg_observer, only: observer_type
    use nagreg_quantile_clusters, only: clusters_type
    use nagreg_quantile_coordinates, only: coordinates_type
    use nagreg_quantile_settings, only: limits_collapsed, limits_failed, quantile_settings, &
        rests_on_few
    use nagreg_status, only: status_type
    implicit none (type, external)
    private
    public :: write_estimates

    !> The caller points to the arrays that it wants filled: always `coef` and `info`, and `lower`
    !> and `upper` for any interval method. The last index counts quantiles. Dropped terms get 0.
    type, public :: report_type
        !> Also the start, if the settings say so.
        real(wp), pointer, contiguous :: coef(:, :) => null()
        !> The sum of each quantile's warnings.
        integer, pointer, contiguous :: info(:) => null()
        real(wp), pointer, contiguous :: lower(:, :) => null(), upper(:, :) => null()
        real(wp), pointer, contiguous :: stderr(:, :) => null()
        !> Covariances, or with one plane more the parts of the sandwich.
        real(wp), pointer, contiguous :: matrices(:, :, :) => null()
        !> The weighted residuals, and their loss.
        real(wp), pointer, contiguous :: residuals(:, :) => null(), objective(:) => null()
        !> True for each term that depends on others.
        logical, pointer, contiguous :: dropped(:) => null()
        !> With the covariances, their roots by (row, term, quantile), for tests. There must be a
        !> row for each cluster, resample or working column. A term without limits has zeros.
        real(wp), pointer, contiguous :: roots(:, :, :) => null()
        !> The estimates of a method that resamples, by (resample, term, quantile).
        real(wp), pointer, contiguous :: draws(:, :, :) => null()
        !> By (term, quantile), those of the warnings in `info` that concern the term.
        integer, pointer, contiguous :: doubts(:, :) => null()
        !> The degrees of freedom of each quantile's t limits, and the least squares coefficients.
        real(wp), pointer, contiguous :: limits_df(:) => null(), least_squares(:) => null()
        !> The number of observations that count, and that less the rank.
        real(wp) :: n = 0, df = 0
        !> The method that gave the limits, the terms that are not absorbed, and the clusters:
        !> the fewer of two ways, or the blocks of a time series.
        integer :: interval = 0, terms = 0, cluster_count = 0
        !> The working columns of those terms.
        integer, allocatable :: reported(:)
        !> Valid only during the call.
        type(coordinates_type), pointer :: coordinates => null()
        type(clusters_type), pointer :: clusters => null()
    contains
        procedure :: attach
        procedure :: clear_limits
        procedure :: doubt
        procedure :: put_covariance
        procedure :: put_matrix
        procedure :: put_triangle
        procedure :: put_no_limit
        procedure :: mark_failures
    end type report_type

contains

    !> Take the design's coordinates. The first so many `terms` are to get limits.
    subroutine attach(self, coordinates, terms, status)
        class(report_type), intent(inout) :: self
        type(coordinates_type), intent(in), target :: coordinates
        integer, intent(in) :: terms
        type(status_type), intent(inout) :: status

        integer :: j

        self%coordinates => coordinates
        self%terms = terms
        self%df = self%n - coordinates%rank
        associate (term => coordinates%term(:coordinates%rank))
            call reserve(self%reported, count(term <= terms), status)
            if (status%failed()) return
            self%reported(:) = pack([(j, j=1, size(term))], term <= terms)
            if (associated(self%limits_df)) self%limits_df = self%df
            if (.not. associated(self%dropped)) return
            self%dropped = .true.
            self%dropped(term) = .false.
        end associate
    end subroutine attach

    subroutine clear_limits(self, quantile)
        class(report_type), intent(in) :: self
        integer, intent(in) :: quantile

        if (associated(self%stderr)) self%stderr(:, quantile) = 0
        self%lower(:, quantile) = 0
        self%upper(:, quantile) = 0
    end subroutine clear_limits

    !> Give a `warning` on the coefficient of a working `column`.
    subroutine doubt(self, column, quantile, warning)
        class(report_type), intent(in) :: self
        integer, intent(in) :: column, quantile, warning

        associate (c => self%coordinates, term => self%coordinates%term(column))
            if (associated(self%doubts)) then
                self%doubts(term, quantile) = ior(self%doubts(term, quantile), warning)
            end if
            ! Beside absorbed effects, the intercept is only one of them.
            if (warning == rests_on_few .and. c%column(column) == 0 &
                .and. size(self%reported) < c%rank) return
        end associate
        self%info(quantile) = ior(self%info(quantile), warning)
    end subroutine doubt

    !> Standard `errors`, t limits on `df` and, if it is wanted, the covariance root'root. They are
    !> those of the reported coefficients, unmixed. The units go on last, so that errors stay in
    !> range where variances would not.
    subroutine put_covariance(self, quantile, errors, root, df, settings, status)
        class(report_type), intent(in) :: self
        integer, intent(in) :: quantile
        real(wp), intent(in) :: errors(:), df
        real(wp), intent(in), contiguous :: root(:, :)
        type(quantile_settings), intent(in) :: settings
        type(status_type), intent(inout) :: status

        ! In working units, in which y and each column have a spread near 1.
        real(wp), parameter :: rounding = 1e-11_wp
        real(wp) :: t, error
        integer :: i

        t = t_critical_value(settings%level, df)
        call self%clear_limits(quantile)
        if (associated(self%limits_df)) self%limits_df(quantile) = df
        if (associated(self%roots)) self%roots(:, :, quantile) = 0
        associate (c => self%coordinates, info => self%info(quantile))
            if (.not. all(ieee_is_finite(errors))) info = ior(info, limits_failed)
            do i = 1, size(errors)
                associate (term => c%term(self%reported(i)), &
                           unit => c%coefficient_unit(self%reported(i)))
                    error = errors(i) * abs(unit)
                    if (associated(self%stderr)) self%stderr(term, quantile) = error
                    self%lower(term, quantile) = self%coef(term, quantile) - t * error
                    self%upper(term, quantile) = self%coef(term, quantile) + t * error
                    if (errors(i) < rounding .and. .not. settings%nag_conventions) then
                        call self%doubt(self%reported(i), quantile, limits_collapsed)
                    end if
                    if (.not. associated(self%roots)) cycle
                    self%roots(:size(root, 1), term, quantile) = root(:, i) * unit
                end associate
            end do
            if (settings%sandwich_parts) return
            call self%put_matrix(quantile, root, c%coefficient_unit(self%reported), status)
        end associate
    end subroutine put_covariance

    !> Store both triangles of root'root, with `units(i) units(j)` on each entry.
    subroutine put_matrix(self, plane, root, units, status)
        class(report_type), intent(in) :: self
        integer, intent(in) :: plane
        real(wp), intent(in), contiguous :: root(:, :)
        real(wp), intent(in) :: units(:)
        type(status_type), intent(inout) :: status

        real(wp), allocatable :: matrix(:, :)

        if (.not. associated(self%matrices)) return
        associate (r => size(root, 1), k => size(root, 2))
            call reserve(matrix, k, k, status)
            if (status%failed()) return
            matrix = 0
            call add_gram(r, k, root, r, matrix, max(1, k))
        end associate
        call self%put_triangle(plane, matrix, units)
    end subroutine put_matrix

    !> As `put_matrix`, from the upper triangle.
    subroutine put_triangle(self, plane, matrix, units)
        class(report_type), intent(in) :: self
        integer, intent(in) :: plane
        real(wp), intent(in) :: matrix(:, :), units(:)

        integer :: i, j

        self%matrices(:, :, plane) = 0
        associate (term => self%coordinates%term(self%reported))
            do j = 1, size(matrix, 2)
                do i = 1, j
                    self%matrices(term(i), term(j), plane) = (matrix(i, j) * units(i)) * units(j)
                    self%matrices(term(j), term(i), plane) = self%matrices(term(i), term(j), plane)
                end do
            end do
        end associate
    end subroutine put_triangle

    !> Limits of -big and big for one term, with `big` for its error and its variance.
    subroutine put_no_limit(self, term, quantile, plane, big)
        class(report_type), intent(in) :: self
        integer, intent(in) :: term, quantile, plane
        real(wp), intent(in) :: big

        self%lower(term, quantile) = -big
        self%upper(term, quantile) = big
        if (associated(self%stderr)) self%stderr(term, quantile) = big
        if (associated(self%roots)) self%roots(:, term, quantile) = 0
        if (associated(self%draws)) self%draws(:, term, quantile) = big
        if (.not. associated(self%matrices)) return
        self%matrices(:, term, plane) = 0
        self%matrices(term, :, plane) = 0
        self%matrices(term, term, plane) = big
    end subroutine put_no_limit

    !> No term has limits at a quantile whose limits failed.
    subroutine mark_failures(self, settings)
        class(report_type), intent(in) :: self
        type(quantile_settings), intent(in) :: settings

        integer :: l, term

        do l = 1, size(self%info)
            do term = 1, merge(self%terms, 0, iand(self%info(l), limits_failed) /= 0)
                call self%put_no_limit(term, l, l + merge(1, 0, settings%sandwich_parts), &
                                       settings%big)
            end do
        end do
    end subroutine mark_failures

    subroutine write_estimates(heading, coef, unit, observer)
        character(*), intent(in) :: heading
        real(wp), intent(in) :: coef(:)
        integer, intent(in) :: unit
        class(observer_type), intent(inout) :: observer

        integer, parameter :: per_line = 5
        character(16 * per_line) :: line
        integer :: first

        call observer%write_line(unit, " " // heading)
        do first = 1, size(coef), per_line
            write (line, "(*(es16.7e3))") coef(first:min(size(coef), first + per_line - 1))
            call observer%write_line(unit, line)
        end do
    end subroutine write_estimates
end module nagreg_quantile_report
