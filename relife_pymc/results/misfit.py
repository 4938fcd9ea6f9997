"""Does the model plainly miss the data? Tests that are cheap enough to run with every fit.

Under a true model, each unit's cumulative hazard at failure is a standard exponential life. So in
any band of cumulative hazard, and in any cell of the covariates, the failures should equal the
hazard that the units used up there.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from ..families import Family
from ..families.numerics import log_time
from ..kinds.lifetime.censoring import cells
from ..kinds.lifetime.data import LifeData
from ..kinds.recurrent import checks as counting
from ..model import Spec
from ..model.observations import Repairs
from ..model.variables import Values

MISFIT = "The model does not fit the data"

_LEVEL = 0.005  # at most this share of true models is accused, by each test
_LEAST_DEVIANCE = 0.03  # for each failure: with huge data, a trifling error is no plain misfit
_FAILURES_IN_BAND, _MOST_BANDS, _MOST_INSPECTIONS = 4, 8, 16
_CELLS = 200_000  # draws x rows, among which to look for the best fit


@dataclass(frozen=True)
class _Table:
    """Failures seen and expected in each of several places."""

    seen: np.ndarray
    expected: np.ndarray
    place: Callable[[int], str]
    units: np.ndarray | None = None  # where the counts are binomial, not Poisson

    @property
    def deviances(self) -> np.ndarray:
        half = special.kl_div(self.seen, self.expected)
        if self.units is not None:
            half = half + special.kl_div(self.units - self.seen, self.units - self.expected)
        return np.where(self.expected > 1e-9, 2 * half, 0.0)

    @property
    def chance(self) -> float:
        """Of so large a deviance under a true model."""
        freedom, deviance = (self.expected > 1e-9).sum() - 1, self.deviances.sum()
        if freedom < 1 or not deviance > _LEAST_DEVIANCE * self.seen.sum():
            return 1.0
        return float(special.chdtrc(freedom, deviance))


@np.errstate(all="ignore")
def about_misfit(spec: Spec, values: Values) -> list[str]:
    data = spec.observations.distinct
    if data.n_failures < 2 * _FAILURES_IN_BAND:
        return []
    life = spec.life(_best_point(spec, values), spec.training)
    if isinstance(spec.observations, Repairs):
        return _about_repairs(spec, spec.observations, life)
    lives_differ = bool(spec.columns) or data.is_truncated
    worn = _Wear(data, spec.observations.as_seen(life, slice(None)), lives_differ)
    if not np.isfinite(worn.upper).all():
        return []
    if data.counts["exact"] + data.counts["interval"] or data.entry.any():
        # Bands end at a failure, or halfway to the next: whichever is kinder to rounded times.
        tables = [max(map(worn.by_band, (1e-9, 0.5)), key=lambda table: table.chance)]
    else:
        tables = [worn.by_single_look()]
    if spec.needs:
        tables.append(_by_cell(data, spec.needs, *worn.between(0.0, np.inf)))
    others = "other families" + (" or formulas" if spec.needs else "")
    return _worst(tables, f"See rl.plot_probability, and try {others} with rl.compare.")


def _about_repairs(spec: Spec, repairs: Repairs, life: Family) -> list[str]:
    edges = counting.bands(repairs, life, _MOST_BANDS)
    seen, expected = counting.by_band(repairs, life, repairs.position, edges)
    ages = "ages" if repairs.repair == "minimal" else "virtual ages"
    tables = [_Table(seen[0], expected[0], lambda j: _between(ages, *edges[j : j + 2]))]
    by_interval = counting.by_interval(repairs, life)
    if spec.needs:
        tables.append(_by_cell(repairs.distinct, spec.needs, repairs.data.failures, by_interval))
    advice = "See rl.plot_mean_cumulative, and try other families or repairs with rl.compare."
    doubts = _worst(tables, advice)
    is_pooled = any(v.pooled for v in spec.variables)
    if not is_pooled and counting.chance_of_spread(repairs, by_interval) < _LEVEL:
        doubts.append(
            f"{MISFIT}: the systems differ more than chance allows, so its intervals are too "
            "narrow. Fit with groups='system'."
        )
    return doubts


def _worst(tables: list[_Table], advice: str) -> list[str]:
    table = min(tables, key=lambda table: table.chance)
    if not table.chance < _LEVEL:
        return []
    worst = int(table.deviances.argmax())
    seen = round(table.seen[worst])
    there_were = "there was 1 failure" if seen == 1 else f"there were {seen} failures"
    return [
        f"{MISFIT}: {table.place(worst)} {there_were} where it "
        f"expects {table.expected[worst]:.3g} (p = {max(table.chance, 1e-300):.1g} in all). "
        f"{advice}"
    ]


def _by_cell(data: LifeData, columns: list[str], seen: np.ndarray, used: np.ndarray) -> _Table:
    cell = cells(data, columns)

    def place(j: int) -> str:
        own = data.covariates.loc[cell == j, columns]
        shared = [f"{name} = {own[name].iloc[0]}" for name in own if own[name].nunique() == 1]
        return f"at {', '.join(shared)}" if shared else "in one range of the covariates"

    return _Table(np.bincount(cell, seen), np.bincount(cell, used), place)


def _between(ages: str, start: float, end: float) -> str:
    if end == np.inf:
        return f"after {ages.removesuffix('s')} {start:.4g}"
    return f"between {ages} {start:.4g} and {end:.4g}"


def _best_point(spec: Spec, values: Values) -> Values:
    """The likeliest of a few draws and the median, which overfits if there are many variables."""
    draws = len(next(iter(values.values())))
    count = np.clip(_CELLS // max(spec.likelihood.n_rows, 1), 1, 40)
    tried = {k: x[np.linspace(0, draws - 1, count).astype(int)] for k, x in values.items()}
    if spec.size <= 8:
        tried = {k: np.vstack([x, np.median(values[k][::4], axis=0)]) for k, x in tried.items()}
    best = int(spec.likelihood.total(tried).argmax())
    return {name: value[[best]] for name, value in tried.items()}


class _Wear:
    """Each row's cumulative hazard at its entry and at its two bounds."""

    def __init__(self, data: LifeData, life: Family, lives_differ: bool) -> None:
        self.data, self.life, self.lives_differ = data, life, lives_differ
        self.bands = min(data.n_failures // _FAILURES_IN_BAND, _MOST_BANDS)
        self.entry, self.lower, self.upper = (
            np.ravel(life.cumhaz_at(log_time(age)))
            for age in (data.entry, np.maximum(data.lower, data.entry), data.time)
        )
        self.spread = data.failed & (self.upper - self.lower > 1e-9 * self.upper)

    def between(self, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        """By row, failures and hazard used. The model spreads a failure over its interval."""
        exact = self.data.failed & ~self.spread
        seen = (exact & (self.upper > start) & (self.upper <= end)).astype(float)
        used = np.clip(self.lower, start, end) - np.clip(self.entry, start, end)
        low, high = self.lower[self.spread], self.upper[self.spread]
        a, b = np.clip(start, low, high), np.clip(end, low, high)
        whole = -np.expm1(low - high)
        seen[self.spread] = share = np.exp(low - a) * -np.expm1(a - b) / whole
        # Within its interval, a unit is at risk for as long as it has not yet failed.
        used[self.spread] += share - (b - a) * np.exp(low - high) / whole
        return seen * self.data.count, used * self.data.count

    def by_band(self, beyond: float) -> _Table:
        looks = np.unique(np.r_[0.0, self.lower[self.spread], self.upper[self.spread], np.inf])
        # An interval that failures do not share was drawn around one, and is no inspection's.
        is_shared = self.data.n_failures >= 2 * len(np.unique(self.upper[self.spread]))
        if self.data.counts["exact"] or len(looks) > _MOST_INSPECTIONS + 2 or not is_shared:
            failed = self.data.failed
            edges = _edges(self.upper[failed], self.data.count[failed], self.bands, beyond)
        else:
            edges = looks
        seen, used = np.array([np.sum(self.between(*ends), axis=1) for ends in pairwise(edges)]).T
        return _Table(seen, used, lambda band: self._ages(edges[band : band + 2]))

    def by_single_look(self) -> _Table:
        """For units that were each looked at once."""
        count = self.data.count
        edges = _edges(self.upper, count, self.bands, 1e-9)
        band = np.maximum(np.searchsorted(edges, self.upper) - 1, 0)
        seen, expected, units = (
            np.bincount(band, count * x) for x in (self.data.failed, -np.expm1(-self.upper), 1)
        )
        return _Table(
            seen, expected, lambda j: f"among the looks {self._ages(edges[j : j + 2])}", units
        )

    def _ages(self, ends: np.ndarray) -> str:
        if self.lives_differ:
            return "between the B{:.3g} and B{:.3g} lives of the units".format(
                *-100 * np.expm1(-ends)
            )
        return _between("ages", *np.exp(np.ravel(self.life.log_time_for(np.log(ends)))))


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
