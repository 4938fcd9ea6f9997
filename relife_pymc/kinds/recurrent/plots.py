"""Plots of systems that are repaired."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.checks import numbers
from ...core.conditions import At
from ...core.docs import documented
from ...families import Family
from ...families.renewal import failures_and_rate
from ...plots.common import Models, Panel, axes, band, finish, in_words, plain, time_label
from ...results import Estimate
from ..lifetime.plots.overview import LifePlots
from .data import RepairData, as_repair_data
from .intervals import last_of_each
from .trend import mean_cumulative

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 45  # of systems, on an axis
_MOST_DRAWS = 1000


class RepairPlots(LifePlots):
    """Under perfect repair the intervals are lives, which the plots of life curves then draw."""

    def panels(self, at: At) -> dict[str, Panel]:
        return {
            "Failures of each system": partial(plot_events, self.model),
            "Mean cumulative failures": partial(plot_mean_cumulative, self.model, at=at),
            "Rate of failures": partial(plot_rate, self.model, at=at),
            "Duane plot": partial(plot_duane, self.model, at=at),
        }

    def brief_panels(self, compared: Models, at: At) -> list[Panel]:
        return [partial(plot, self.model, at=at) for plot in (plot_mean_cumulative, plot_rate)]


def _log_of(source: RepairData | Estimate) -> RepairData:
    return as_repair_data(source.data if isinstance(source, Estimate) else source)


def _fitted(model: Estimate, at: At) -> tuple[Family, str, RepairData | None]:
    """One system's life, its label, and the data that it should follow."""
    log: RepairData | None = _log_of(model)
    assert log
    frame = model._conditions(model._typical_covariates() if at is None else at).frame
    where = {name: frame[name].iloc[0] for name in model.spec.columns if name in frame}
    life = model.life(where)
    if where and at is not None:
        same = np.all([log.covariates[name] == value for name, value in where.items()], axis=0)
        log = log.subset(same) if same.any() else None
    label = ", ".join(filter(None, [model.family.name, in_words(where)]))
    return life.map(lambda p: p[:: -(-len(p) // _MOST_DRAWS)]), plain(label), log


def _ages(model: Estimate, t: Any) -> np.ndarray:
    if t is None:
        return np.linspace(0.004, 1.05, 150) * model._oldest_age
    return np.sort(np.ravel(numbers("t", t, 0)))


def _with_band(label: str, life: Family, prob: float) -> str:
    return label + (f" ({prob:.0%} band)" if life.batch_shape[0] > 1 else "")


@documented
def plot_events(source: RepairData | Estimate, *, ax: Axes | None = None) -> Axes:
    """Each system's window as a line, with a mark at each failure.

    Parameters
    ----------
    source : RepairData, Fit or MLE
        A log, or a fit to one. Failures that are counted by interval show as their number.
    {ax}

    Returns
    -------
    Axes
    """
    log, ax = _log_of(source), axes(ax)
    closing = last_of_each(log.window)
    opening = np.append(0, closing[:-1] + 1)
    width = 1.0 if log.n_systems <= 100 else 0.3
    ax.hlines(log.system[closing], log.start[opening], log.time[closing], "0.6", linewidth=width)
    ax.plot(log.time[closing], log.system[closing], "|", color="0.4", markersize=6 * width)
    if log.exact.any():
        ax.plot(log.time[log.exact], log.system[log.exact], "x", markersize=5 * width**0.5)
    for i in np.flatnonzero(log.counted)[:500]:
        middle = (log.start[i] + log.time[i]) / 2
        ax.plot([log.start[i], log.time[i]], [log.system[i]] * 2, "|", color="0.4")
        ax.text(middle, log.system[i], f"{log.failures[i]:.0f}", ha="center", va="bottom", size=8)
    if log.n_systems <= _MOST_NAMES:
        size = 10 if log.n_systems <= 20 else 6
        ax.set_yticks(range(log.n_systems), map(plain, log.systems), fontsize=size)
    ax.set(xlim=(0, None), ylim=(log.n_systems - 0.4, -0.6))
    return finish(ax, time_label(log, "Age"), "System")


@documented
def plot_mean_cumulative(
    source: RepairData | Estimate,
    *,
    at: At = None,
    t: Any = None,
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The mean number of failures of a system by age: the data's steps, and a fit's band.

    Parameters
    ----------
    source : RepairData, Fit or MLE
        A log, or a fit to one.
    at : dict, optional
        Covariates. The steps are then of the systems that have them; by default of all systems,
        beside the fit at typical covariates.
    t : array-like, optional
        The ages at which to draw the fit.
    prob : float
        The probability within the band, and the confidence of the steps' dotted limits.
    {ax}

    Returns
    -------
    Axes
    """
    log: RepairData | None = _log_of(source)
    label, ax = time_label(log, "Age"), axes(ax)
    if isinstance(source, Estimate):
        life, name, log = _fitted(source, at)
        t = _ages(source, t)
        band(ax, t, failures_and_rate(life, t)[0], prob, _with_band(name, life, prob))
    if log is not None:
        steps = mean_cumulative(log, prob)
        ages = np.concatenate([[0], steps.index, [log.time.max()]])
        limits = f"{steps.attrs['method']} limits"
        for column, style, text in (
            ("mcf", "-", "data"),
            ("lower", ":", limits),
            ("upper", ":", None),
        ):
            levels = np.append(0.0, steps[column])
            levels = np.append(levels, levels[-1])
            ax.step(ages, levels, style, where="post", color="black", linewidth=1, label=text)
    ax.set(xlim=(0, None), ylim=(0, None))
    return finish(ax, label, "Mean cumulative failures", "upper left")


def plot_rate(
    model: Estimate, *, at: At = None, t: Any = None, prob: float = 0.95, ax: Axes | None = None
) -> Axes:
    """The rate of failures by age, over the data's failures for each unit of time observed.

    Parameters
    ----------
    model : Fit or MLE
        A fit to repair data.
    at, t, prob, ax : optional
        As for `plot_mean_cumulative`.

    Returns
    -------
    Axes
    """
    if not isinstance(model, Estimate):
        raise ValueError(f"this needs a fit to repair data, not {type(model).__name__}")
    life, name, log = _fitted(model, at)
    t, ax = _ages(model, t), axes(ax)
    rates = failures_and_rate(life, t)[1]
    band(ax, t, rates, prob, _with_band(name, life, prob))
    top = np.quantile(np.minimum(rates[:, len(t) // 25 :], 1e100), 0.9, axis=0).max()
    if log is not None and log.n_failures:
        edges, seen = _rate_by_band(log)
        ax.stairs(seen, edges, baseline=None, color="black", linewidth=1, label="data")
        top = max(top, np.nanmedian(seen), np.nanmax(seen[1:], initial=0))
    ax.set(xlim=(0, t[-1]), ylim=(0, 1.2 * top))  # a rate that is infinite at 0 must not set it
    return finish(ax, time_label(model.data, "Age"), "Failures for each unit of time")


def _rate_by_band(log: RepairData) -> tuple[np.ndarray, np.ndarray]:
    bands = int(np.clip(np.sqrt(log.n_failures), 1, 12))
    shares = np.arange(1, bands) / bands
    cuts = np.quantile(log.time, shares, weights=log.failures, method="inverted_cdf")
    edges = np.unique([0.0, *cuts, log.time.max()])
    band_of = np.maximum(np.searchsorted(edges, log.time) - 1, 0)
    at_risk = np.diff([(np.clip(edge, log.start, log.time) - log.start).sum() for edge in edges])
    failures = np.bincount(band_of, log.failures, len(at_risk))
    return edges, failures / np.where(at_risk > 0, at_risk, np.nan)


def plot_duane(
    source: RepairData | Estimate, *, at: At = None, prob: float = 0.95, ax: Axes | None = None
) -> Axes:
    """Cumulative MTBF against age, on log scales, where a power law is straight.

    Its slope is the growth rate, 1 - beta. A fit adds its band, and its instantaneous MTBF.

    Parameters
    ----------
    source : RepairData, Fit or MLE
        A log, or a fit to one.
    at, prob, ax : optional
        As for `plot_mean_cumulative`.

    Returns
    -------
    Axes
    """
    whole = _log_of(source)
    if not (failed := whole.time[(whole.failures > 0) & (whole.time > 0)]).size:
        raise ValueError("this plot needs failures, and the data have none to place")
    log: RepairData | None = whole
    ax = axes(ax)
    if isinstance(source, Estimate):
        life, name, log = _fitted(source, at)
        t = np.geomspace(failed.min() / 1.2, 1.2 * whole.time.max(), 100)
        with np.errstate(all="ignore"):
            failures, rates = failures_and_rate(life, t)
            line = band(ax, t, t / failures, prob, _with_band(name, life, prob))
            now = 1 / np.median(rates, axis=0)
        ax.plot(t, now, "--", color=line.get_color(), label="instantaneous MTBF")
    if log is not None:
        steps = mean_cumulative(log)
        ax.plot(steps.index, steps.index / steps["mcf"], "o", color="black", markersize=3.5)
    ax.set(xscale="log", yscale="log")
    return finish(ax, time_label(whole, "Age"), time_label(whole, "Cumulative MTBF"))
