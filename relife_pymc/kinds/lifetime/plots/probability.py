"""Q-Q and total-time-on-test plots, which set a family against life data."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....core.checks import expect, positive
from ....core.conditions import At
from ....core.docs import documented
from ....plots.common import axes, finish, plain, time_label
from ....results import Estimate
from ..data import LifeData
from ..nonparametric import empirical_reliability
from .shown import equivalent_data, shown_lives

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def positions(steps: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Failure times and shares failed: mid-step if exact, the step's top for an interval."""
    after = 1 - steps["reliability"].to_numpy()
    share = np.where(steps["start"] == steps["time"], (np.append(0, after)[:-1] + after) / 2, after)
    return steps["time"].to_numpy()[share < 1 - 1e-9], share[share < 1 - 1e-9]


def need_failures(times: np.ndarray) -> None:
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
    times, shares = positions(empirical_reliability(equivalent_data(model, at)))
    need_failures(times)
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
    need_failures(times)
    alive = np.append(1.0, steps["reliability"])
    total = np.append(0.0, np.cumsum(alive[:-1] * np.diff(times, prepend=0)))
    ax = axes(ax)
    ax.plot((1 - alive) / (1 - alive[-1]), total / total[-1], "o-", markersize=3, label="data")
    ax.plot([0, 1], [0, 1], color="black", linewidth=1, label="constant hazard")
    return finish(ax, "Share of the failures", "Scaled total time on test")
