"""Pictures of results. matplotlib is imported only when one is drawn."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from pynagreg._optional import import_optional
from pynagreg._results.labels import coefficient_labels
from pynagreg._results.quantile_contrasts import joint_limits
from pynagreg._results.terms import kept_terms, select_terms

if TYPE_CHECKING:
    from pynagreg._results import QuantileResult
    from pynagreg._results.stepwise_summary import Stage

_PANEL_INCHES = (3.8, 3.0)
_MOST_STEP_LABELS = 40
_STEP_STYLES = {
    "force": ("s", "0.35", "forced in"),
    "add": ("^", "C0", "added"),
    "drop": ("v", "C3", "dropped"),
}


def plot_quantile(fit: QuantileResult, argument: str, terms: Any, axes: Any, joint: bool) -> Any:
    """Draw a panel for each chosen coefficient, and return the figure."""
    labels = coefficient_labels(fit.names, len(fit.coef), fit.intercept)
    shown = kept_terms(fit) if terms is None else select_terms(fit, terms, argument)
    if not shown:
        raise ValueError("there is no coefficient to draw")
    bands = {i: joint_limits(fit, i) for i in shown if joint}
    least_squares = fit._baselines.find_least_squares(kept_terms(fit)) if fit._baselines else None
    panels = _new_panels(len(shown)) if axes is None else np.ravel(axes)
    if len(panels) < len(shown):
        raise ValueError(f"axes has {len(panels)} elements, but {len(shown)} are needed")

    order = np.argsort(np.atleast_1d(fit.tau))
    tau = np.atleast_1d(fit.tau)[order]
    for ax, i in zip(panels, shown, strict=False):
        coef = np.atleast_1d(fit.coef[i])[order]
        ax.plot(tau, coef, "o-", color="C0", markersize=3.5, label="estimate")
        if fit.lower is not None and fit.upper is not None:
            lower, upper = (np.atleast_1d(limit[i])[order] for limit in (fit.lower, fit.upper))
            label = f"{100 * fit.level:g}% limits ({fit.interval})"
            if len(tau) > 1:
                ax.fill_between(tau, lower, upper, color="C0", alpha=0.2, linewidth=0, label=label)
            else:
                ax.vlines(tau, lower, upper, color="C0", alpha=0.4, linewidth=3, label=label)
        if joint and len(tau) > 1:
            band, label = (limit[order] for limit in bands[i]), f"{100 * fit.level:g}% joint band"
            ax.fill_between(tau, *band, color="C0", alpha=0.1, linewidth=0, label=label)
        if least_squares is not None:
            style = {"color": "C3", "linestyle": "--", "linewidth": 1, "label": "least squares"}
            ax.plot([0, 1], [least_squares[i]] * 2, **style)
        bottom, top = ax.get_ylim()
        if bottom < 0 < top:
            ax.axhline(0, color="0.5", linewidth=0.8, zorder=1)
        ax.set_title(labels[i], parse_math=False)
        ax.set(xlabel="Quantile", xlim=(0, 1))
        _tidy(ax)
    panels[0].set_ylabel("Coefficient")
    panels[len(shown) - 1].legend(frameon=False, fontsize="small")
    return panels[0].figure


def plot_stepwise(path: list[Stage], ax: Any) -> Any:
    """Draw R squared along the steps, and return the figure."""
    count = len(path)
    if ax is None:
        size = (min(max(5.0, 0.3 * count), 12.0), 3.6)
        _, ax = _pyplot().subplots(figsize=size, layout="constrained")

    r_squared = [0.0, *(1 - step.unexplained for step in path)]
    ax.plot(r_squared, color="0.6", marker="." if count == 0 else None, zorder=1)
    for action, (marker, color, label) in _STEP_STYLES.items():
        numbers = [k for k, step in enumerate(path, start=1) if step.action == action]
        if numbers:
            heights = [r_squared[k] for k in numbers]
            ax.scatter(numbers, heights, marker=marker, color=color, label=label, zorder=3)

    if count <= _MOST_STEP_LABELS:
        signs = {"start": "start", "drop": "\N{MINUS SIGN} "}
        changes = [signs.get(step.action, "+ ") + step.label for step in path]
        crowded = (count + 1) * max(map(len, changes), default=0) > 40
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        ax.set_xticks(range(count + 1), ["mean", *changes], parse_math=False, **slant)
    ax.set(title="Stepwise path", xlabel="Step", ylabel="R\N{SUPERSCRIPT TWO}")
    top = max(r_squared) or 1.0
    ax.set_ylim(-0.04 * top, 1.06 * top)
    _tidy(ax)
    if count:
        ax.legend(loc="lower right", frameon=False, fontsize="small")
    return ax.figure


def _new_panels(count: int) -> Any:
    across = count if count <= 3 else math.ceil(math.sqrt(count))
    down = math.ceil(count / across)
    size = (across * _PANEL_INCHES[0], down * _PANEL_INCHES[1])
    figure = _pyplot().figure(figsize=size, layout="constrained")
    return [figure.add_subplot(down, across, k + 1) for k in range(count)]


def _pyplot() -> Any:
    return import_optional("matplotlib.pyplot", "plot()")


def _tidy(ax: Any) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
