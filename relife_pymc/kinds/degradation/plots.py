"""Readings, fitted paths, the limit and the life distribution; and one item's futures."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.checks import listing, positive, quoted
from ...core.conditions import At
from ...core.docs import documented
from ...core.rows import row_codes
from ...plots.common import Panel, axes, band, finish, in_words, plain, time_label
from ..plots import Plots
from .data import DegradationData
from .family import taken_apart
from .results import DegradationEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ITEMS, _MOST_CONDITIONS, _DRAWS = 200, 8, 400


class DegradationPlots(Plots):
    model: DegradationEstimate

    def panels(self, at: At) -> dict[str, Panel]:
        return {
            "Readings and paths": partial(plot_degradation, self.model, at=at),
            **super().panels(at),
        }

    def brief_panels(self, compared: Any, at: At) -> list[Panel]:
        return [partial(plot_degradation, self.model, at=at), super().brief_panels(compared, at)[0]]


@documented
def plot_degradation(
    source: DegradationEstimate | DegradationData,
    *,
    item: Any = None,
    at: At = None,
    prob: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """The readings, the fitted paths, the limit, and the distribution of life along it.

    Parameters
    ----------
    source : Fit, MLE or DegradationData
        Bare data show only their readings and the limit.
    item : label or (times, values), optional
        Draw this item's fan of futures instead: one of the data's, or a new one's readings.
    at : dict, optional
        Conditions to draw beside the tested ones, such as those of use; or a new item's.
    prob : float
        The share of the items that a band holds, or the probability within the fan.
    {ax}

    Returns
    -------
    Axes
    """
    prob, is_fitted = positive("prob", prob, 1), isinstance(source, DegradationEstimate)
    data = source.data if isinstance(source, DegradationEstimate) else source
    if not isinstance(data, DegradationData) or (item is not None and not is_fitted):
        raise ValueError(
            "this plot needs a fit to DegradationData, or for the readings alone the data"
        )
    ax = axes(ax)
    limit = data.limit
    if not isinstance(source, DegradationEstimate):
        _readings(ax, data, np.arange(len(data.items)), "C0")
    else:
        limit = source.spec.fixed["limit"]
        with np.errstate(all="ignore"):
            _population(ax, source, at, prob) if item is None else _fan(ax, source, item, at, prob)
    ax.axhline(limit, color="firebrick", linewidth=1, label=f"limit {limit:g}")
    return finish(
        ax, time_label(data), "Reading", "lower right" if data.direction > 0 else "lower left"
    )


def _readings(ax: Any, data: DegradationData, items: np.ndarray, color: str) -> None:
    for item in items[:: -(-len(items) // _MOST_ITEMS)] if len(items) else ():
        own = data.owner == item
        ax.plot(
            data.time[own],
            data.value[own],
            ".-",
            color=color,
            markersize=3,
            linewidth=0.5,
            alpha=0.6,
        )


def _population(ax: Any, fit: DegradationEstimate, at: At, prob: float) -> None:
    data, needs = fit._histories.data, fit.spec.needs
    table = data.covariates.iloc[: len(data.items)]
    cell = row_codes([table[name] for name in needs])[0] if needs else np.zeros(len(table), int)
    curves = [
        (table[needs].iloc[np.argmax(cell == k)].to_dict(), np.flatnonzero(cell == k))
        for k in range(cell.max() + 1)
    ]
    if len(curves) > _MOST_CONDITIONS:
        curves = [(fit._typical_covariates(), np.arange(len(table)))]
    asked = [] if at is None else fit._conditions(at).frame.to_dict("records")
    curves += [(where, np.zeros(0, int)) for where in asked if where not in [x for x, _ in curves]]
    lives = [fit.life(where).map(lambda p: p[:: max(len(p) // _DRAWS, 1)]) for where, _ in curves]
    ends = [np.median(life.b_life(97)) for life in lives]
    # The longest life that is asked for, or else the shortest, sets the axis.
    end = ends[-1] if asked else min(ends)
    end = 1.1 * max(data.time.max(), end if np.isfinite(end) else 0)
    is_wide = end > 30 * data.time.max()
    t = (
        np.geomspace(data.time[data.time > 0].min() / 2, end, 200)
        if is_wide
        else np.linspace(0, end, 200)
    )
    rng, limit = np.random.default_rng(0), fit.spec.fixed["limit"]
    for k, ((where, items), life) in enumerate(zip(curves, lives, strict=True)):
        own, shift = taken_apart(
            life.map(lambda p: np.repeat(p, -(-10 * _DRAWS // len(p)), axis=0))
        )
        size, log_age = own.batch_shape, np.log(t + 1e-300) - shift
        sd = np.sqrt(
            own.params["start_sd"] ** 2 + own.params["wander"] ** 2 * np.exp(log_age - own.centre)
        )
        levels = own.trend.level(
            log_age - np.log(own.inner_lives()[0].rvs(size, rng))
        ) + sd * rng.standard_normal(size)
        label = plain(in_words(where)) or f"median item, and {100 * prob:g}% of items"
        band(ax, t, own.trend.as_reading(levels), prob, label, color=f"C{k}")
        _readings(ax, data, items, f"C{k}")
        density = np.mean(life.pdf(t), axis=0) * (t if is_wide else 1)
        if np.mean(life.cdf(end)) > 0.05:
            _along_the_limit(
                ax, t, density, data, limit, f"C{k}", "life distribution" if not k else None
            )
    if is_wide:
        ax.set_xscale("log", nonpositive="mask")
    _frame(ax, data, data.value, limit, t)


def _fan(ax: Any, fit: DegradationEstimate, item: Any, at: At, prob: float) -> None:
    is_new = isinstance(item, tuple)
    data, matrices = fit._measured(item if is_new else None, at)
    if not is_new and item not in data.items:
        raise ValueError(f"there is no item {quoted(item)}; there are {listing(data.items)}")
    items, rng = np.array([0 if is_new else data.items.index(item)]), np.random.default_rng(0)
    ((_, state),) = fit._states(data, matrices, items, rng)
    left, limit = state.passage().draw(rng)[:, 0], fit.spec.fixed["limit"]
    now = float(state.age[0])
    further = np.clip(
        1.2 * np.quantile(left, 0.95, method="lower"), now / 10, 100 * data.time.max()
    )
    t = np.linspace(now, now + further, 120)
    steps = np.sqrt(state.wander * np.diff(t, prepend=now)) * rng.standard_normal(
        (len(left), len(t))
    )
    futures = state.trend.as_reading(state.level_at(t) + steps.cumsum(axis=1))
    ax.plot(t, futures[:: len(futures) // 25].T, color="C0", linewidth=0.4, alpha=0.4)
    band(ax, t, futures, prob, f"futures: median and {100 * prob:g}%", color="C0")
    _readings(ax, data, items, "black")
    heights, edges = np.histogram(now + left[left > 1e-250], t[::3])
    _along_the_limit(
        ax,
        (edges[1:] + edges[:-1]) / 2,
        heights,
        fit._histories.data,
        limit,
        "C1",
        "time of crossing",
    )
    ax.set_title(plain("A new item" if is_new else f"Item {item}"))
    _frame(ax, fit._histories.data, data.value[data.owner == items[0]], limit, np.array([0, t[-1]]))


def _along_the_limit(
    ax: Any,
    t: np.ndarray,
    density: np.ndarray,
    data: DegradationData,
    limit: float,
    color: str,
    label: str | None,
) -> None:
    if (top := np.nanmax(density[1:])) > 0:
        height = 0.25 * (limit - data.first_level) * np.minimum(density / top, 1)
        ax.fill_between(
            t,
            limit,
            limit + height,
            facecolor="none",
            edgecolor=color,
            hatch="////",
            linewidth=0.8,
            label=label,
        )


def _frame(ax: Any, data: DegradationData, values: np.ndarray, limit: float, t: np.ndarray) -> None:
    way = limit - data.first_level
    shown = [values.min(), values.max(), data.first_level, limit + 0.3 * way]
    ax.set(xlim=(t[0], t[-1]), ylim=(min(shown) - abs(way) / 30, max(shown) + abs(way) / 30))
