"""Reliability, cdf, hazard and density, with credible bands."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.checks import numbers
from ..core.conditions import At
from ..core.docs import documented
from ..families import Family
from ..results import MLE
from .common import Curve, Models, ObservedLives, axes, band, curves, finish, plain, time_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_steps(ax: Any, data: ObservedLives, flip: bool, color: Any) -> None:
    """The non-parametric estimate. Within an interval, where it is not defined, it slopes."""
    steps = data.steps()
    level = np.append(1.0, steps["reliability"])
    x = np.concatenate([[0], np.ravel(steps[["start", "time"]]), [data.ages.max()]])
    y = np.repeat(level, 2)
    method = steps.attrs["method"]
    label = None if method in ax.get_legend_handles_labels()[1] else method
    ax.plot(x, 1 - y if flip else y, color=color, linewidth=1, label=label, zorder=3)


def with_data(found: list[Curve]) -> list[Curve]:
    """The curves whose data should be drawn: each set of observations once."""
    kept: dict[Any, Curve] = {}
    for curve in found:
        if curve.data is not None:
            kept.setdefault((curve.condition, curve.data.ages.tobytes()), curve)
    return list(kept.values())


def _nearly_all_failed(life: Family) -> float:
    """The age by which 99% have failed, of those that ever do."""
    age = np.median(life.quantile(0.99))
    return age if age < np.inf else np.median(life.quantile(0.99 * life.cdf(1e300)))


def _top(values: np.ndarray, t: np.ndarray, data: ObservedLives | None) -> float:
    """How high the axis must reach for (draws, ages) values.

    A curve that falls from infinity at 0 must not set the scale. A hump must be in view, and so
    must the curve where most failures are.
    """
    values, start = np.minimum(values, 1e100), len(t) // 25
    if peak := int(np.median(values, axis=0).argmax()):
        start = min(start, peak)
    if data is not None and data.failed.any():
        start = min(start, int(np.searchsorted(t, np.quantile(data.ages[data.failed], 0.25))))
    return np.quantile(values[:, start:], 0.8, axis=0).max()


def _plot(
    function: str,
    ylabel: str,
    models: Models,
    at: At,
    t: Any,
    prob: float,
    mle: MLE | bool | None,
    ax: Any,
) -> Axes:
    found, fitted = curves(models, at, mle)
    ax = axes(ax)
    ends = [
        curve.data.ages.max() if curve.data is not None else _nearly_all_failed(curve.life)
        for curve in found
        if curve.data is not None or curve.condition or fitted is None
    ]
    ends = [end for end in ends if np.isfinite(end)] or [fitted._oldest_age if fitted else 1.0]
    wide = t is None and max(ends) > 30 * min(ends)  # as in an accelerated test
    if t is None:
        t = (
            np.geomspace(min(ends) / 100, max(ends), 200)
            if wide
            else np.linspace(0.002, 1.05, 200) * max(ends)
        )
    t = np.sort(np.ravel(numbers("t", t, 0)))
    colors, tops = {}, []
    for curve in found:
        values = getattr(curve.life, function)(t)
        style = {"linestyle": "--"} if curve.is_point and len(found) > 1 else {}
        label = curve.label + (f" ({prob:.0%} band)" if len(found) == 1 and len(values) > 1 else "")
        colors[curve.label] = band(ax, t, values, prob, label, **style).get_color()
        tops.append(_top(values, t, curve.data))
    if function in ("reliability", "cdf"):
        shown = with_data(found)
        for curve in shown:
            assert curve.data is not None
            color = "black" if len(shown) == 1 else colors[curve.label]
            draw_steps(ax, curve.data, function == "cdf", color)
    elif wide:
        ax.set_yscale("log")
        ax.set_ylim(min(tops) / 1e3, 3 * max(tops))
    elif max(tops) > 0:
        ax.set_ylim(0, 1.25 * max(tops))
    if wide:
        ax.set_xscale("log")
    ax.set_xlim(t[0] if wide else 0, t[-1])
    return finish(ax, time_label(fitted), plain(ylabel))


@documented
def plot_reliability(
    models: Models,
    *,
    at: At = None,
    t: Any = None,
    prob: float = 0.95,
    mle: MLE | bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The posterior median reliability and its band, over Kaplan-Meier or Turnbull.

    Parameters
    ----------
    models : Fit, MLE, Family or System
        Or a list or a dict of them.
    at : dict or DataFrame, optional
        Covariates. By default a regression is drawn at each tested condition, or at typical ones if
        there are many.
    t : array-like, optional
        The ages at which to draw.
    {band}
    mle : MLE or True, optional
        Adds the curve of that estimate.
    {ax}

    Returns
    -------
    Axes
    """
    return _plot("reliability", "Reliability", models, at, t, prob, mle, ax)


def plot_cdf(
    models: Models,
    *,
    at: At = None,
    t: Any = None,
    prob: float = 0.95,
    mle: MLE | bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The share failed and its band, over Kaplan-Meier or Turnbull.

    Parameters
    ----------
    models : Fit, MLE, Family or System
        Or a list or a dict of them.
    at, t, prob, mle, ax : optional
        As for `plot_reliability`.

    Returns
    -------
    Axes
    """
    return _plot("cdf", "Share failed", models, at, t, prob, mle, ax)


def plot_hazard(
    models: Models,
    *,
    at: At = None,
    t: Any = None,
    prob: float = 0.95,
    mle: MLE | bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The failure rate and its band.

    Parameters
    ----------
    models : Fit, MLE, Family or System
        Or a list or a dict of them.
    at, t, prob, mle, ax : optional
        As for `plot_reliability`.

    Returns
    -------
    Axes
    """
    return _plot("hazard", "Hazard", models, at, t, prob, mle, ax)


def plot_pdf(
    models: Models,
    *,
    at: At = None,
    t: Any = None,
    prob: float = 0.95,
    mle: MLE | bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The density of life and its band.

    Parameters
    ----------
    models : Fit, MLE, Family or System
        Or a list or a dict of them.
    at, t, prob, mle, ax : optional
        As for `plot_reliability`.

    Returns
    -------
    Axes
    """
    return _plot("pdf", "Density", models, at, t, prob, mle, ax)
