"""Probability, Q-Q and total-time-on-test plots, which set a family against life data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from ....core.checks import choice, expect, positive
from ....core.conditions import At
from ....core.dataset import Dataset
from ....core.docs import documented
from ....plots.common import Models, axes, band, curves, finish, plain, time_label
from ....plots.life_curves import with_data
from ....results import MLE, Estimate
from ..data import LifeData, as_life_data
from ..nonparametric import empirical_reliability
from .shown import distinct_lives, equivalent_data, shown_lives

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PAPERS = {
    "weibull": (lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(y))),
    "lognormal": (special.ndtri, special.ndtr),
}

_TICKS = np.array([1e-6, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999])


def _positions(steps: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Failure times and shares failed: mid-step if exact, the step's top for an interval."""
    after = 1 - steps["reliability"].to_numpy()
    share = np.where(steps["start"] == steps["time"], (np.append(0, after)[:-1] + after) / 2, after)
    return steps["time"].to_numpy()[share < 1 - 1e-9], share[share < 1 - 1e-9]


def _need_failures(times: np.ndarray) -> None:
    if not len(times):
        raise ValueError("this plot needs failures, and the data have none to place")


@documented
def plot_qq(model: Estimate, *, at: At = None, prob: float = 0.95, ax: Axes | None = None) -> Axes:
    """Observed against fitted quantiles. A regression's times are moved to one condition.

    Parameters
    ----------
    model : Fit or MLE
        A fit to life data.
    at : dict, optional
        The covariates of the unit. By default typical ones.
    prob : float
        The probability within each quantile's interval.
    {ax}

    Returns
    -------
    Axes
    """
    expect(model, Estimate, "a fit")
    at = model._typical_covariates() if at is None else at
    times, shares = _positions(empirical_reliability(equivalent_data(model, at)))
    _need_failures(times)
    keep = np.unique(np.linspace(0, len(times) - 1, 500).astype(int))
    times, tail = times[keep], (1 - positive("prob", prob, 1)) / 2
    fitted = np.minimum(model.life(at).quantile(shares[keep]), 1e300)
    low, middle, high = np.quantile(fitted, [tail, 0.5, 1 - tail], axis=0)
    ax = axes(ax)
    if len(fitted) > 1:
        ax.hlines(
            times, low, high, alpha=0.3, linewidth=1, label=f"{prob:.0%} interval of the quantile"
        )
    ax.plot(middle, times, "o", markersize=3.5, label=plain(model.family.name))
    ax.plot(*[[0, 1.05 * times.max()]] * 2, color="black", linewidth=1)
    ax.set_xlim(0, 1.1 * max(times.max(), middle[middle < 1e300].max(initial=0)))
    return finish(ax, time_label(model.data, "Fitted quantile"), time_label(model.data, "Observed"))


def plot_probability(
    models: Models | LifeData,
    paper: str = "weibull",
    *,
    at: At = None,
    prob: float = 0.95,
    mle: MLE | bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Data, and any fits, on paper on which one family is a straight line.

    Parameters
    ----------
    models : LifeData, Fit or MLE
        Or a list or a dict of fits.
    paper : {"weibull", "lognormal"}
        That family.
    at, prob, mle, ax : optional
        As for `plot_reliability`.

    Returns
    -------
    Axes
    """
    paper = choice("paper", paper, PAPERS)
    found, fitted = ([], None) if isinstance(models, Dataset) else curves(models, at, mle)
    data: Any = models if isinstance(models, Dataset) else fitted and fitted.data
    if isinstance(fitted, Estimate) and isinstance(data, LifeData):
        data = distinct_lives(fitted)
    sets = {c.label: c.data for c in with_data(found) if c.data is not None}
    points = {label: _positions(own.steps()) for label, own in sets.items()}
    seen = list(points.values())
    if data is not None and not (seen and (not isinstance(data, LifeData) or data.is_truncated)):
        seen.append(_positions(empirical_reliability(as_life_data(data))))
    if not found:
        points = {"": seen[0]}
    times, shares = (np.concatenate([[], *(pair[i] for pair in seen)]) for i in (0, 1))
    _need_failures(times)
    unseen = [np.median(c.life.quantile(0.1)) for c in found if c.data is None and c.condition]
    t = np.geomspace(
        times.min() / 1.5, 1.5 * max([data.time.max(), *filter(np.isfinite, unseen)]), 200
    )
    ax = axes(ax)
    forward, inverse = PAPERS[paper]
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(lambda p: forward(np.clip(p, 1e-15, 1 - 1e-15)), inverse))
    colors = {}
    for c in found:
        style = "--" if c.is_point and len(found) > 1 else "-"
        colors[c.label] = band(ax, t, c.life.cdf(t), prob, c.label, linestyle=style).get_color()
    for label, (x, y) in points.items():
        ax.plot(x, y, "o", markersize=3.5, color=colors[label] if len(points) > 1 else "black")
    ax.set_yticks(_TICKS, [f"{100 * p:g}" for p in _TICKS])
    ax.set(
        xlim=(t[0], t[-1]),
        ylim=(shares.min() / 3, min(3 * shares.max(), max(0.995, (1 + shares.max()) / 2))),
    )
    if t[-1] < 100 * t[0]:  # too few powers of ten to read the axis by
        ticks = np.outer(
            10.0 ** (np.floor(np.log10(t[0])) + np.arange(3)),
            [1, 2, 5] if t[-1] > 10 * t[0] else [1, 1.5, 2, 3, 5, 7],
        )
        ticks = ticks[(ticks >= t[0]) & (ticks <= t[-1])]
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.tick_params(axis="x", which="minor", labelbottom=False)
    ylabel = f"Per cent failed ({paper.capitalize()} paper)"
    return finish(ax, time_label(data), ylabel, "lower right")


@documented
def plot_ttt(data: LifeData | Estimate, *, ax: Axes | None = None) -> Axes:
    """Scaled total time on test: above the diagonal the hazard rises, and below it falls.

    A bathtub starts below and ends above. Under censoring both axes end at the last failure.

    Parameters
    ----------
    data : LifeData, Fit or MLE
        Life data, or a fit to some.
    {ax}

    Returns
    -------
    Axes
    """
    steps = empirical_reliability(shown_lives(data)[0] if isinstance(data, Estimate) else data)
    times = (steps["start"] + steps["time"]).to_numpy() / 2
    _need_failures(times)
    alive = np.append(1.0, steps["reliability"])
    total = np.append(0.0, np.cumsum(alive[:-1] * np.diff(times, prepend=0)))
    ax = axes(ax)
    ax.plot((1 - alive) / (1 - alive[-1]), total / total[-1], "o-", markersize=3, label="data")
    ax.plot([0, 1], [0, 1], color="black", linewidth=1, label="constant hazard")
    return finish(ax, "Share of the failures", "Scaled total time on test")
