"""Failures against the cumulative hazard that a model gives the units, band by band."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ...families import Family
from ...families.numerics import log_time
from ...results.misfit import FAILURES_IN_BAND, MOST_BANDS, FailureTable, between_ages
from .data import LifeData

_MOST_INSPECTIONS = 16


class CoxSnellResiduals:
    """Each row's cumulative hazard at its entry and at its two bounds."""

    def __init__(self, data: LifeData, life: Family, lives_differ: bool) -> None:
        self.data, self.life, self.lives_differ = data, life, lives_differ
        self.bands = min(data.n_failures // FAILURES_IN_BAND, MOST_BANDS)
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

    def by_band(self, beyond: float) -> FailureTable:
        looks = np.unique(np.r_[0.0, self.lower[self.spread], self.upper[self.spread], np.inf])
        # An interval that failures do not share was drawn around one, and is no inspection's.
        is_shared = self.data.n_failures >= 2 * len(np.unique(self.upper[self.spread]))
        if self.data.counts["exact"] or len(looks) > _MOST_INSPECTIONS + 2 or not is_shared:
            failed = self.data.failed
            edges = _edges(self.upper[failed], self.data.count[failed], self.bands, beyond)
        else:
            edges = looks
        seen, used = np.array([np.sum(self.between(*ends), axis=1) for ends in pairwise(edges)]).T
        return FailureTable(seen, used, lambda band: self._ages(edges[band : band + 2]))

    def by_single_look(self) -> FailureTable:
        """For units that were each looked at once."""
        count = self.data.count
        edges = _edges(self.upper, count, self.bands, 1e-9)
        band = np.maximum(np.searchsorted(edges, self.upper) - 1, 0)
        seen, expected, units = (
            np.bincount(band, count * x) for x in (self.data.failed, -np.expm1(-self.upper), 1)
        )
        return FailureTable(
            seen, expected, lambda j: f"among the looks {self._ages(edges[j : j + 2])}", units
        )

    def _ages(self, ends: np.ndarray) -> str:
        if self.lives_differ:
            return "between the B{:.3g} and B{:.3g} lives of the units".format(
                *-100 * np.expm1(-ends)
            )
        return between_ages("ages", *np.exp(np.ravel(self.life.log_time_for(np.log(ends)))))


def _edges(cumhaz: np.ndarray, count: np.ndarray, bands: int, beyond: float) -> np.ndarray:
    """Bands of failures that narrow towards both ends, and one for the time after the last."""
    cumhaz, place = np.unique(cumhaz, return_inverse=True)
    so_far = np.cumsum(np.bincount(place, count))
    even = np.arange(1, bands) / bands
    shares = (even + (1 - np.cos(np.pi * even)) / 2) / 2
    last = np.unique(np.searchsorted(so_far, shares * so_far[-1]))
    last = last[last < len(cumhaz) - 1]
    gaps = np.diff(cumhaz, append=2 * cumhaz[-1] - cumhaz[max(len(cumhaz) - 2, 0)])
    ends = cumhaz + beyond * gaps
    return np.concatenate([[0.0], ends[last], [ends[-1], np.inf]])
