! Call the module nagreg on data from standard input, and print each result as lines of
! "case field values". Most arrays are passed as sections that are not contiguous.
program modern
    use, intrinsic :: iso_fortran_env, only: int64, wp => real64
    use nagreg, only: bounded_lstsq, bounded_result, fit_outcome, quantile_regression, &
        quantile_result, stepwise, stepwise_result
    implicit none (type, external)

    real(wp), allocatable :: table(:, :)
    character(20) :: case_name
    integer :: n

    read *, n
    allocate (table(5, n))
    read *, table
    call solve_all(transpose(table(:3, :)), table(4, :), table(5, :))
    deallocate (table)

contains

    subroutine solve_all(x, y, w)
        real(wp), intent(in) :: x(:, :), y(:), w(:)

        real(wp) :: spoilt(size(x, 1), size(x, 2))
        integer :: labels(size(y), 2), i

        spoilt = x
        spoilt(8, 2) = transfer(-1_int64, 1.0_wp)
        call show("stepwise", stepwise(x, y))
        call show("stepwise_ratios", stepwise(x, y, w, f_in=1d-3, f_out=0d0, tol=1d-3))
        call show("stepwise_bic", stepwise(x, y, criterion="BIC", include=[2], exclude=[3]))
        call show("stepwise_groups", stepwise(x, y, criterion="p", groups=[3, 1, 3], start=[2], &
                                              p_in=0.6d0, p_out=0.7d0))
        call show("stepwise_backward", stepwise(x, y, f_out=1d9, direction="backward", max_steps=2))
        call show("bounded", bounded_lstsq(x, y))
        call show("bounded_box", bounded_lstsq(x, y, 0d0, w(:5:2), x0=y(:3)))
        call show("bounded_total", bounded_lstsq(x, y, 0d0, weights=w, ridge=2d0, total=1d0))
        call show("bounded_penalty", bounded_lstsq(x, y, penalty=x(:2, :)))
        call show("bounded_shortest", bounded_lstsq(x(:2, :), y(:2), min_norm=.true.))
        call show("quantile", quantile_regression(x, y))
        call show("quantile_scalar", quantile_regression(x, y, 0.3d0, .false., interval="none"))
        call show("quantile_hks", quantile_regression(x, y, [0.4d0, 0.6d0], weights=w, &
                                                      interval="hks", level=0.9d0, &
                                                      bandwidth="bofinger"))
        labels = reshape([(-7 * mod(i, 3), i=1, size(y)), (mod(i, 2), i=1, size(y))], shape(labels))
        call show("quantile_rank", quantile_regression(x, y, interval="rank"))
        call show("quantile_auto", quantile_regression(x(:, :1), y, interval="auto", &
                                                       cluster=[(9 * mod(i, 31), i=1, size(y))]))
        call show("clustered", quantile_regression(x(:, :1), y, interval="hks", &
                                                   cluster=[(9 * mod(i, 31), i=1, size(y))]))
        call show("two_way", quantile_regression(x(:, :1), y, interval="score", &
                                                 cluster=[(mod(i, 31), i=1, size(y))], &
                                                 second_cluster=[(mod(i, 30), i=1, size(y))]))
        call show("blocks", quantile_regression(x(:, :1), y, interval="auto", block=2))
        call show("second_alone", quantile_regression(x, y, second_cluster=labels(:, 1)))
        call show("no_block", quantile_regression(x, y, interval="auto", block=0))
        call show("quantile_absorb", quantile_regression(x, y, 0.45d0, weights=w, absorb=labels))
        call show("quantile_l1", quantile_regression(x, y, 0.45d0, interval="none", absorb=labels, &
                                                     l1=[0d0, 2d0, 50d0]))
        call show("l1_limits", quantile_regression(x, y, l1=1d0))
        call show("iid_cluster", quantile_regression(x, y, cluster=labels(:, 1)))
        call show("short_absorb", quantile_regression(x, y, absorb=labels(2:, :)))
        call show("seeded", quantile_regression(x, y, interval="bootstrap", n_boot=30, seed=7))
        call show("unseeded", quantile_regression(x, y, interval="bootstrap", n_boot=30))

        call show("dropped", quantile_regression(x(:, [1, 1]), y))
        call show("no_fit", quantile_regression(0 * x, y, intercept=.false.))
        call show("forced", stepwise(x(:, [1, 1]), y, include=[1, 2]))
        call show("cut_short", bounded_lstsq(x, y, -1d0, 9d0, max_iter=1, x0=[9d0, 9d0, 9d0]))

        call show("idle_p_in", stepwise(x, y, p_in=0.01d0))
        call show("idle_f_out", stepwise(x, y, direction="forward", f_out=1d0))
        call show("idle_n_boot", quantile_regression(x, y, n_boot=50))
        call show("idle_level", quantile_regression(x, y, interval="none", level=0.9d0))

        call show("short_y", stepwise(x, y(2:)))
        call show("include", stepwise(x, y, include=[1, 4]))
        call show("both_roles", stepwise(x, y, include=[1], exclude=[1]))
        call show("groups", stepwise(x, y, groups=[1, 4, 2]))
        call show("group_roles", stepwise(x, y, include=[1], exclude=[3], groups=[1, 2, 1]))
        call show("criterion", stepwise(x, y, criterion="cp"))
        call show("stepwise_nan", stepwise(spoilt, y))
        call show("no_columns", bounded_lstsq(x(:, :0), y))
        call show("short_b", bounded_lstsq(x, y(2:)))
        call show("short_bound", bounded_lstsq(x, y, upper=w(:2)))
        call show("matrix_bound", bounded_lstsq(x, y, lower=x))
        call show("crossed", bounded_lstsq(x, y, 1d0, 0d0))
        call show("max_iter", bounded_lstsq(x, y, max_iter=0))
        call show("bounded_nan", bounded_lstsq(spoilt, y))
        call show("tau", quantile_regression(x, y, 1d0))
        call show("no_tau", quantile_regression(x, y, w(:0)))
        call show("short_weights", quantile_regression(x, y, weights=w(2:)))
        call show("negative_weight", quantile_regression(x, y, weights=-w))
        call show("no_rows", quantile_regression(x(:0, :), y(:0)))
        call show("level", quantile_regression(x, y, level=95d0))
        call show("quantile_nan", quantile_regression(spoilt, y))
    end subroutine solve_all

    subroutine show(name, fit)
        character(*), intent(in) :: name
        class(fit_outcome), intent(in) :: fit

        integer :: i

        case_name = name
        call put("status", [real(fit%status, wp)])
        print "(a, ' message ', *(a))", name, &
            (merge(" ", fit%message(i:i), fit%message(i:i) == new_line("")), i=1, len(fit%message))
        select type (fit)
        type is (stepwise_result)
            if (.not. allocated(fit%coef)) return
            call put("coef", fit%coef)
            call put("stderr", fit%stderr)
            call put("selected", merge(1d0, 0d0, fit%selected))
            call put("figures", [real(wp) :: fit%r_squared, fit%rms, fit%df, fit%n_obs])
            call put("steps", [([real(wp) :: len_trim(fit%steps(i)%action), fit%steps(i)%column, &
                                 fit%steps(i)%r_squared], i=1, size(fit%steps))])
        type is (bounded_result)
            if (.not. allocated(fit%x)) return
            call put("x", fit%x)
            call put("dual", fit%dual)
            call put("rnorm", [fit%rnorm])
            call put("converged", [merge(1d0, 0d0, fit%converged)])
        type is (quantile_result)
            if (.not. allocated(fit%coef)) return
            call put("coef", [fit%coef])
            call put("residuals", [fit%residuals])
            call put("objective", fit%objective)
            call put("converged", merge(1d0, 0d0, fit%converged))
            call put("dropped", merge(1d0, 0d0, fit%dropped))
            call put("df", [real(fit%df, wp)])
            call put("n_obs", [real(fit%n_obs, wp)])
            if (allocated(fit%effects)) call put("effects", [fit%effects])
            if (.not. allocated(fit%lower)) return
            call put("lower", [fit%lower])
            call put("upper", [fit%upper])
            if (.not. allocated(fit%cov)) return
            call put("stderr", [fit%stderr])
            call put("cov", [fit%cov])
            call put("doubtful", [merge(1d0, 0d0, fit%doubtful)])
            if (allocated(fit%draws)) call put("draws", [fit%draws])
        end select
    end subroutine show

    subroutine put(field, values)
        character(*), intent(in) :: field
        real(wp), intent(in) :: values(:)

        print "(a, 1x, a, 1x, *(es25.16e3))", trim(case_name), field, values
    end subroutine put
end program modern
