"""Does the model plainly miss the data? A test that is cheap enough to run with every fit.

Under a true model, each unit's cumulative hazard at failure is a standard exponential life. So in
any band of cumulative hazard, the failures should equal the hazard that the units used up there.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import special

from ..families import Family
from ..families.numerics import log_time
from ..model import Spec
from ..model.variables import Values

_LEVEL = 0.005  # at most this share of true models is accused
_LEAST_DEVIANCE = 0.03  # for each failure: with huge data, a trifling error is no plain misfit
_FAILURES_IN_BAND, _MOST_BANDS = 4, 8
_CELLS = 200_000  # draws x rows, among which to look for the best fit


@np.errstate(all="ignore")
def about_misfit(spec: Spec, values: Values) -> list[str]:
    data = spec.observations.distinct
    bands = min(data.n_failures // _FAILURES_IN_BAND, _MOST_BANDS)
    if bands < 2:
        return []
    life = spec.life(_best_point(spec, values), spec.training)
    entry, lower, upper = (
        np.ravel(life.cumhaz_at(log_time(age)))
        for age in (data.entry, np.maximum(data.lower, data.entry), data.time)
    )
    if not np.isfinite(upper).all():
        return []
    # Bands end at a failure, or halfway to the next: whichever is kinder to rounded times.
    tables = []
    for beyond in (1e-9, 0.5):
        edges = _edges(upper[data.failed], data.count[data.failed], bands, beyond)
        seen, expected = _by_band(entry, lower, upper, data.failed, data.count, edges)
        deviances = 2 * (special.xlogy(seen, seen / expected) - seen + expected)
        tables.append((edges, seen, expected, deviances))
    edges, seen, expected, deviances = min(tables, key=lambda table: np.nansum(table[-1]))
    used = expected > 1e-9
    deviance, freedom = deviances[used].sum(), used.sum() - 1
    if freedom < 1 or deviance < _LEAST_DEVIANCE * data.n_failures:
        return []
    if not (chance := special.chdtrc(freedom, deviance)) < _LEVEL:
        return []
    worst = int(np.argmax(np.where(used, deviances, 0)))
    return [
        f"{MISFIT}: {_place(spec, life, edges, worst)} there were {seen[worst]:.0f} failures where "
        f"it expects {expected[worst]:.3g} (p = {max(chance, 1e-300):.1g} over all ages). "
        "See rl.plot_probability, and try other families with rl.compare."
    ]


MISFIT = "The model does not fit the data"


def _best_point(spec: Spec, values: Values) -> Values:
    """The likeliest of the median and a few draws; between two peaks the median fits badly."""
    draws = len(next(iter(values.values())))
    some = np.linspace(0, draws - 1, min(40, _CELLS // max(spec.likelihood.n_rows, 1))).astype(int)
    tried = {k: np.vstack([np.median(x[::4], axis=0), x[some]]) for k, x in values.items()}
    best = int(spec.likelihood.total(tried).argmax()) if len(some) else 0
    return {name: value[[best]] for name, value in tried.items()}


def _edges(worn: np.ndarray, count: np.ndarray, bands: int, beyond: float) -> np.ndarray:
    """Bands of failures that narrow towards both ends, and one for the time after the last."""
    worn, place = np.unique(worn, return_inverse=True)
    so_far = np.cumsum(np.bincount(place, count))
    even = np.arange(1, bands) / bands
    shares = (even + (1 - np.cos(np.pi * even)) / 2) / 2
    last = np.unique(np.searchsorted(so_far, shares * so_far[-1]))
    last = last[last < len(worn) - 1]
    gaps = np.diff(worn, append=2 * worn[-1] - worn[max(len(worn) - 2, 0)])
    ends = worn + beyond * gaps
    return np.concatenate([[0.0], ends[last], [ends[-1], np.inf]])


def _by_band(
    entry: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    failed: np.ndarray,
    count: np.ndarray,
    edges: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Failures and hazard used. A failure within an interval is spread over it by the model."""
    spread = failed & (upper - lower > 1e-9 * upper)
    exact = failed & ~spread
    seen = np.histogram(upper[exact], edges, weights=count[exact])[0].astype(float)
    expected = np.zeros(len(seen))
    low, high, units = lower[spread], upper[spread], count[spread]
    for band, (start, end) in enumerate(pairwise(edges)):
        expected[band] = count @ (np.clip(lower, start, end) - np.clip(entry, start, end))
        # Within an interval, a unit is at risk for as long as it has not yet failed.
        a, b = np.clip(start, low, high), np.clip(end, low, high)
        whole = -np.expm1(low - high)
        share = np.exp(low - a) * -np.expm1(a - b) / whole
        seen[band] += units @ share
        expected[band] += units @ (share - (b - a) * np.exp(low - high) / whole)
    return seen, expected


def _place(spec: Spec, life: Family, edges: np.ndarray, band: int) -> str:
    ends = edges[band : band + 2]
    if spec.columns:
        shares = -100 * np.expm1(-ends)
        return "between the B{:.3g} and B{:.3g} lives of the units".format(*shares)
    start, end = np.exp(np.ravel(life.log_time_for(np.log(ends))))
    return f"between ages {start:.4g} and {end:.4g}" if end < np.inf else f"after age {start:.4g}"
