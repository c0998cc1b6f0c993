"""Stepwise regression on raw data."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pynagreg import _core
from pynagreg._constants import constant
from pynagreg._events import listening
from pynagreg._inputs import Floats, Names, as_integer, as_real, is_lazy, stored
from pynagreg._results import Step, StepwiseResult
from pynagreg._results.base import warn
from pynagreg._scripts.ignored import warn_of_ignored
from pynagreg._scripts.stepwise_terms import Terms, as_keys, warn_of_integer_labels
from pynagreg._status import check_report
from pynagreg._tables.reader import read

__all__ = ["stepwise"]

_CRITERIA = {
    name: constant(f"stepwise_rules.{name}_criterion") for name in ("f", "p", "aic", "bic")
}
_DIRECTIONS = {name: constant(f"stepwise_rules.{name}") for name in ("both", "forward", "backward")}
_NO_LIMIT = constant("stepwise_rules.no_limit")
_ACTIONS = {
    chr(constant(f"stepwise_path.{name}_action")): name for name in ("force", "add", "drop")
}
_MODEL = chr(constant("stepwise_search.model_event"))
_THRESHOLDS = {"f_in": 4.0, "f_out": 4.0, "p_in": 0.05, "p_out": 0.10}
_DEFAULT_TOL = 1e-6
_MOST_NAMES = 20


def stepwise(
    x: Any,
    y: Any,
    *,
    weights: Any = None,
    f_in: float | None = None,
    f_out: float | None = None,
    criterion: str = "f",
    include: Any = (),
    exclude: Any = (),
    tol: float = _DEFAULT_TOL,
    monitor: Callable[[Step], object] | None = None,
    missing: str = "raise",
    groups: Any = None,
    direction: str = "both",
    start: Any = None,
    p_in: float | None = None,
    p_out: float | None = None,
    max_steps: int | None = None,
) -> StepwiseResult:
    """Choose the columns of a linear model by forward and backward steps, and fit it.

    The intercept is always in the model. Each step adds the term that matters most, or drops the
    one that matters least, if it passes the criterion. A term is a column, a factor or a group.

    Parameters
    ----------
    x : array_like, data frame, sparse matrix or Dask collection, shape (n, m)
        The candidates, without a column of ones. Constant columns are skipped. A categorical or
        text column becomes dummies, which move together. There may be more columns than rows.
    y : array_like, shape (n,)
        The response.
    weights : array_like, shape (n,), optional
        Weights on the squared residuals. Rows of weight zero are not counted.
    f_in, f_out : float, optional
        With ``criterion="f"``, a term enters with a variance ratio above `f_in`, and leaves with
        one below `f_out`. By default `f_in` is 4, and `f_out` is `f_in`.
    criterion : {"f", "p", "aic", "bic"}
        "p" judges the ratios by `p_in` and `p_out`. With "aic" or "bic", each step is the one
        addition or removal that lowers it most.
    include, exclude : int, str or a sequence of them
        Terms to force into the model or keep out of it: by the position from 0 of a column of
        `x`, or by the name of a column or a group.
    tol : float
        A column that would take a variance inflation factor past ``1 / tol`` is held out as
        collinear. At the default or below, that gives way to a column that the model needs.
    monitor : callable, optional
        Called with each `Step` as it is taken. If it raises, the search ends with that exception.
    missing : {"raise", "drop"}
        Whether to refuse a missing value, or to leave out the rows that have one.
    groups : sequence or mapping, optional
        A label for each column of `x`, or for some by name. Columns that share one enter and
        leave together. None is no label.
    direction : {"both", "forward", "backward"}
        Whether terms may enter and leave, only enter, or only leave.
    start : {"empty", "full"}, or terms as for `include`, optional
        The first model: by default "full" for a backward search, and otherwise "empty".
    p_in, p_out : float, optional
        With ``criterion="p"``, a term enters with a p-value below `p_in`, and leaves with one
        above `p_out`. By default they are 0.05 and 0.10.
    max_steps : int, optional
        The most additions and removals, not counting `include` or `start`.

    Returns
    -------
    StepwiseResult

    Warns
    -----
    FitWarning
        If a column that is in `include` or `start`, or that would improve the fit, had to be left
        out; if a position is also the label of another column; if rounding cut the search short;
        or if the criterion or the direction does not use a threshold that is given.

    Examples
    --------
    >>> import numpy as np
    >>> from pynagreg import stepwise
    >>> rng = np.random.default_rng(0)
    >>> x = rng.normal(size=(200, 5))
    >>> y = 1 + 2 * x[:, 0] - 3 * x[:, 3] + 0.1 * rng.normal(size=200)
    >>> fit = stepwise(x, y, criterion="bic")
    >>> fit.selected, fit.coef.round(1).tolist()
    ((0, 3), [1.0, 2.0, 0.0, 0.0, -3.0, 0.0])
    >>> fit = stepwise(x, y, groups=["a", "a", "b", "c", "d"], direction="backward", criterion="p")
    >>> fit.selected, [fit.groups[step.column] for step in fit.steps]
    ((0, 1, 3), ['b', 'd'])
    """
    criterion = _chosen(criterion, "criterion", _CRITERIA)
    direction = _chosen(direction, "direction", _DIRECTIONS)
    if monitor is not None and not callable(monitor):
        raise TypeError(f"monitor must be callable, not {monitor!r}")
    tol = as_real(tol, "tol")
    settings = (
        _CRITERIA[criterion],
        _DIRECTIONS[direction],
        _NO_LIMIT if max_steps is None else as_integer(max_steps, "max_steps"),
        *_thresholds(criterion, direction, (f_in, f_out, p_in, p_out)),
        tol,
    )
    include, exclude, start = as_keys(include), as_keys(exclude), _starting_keys(start, direction)
    warn_of_integer_labels(x, include=include, exclude=exclude, start=start or [])
    history = _History(monitor)

    if is_lazy(x, y, weights):
        from pynagreg._dask.chunks import RowChunks
        from pynagreg._dask.stepwise import fit_chunks

        rows = RowChunks(x, y, weights, missing=missing)
        names, encoding = rows.names, rows.encoding
        terms = Terms(rows.columns, names, encoding, groups)
        plan = terms.plan(include, exclude, start)
        table, figures, report = fit_chunks(rows, plan, settings, history)
        n_missing, overlapping = rows.n_missing, frozenset[str]()
    else:
        data = read(x, y, weights, missing=missing, sparse=True)
        names, n_missing, encoding = data.names, data.n_missing, data.encoding
        columns, overlapping = data.x.shape[1], data.overlapping
        groups = groups if data.margins is None else data.groups
        terms = Terms(columns, names, encoding, groups, data.margins)
        plan = terms.plan(include, exclude, start)
        arrays = (*stored(data.x), data.y, np.empty(0) if data.weights is None else data.weights)
        with listening(history):
            table, figures, report = _core.stepwise_data(*arrays, columns, plan, settings)

    selected = tuple(table[1:, 2].nonzero()[0].tolist())
    if trouble := check_report(report, names):
        if trouble.name == "NW_FORCED_VARIABLE":
            left_out = terms.left_out(plan, selected)
            warn(f"{trouble.message} Take {left_out} out of include, or lower tol.")
        elif trouble.name not in ("NW_HELD_OUT", "NW_SINGULAR_START"):
            warn(trouble.message)
        if overlapping:
            table[1:, 4] *= [label not in overlapping for label in terms.labels or ()]
        _warn_of_collinear(table[1:, 3], table[1:, 4], tol, names)
    r_squared, rms, df, n_obs, null_deviance, stopped = figures.tolist()
    return StepwiseResult(
        coef=table[:, 0].copy(),
        stderr=table[:, 1].copy(),
        selected=selected,
        steps=tuple(history.steps),
        r_squared=r_squared,
        rms=rms,
        df=int(df),
        n_obs=int(n_obs),
        criterion=criterion,
        names=names,
        n_missing=n_missing,
        groups=terms.labels,
        _encoding=encoding,
        _direction=direction,
        _models=tuple(history.models),
        _null_deviance=null_deviance,
        _stopped=bool(stopped),
    )


class _History:
    """Listens to the core for steps, and passes each to the caller's monitor."""

    def __init__(self, monitor: Callable[[Step], object] | None) -> None:
        self.steps: list[Step] = []
        self.models: list[tuple[bool, int, float]] = []
        self._monitor = monitor
        self._slopes, self._unexplained = 0, 1.0

    def __call__(self, flag: str, number: int, value: float, _: str) -> None:
        if flag == _MODEL:
            self._slopes, self._unexplained = number, value
            return
        self.models.append((flag not in _ACTIONS, self._slopes, self._unexplained))
        if flag in _ACTIONS:
            self.steps.append(Step(_ACTIONS[flag], number - 1, value, 1 - self._unexplained))
            if self._monitor is not None:
                self._monitor(self.steps[-1])


