submodule(nagreg:nagreg_common) nagreg_stepwise_door
    use nagreg_observations, only: observations_of
    use nagreg_stepwise, only: fit_stepwise, stepwise_fit
    use nagreg_stepwise_path, only: add_action, force_action, step_type
    use nagreg_stepwise_rules, only: aic_criterion, backward, bic_criterion, both, f_criterion, &
                                     forced_in, forced_out, forward, free_candidate, p_criterion, &
                                     starts_in, stepwise_rules
    implicit none (type, external)

contains

    module procedure stepwise
        integer, parameter :: criteria(*) = [f_criterion, p_criterion, aic_criterion, bic_criterion]
        integer, parameter :: directions(*) = [both, forward, backward]
        type(caller_type) :: caller
        type(status_type) :: status
        type(stepwise_rules) :: rules
        type(stepwise_fit) :: found
        integer, allocatable, target :: roles(:), terms(:)
        integer :: choice
        logical :: is_used(4)

        call caller%enter(status)
        call require_extents([shape(x, int64), shape(y, int64)], status)
        if (present(f_in)) rules%f_in = f_in
        rules%f_out = rules%f_in
        if (present(f_out)) rules%f_out = f_out
        if (present(p_in)) rules%p_in = p_in
        if (present(p_out)) rules%p_out = p_out
        if (present(tol)) rules%tol = tol
        call choose(criterion, "criterion", ["f  ", "p  ", "aic", "bic"], choice, status)
        rules%criterion = criteria(choice)
        call choose(direction, "direction", ["both    ", "forward ", "backward"], choice, status)
        rules%direction = directions(choice)
        call read_integer(max_steps, "max_steps", rules%max_steps, status)

        call reserve(roles, size(x, 2), status)
        if (.not. status%failed()) then
            roles(:) = free_candidate
            if (present(include)) call assign_role(include, "include", forced_in, roles, status)
            if (present(exclude)) call assign_role(exclude, "exclude", forced_out, roles, status)
            if (present(start)) then
                call assign_role(start, "start", starts_in, roles, status)
            else if (rules%direction == backward) then
                where (roles == free_candidate) roles = starts_in
            end if
            rules%roles => roles
            if (present(groups)) then
                call read_groups(groups, roles, terms, status)
                if (.not. status%failed()) rules%groups => terms
            end if
        end if
        if (.not. status%failed()) then
            call fit_stepwise(observations_of(view_of_array(x), y, weights), rules, found, status, &
                              caller)
        end if

        if (.not. status%failed()) then
            call move_alloc(found%coef, fit%coef)
            call move_alloc(found%stderr, fit%stderr)
            fit%selected = found%selected
            fit%steps = described(found%steps)
            fit%r_squared = found%r_squared
            fit%rms = found%rms
            fit%df = int(found%df, ik)
            fit%n_obs = int(found%n_obs, ik)
            associate (by_f => rules%criterion == f_criterion, &
                       by_p => rules%criterion == p_criterion, &
                       enters => rules%direction /= backward, leaves => rules%direction /= forward)
                is_used = [by_f .and. (enters .or. .not. present(f_out)), by_f .and. leaves, &
                           by_p .and. enters, by_p .and. leaves]
            end associate
            call warn_of_ignored(["f_in ", "f_out", "p_in ", "p_out"], &
                                 [present(f_in), present(f_out), present(p_in), present(p_out)] &
                                 .and. .not. is_used, "this criterion and direction", status)
        end if
        call conclude(caller, status, fit)
    end procedure stepwise

    subroutine assign_role(given, argument, role, roles, status)
        integer(ik), intent(in), contiguous :: given(:)
        integer, intent(in) :: role
        character(*), intent(in) :: argument
        integer, intent(inout) :: roles(:)
        type(status_type), intent(inout) :: status

        integer, allocatable :: columns(:)
        integer :: i

        call narrow(given, size(given, kind=ik), argument, columns, status)
        if (status%failed()) return
        do i = 1, size(columns)
            if (columns(i) < 1 .or. columns(i) > size(roles)) then
                call status%reject(unnumbered, "NE_INT_ARRAY", argument, to_text(columns(i)), &
                                   "1 <= @ <= " // to_text(size(roles)), i)
            else if (role == starts_in .and. roles(columns(i)) == forced_in) then
                cycle
            else if (all(roles(columns(i)) /= [free_candidate, role])) then
                call status%reject(unnumbered, "NE_INT_ARRAY", argument, to_text(columns(i)), &
                                   "no column is in both " &
                                   // trim(merge("start  ", "include", role == starts_in)) &
                                   // " and exclude", i)
            else
                roles(columns(i)) = role
            end if
        end do
    end subroutine assign_role

    !> A column of `include` or `exclude` stands for its group, so the two may not share one.
    subroutine read_groups(given, roles, groups, status)
        integer(ik), intent(in), contiguous :: given(:)
        integer, intent(in) :: roles(:)
        integer, allocatable, intent(out) :: groups(:)
        type(status_type), intent(inout) :: status

        logical, allocatable :: excluded(:)
        integer :: j

        call narrow(given, size(given, kind=ik), "groups", groups, status)
        if (.not. status%failed()) call require_length("groups", size(groups), size(roles), status)
        call reserve(excluded, size(roles), status)
        if (status%failed()) return
        excluded(:) = .false.
        do j = 1, size(groups)
            if (groups(j) < 1 .or. groups(j) > size(groups)) then
                call status%reject(unnumbered, "NE_INT_ARRAY", "groups", to_text(groups(j)), &
                                   "1 <= @ <= " // to_text(size(groups)), j)
                return
            end if
            if (roles(j) == forced_out) excluded(groups(j)) = .true.
        end do
        j = findloc(excluded(groups) .and. roles == forced_in, .true., dim=1)
        if (j == 0) return
        call status%reject(unnumbered, "NE_INT_ARRAY", "groups", to_text(groups(j)), &
                           "no group has columns in both include and exclude", j)
    end subroutine read_groups

    elemental type(stepwise_step) function described(step)
        type(step_type), intent(in) :: step

        described = stepwise_step("drop", step%variable, step%statistic, step%r_squared)
        if (step%action == force_action) described%action = "force"
        if (step%action == add_action) described%action = "add"
    end function described
end submodule nagreg_stepwise_door
