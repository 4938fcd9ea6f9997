"""Plots of decisions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..core.checks import expect
from ..core.docs import documented
from ..decisions import AgeReplacement, BurnIn, Forecast, Overhaul
from .common import axes, finish, unit_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _curve(ax: Any, curve: pd.DataFrame) -> None:
    spread = (curve["upper"] > curve["lower"]).any()
    (line,) = ax.plot(
        curve.index, curve["mean"], label="posterior mean (95% band)" if spread else None
    )
    ax.fill_between(
        curve.index, curve["lower"], curve["upper"], color=line.get_color(), alpha=0.18, linewidth=0
    )


@documented
def plot_age_replacement(result: AgeReplacement, *, ax: Axes | None = None) -> Axes:
    """The cost rate by replacement age, beside that of running to failure.

    Parameters
    ----------
    result : AgeReplacement
        From `age_replacement`.
    {ax}

    Returns
    -------
    Axes
    """
    expect(result, AgeReplacement, "the result of rl.age_replacement")
    ax, curve = axes(ax), result.curve
    level = result.run_to_failure_rate or curve["mean"].median()
    end = 4 * result.age if not result.never_replace else 4 * (curve["mean"] < 1.3 * level).idxmax()
    _curve(ax, curve[curve.index < 1.5 * end])
    ax.axhline(
        result.run_to_failure_rate,
        color="black",
        linestyle="--",
        linewidth=1,
        label="run to failure",
    )
    if not result.never_replace:
        ax.plot(
            result.age, result.cost_rate, "o", color="black", label=f"best age {result.age:.5g}"
        )
    ax.set(xlim=(0, end), ylim=(0, 2 * level))
    return finish(ax, unit_label("Replacement age", result.unit), "Cost per unit of time")


@documented
def plot_overhaul(result: Overhaul, *, ax: Axes | None = None) -> Axes:
    """The cost rate by the age between overhauls.

    Parameters
    ----------
    result : Overhaul
        From `optimal_overhaul`.
    {ax}

    Returns
    -------
    Axes
    """
    expect(result, Overhaul, "the result of rl.optimal_overhaul")
    ax, curve = axes(ax), result.curve
    _curve(ax, curve[curve.index <= 4 * result.age])
    if result.never_overhaul:
        ax.set(xscale="log", yscale="log")
    else:
        best = f"best age {result.age:.5g}"
        ax.plot(result.age, result.cost_rate, "o", color="black", label=best)
        ax.set(xlim=(0, None), ylim=(0, 2.5 * result.cost_rate))
    return finish(ax, unit_label("Age between overhauls", result.unit), "Cost per unit of time")


@documented
def plot_burn_in(result: BurnIn, *, ax: Axes | None = None) -> Axes:
    """Mission reliability, or cost, by burn-in time.

    Parameters
    ----------
    result : BurnIn
        From `optimal_burn_in`.
    {ax}

    Returns
    -------
    Axes
    """
    expect(result, BurnIn, "the result of rl.optimal_burn_in")
    ax, curve = axes(ax), result.curve
    # Far enough to show the objective turn, but not where it runs away.
    end = 4 * result.time or curve.index[len(curve) // 4]
    _curve(ax, curve[curve.index <= end])
    ax.axvline(result.time, color="black", linestyle=":", label=f"best time {result.time:.4g}")
    return finish(
        ax,
        unit_label("Burn-in time", result.unit),
        "Mission reliability" if result.cost is None else "Cost for each unit shipped",
    )


@documented
def plot_forecast(forecast: Forecast, *, prob: float = 0.9, ax: Axes | None = None) -> Axes:
    """The distribution of the count; or, for several horizons, its mean and band over time.

    Parameters
    ----------
    forecast : Forecast
        From `forecast_failures`.
    {band}
    {ax}

    Returns
    -------
    Axes
    """
    expect(forecast, Forecast, "the result of rl.forecast_failures")
    ax = axes(ax)
    low, high = forecast.eti(prob).T
    if "horizon" in forecast.draws.dims:
        horizon, counted = forecast.draws["horizon"].values, str(forecast.draws.name).capitalize()
        (line,) = ax.plot(horizon, forecast.mean(), label=f"mean ({prob:.0%} band)")
        ax.fill_between(horizon, low, high, color=line.get_color(), alpha=0.18, linewidth=0)
        return finish(ax, unit_label("Further time in service", forecast.unit), counted)
    first, last = forecast.eti(0.998)
    edges = np.arange(first, last + 2, max((last - first) // 60, 1)) - 0.5
    counts = forecast.draws.values.ravel()
    ax.hist(
        counts, edges.tolist(), weights=np.full(counts.size, 1 / counts.size), rwidth=0.85, zorder=2
    )
    ax.axvspan(low - 0.5, high + 0.5, color="black", alpha=0.08, label=f"{prob:.0%} interval")
    ax.locator_params(axis="x", integer=True)
    return finish(ax, "Failures", "Probability")