def _chosen(word: Any, argument: str, choices: dict[str, int]) -> str:
    if not isinstance(word, str) or word.lower() not in choices:
        *others, last = map(repr, choices)
        raise ValueError(f"{argument} must be {', '.join(others)} or {last}, not {word!r}")
    return word.lower()


def _thresholds(criterion: str, direction: str, given: tuple[Any, ...]) -> tuple[float, ...]:
    """Return f_in, f_out, p_in and p_out. One that the search does not use has its default."""
    f_in, f_out, p_in, p_out = given
    if f_in is None and f_out is None and p_in is None and p_out is None:
        return tuple(_THRESHOLDS.values())
    chosen = dict(_THRESHOLDS)
    for name, value in zip(_THRESHOLDS, given, strict=True):
        owner, side = name.split("_")
        sets_exit = name == "f_in" and f_out is None
        if value is None:
            continue
        if owner != criterion:
            warn_of_ignored(f"criterion={criterion!r}", f"use criterion={owner!r}", **{name: value})
        elif direction == ("backward" if side == "in" else "forward") and not sets_exit:
            warn_of_ignored(f"direction={direction!r}", "use direction='both'", **{name: value})
        else:
            chosen[name] = as_real(value, name)
            chosen["f_out"] = chosen["f_in"] if sets_exit else chosen["f_out"]
    return tuple(chosen.values())


def _starting_keys(start: Any, direction: str) -> list[Any] | None:
    """Return the positions and names in the starting model, or None for all."""
    if start is None:
        return None if direction == "backward" else []
    if isinstance(start, str) and start in ("empty", "full"):
        return None if start == "full" else []
    return as_keys(start)


def _warn_of_collinear(held_out: Floats, dependent: Floats, tol: float, names: Names) -> None:
    if dependent.any():
        warn(
            "The starting model is singular. These columns are constant or depend on earlier "
            f"ones, and were dropped from it: {_marked(dependent, names)}."
        )
    if held_out.any():
        cure = "Lower tol, or centre" if tol > _DEFAULT_TOL else "Centre"
        warn(
            "Held out as collinear with the model, though they would improve the fit: "
            f"{_marked(held_out, names)}. {cure} variables before forming their powers or "
            "products, and replace a near copy of a column by its difference from that column."
        )


def _marked(marks: Floats, names: Names) -> str:
    columns = np.flatnonzero(marks).tolist()
    more = len(columns) - _MOST_NAMES
    shown = [names[j] if names else j for j in columns[:_MOST_NAMES]]
    return f"{shown} and {more} more" if more > 0 else str(shown)
