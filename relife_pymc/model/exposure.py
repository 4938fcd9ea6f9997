"""The time that units spent at risk, and a few typical units that stand for all."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Exposure:
    """Time at risk, from which first guesses and default priors take their scales.

    Each row's units came under observation at `entry`, and failed between `lower` and `upper`. For
    units that still run, `upper` is infinite.
    """

    entry: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    count: np.ndarray

    @cached_property
    def failed(self) -> np.ndarray:
        return self.upper < np.inf

    @cached_property
    def exact(self) -> np.ndarray:
        return self.lower == self.upper

    @property
    def left_censored(self) -> np.ndarray:
        return self.failed & (self.lower == 0)

    @cached_property
    def n_failures(self) -> int:
        return int(self.count[self.failed].sum())

    @property
    def is_complete(self) -> bool:
        """Whether every unit was observed from new to a failure at a known age."""
        return bool(self.exact.all() and not self.entry.any())

    @property
    def last_seen(self) -> np.ndarray:
        return np.where(self.failed, self.upper, self.lower)

    @property
    def typical_ages(self) -> np.ndarray:
        """One age for each row: the middle of the interval that it failed in, or its last seen."""
        start = np.maximum(self.lower, self.entry)
        return np.where(self.failed, start / 2 + self.upper / 2, start)

    def strata(self) -> Strata:
        """Two strata of failures and five of survivors, each of like ages."""
        ages, failed, count = self.typical_ages, self.failed, self.count
        stratum = np.zeros(len(ages), np.intp)
        stratum[failed] = by_age(ages[failed], count[failed], 2)
        stratum[~failed] = 2 + by_age(ages[~failed], count[~failed], 5)
        return Strata(ages, stratum, count, self.entry)


class Strata:
    """A few units that stand for all: the mean of each stratum, with its number of units."""

    def __init__(
        self, ages: np.ndarray, stratum: np.ndarray, count: np.ndarray, entry: np.ndarray
    ) -> None:
        at_risk = ages > entry if (ages > entry).any() else ages > 0
        self._stratum, self._weights = stratum, np.where(at_risk, count, 0)
        totals = np.bincount(stratum, self._weights)
        self._kept = totals > 0
        self.count = totals[self._kept]
        self.capacity = float(self.count.sum())  # the failures that would use all units up
        self.log_ages = np.log(self.means(ages))
        self.log_entries = None
        if (self._weights * entry).any():
            shares = np.clip(self.means(entry) / self.means(ages), 1e-30, 1 - 1e-6)
            self.log_entries = self.log_ages + np.log(shares)

    def means(self, values: np.ndarray) -> np.ndarray:
        """Of the last axis, which runs over the distinct rows."""
        sums = np.apply_along_axis(
            lambda x: np.bincount(self._stratum, x * self._weights), -1, values
        )
        return sums[..., self._kept] / self.count


def by_age(ages: np.ndarray, count: np.ndarray, strata: int) -> np.ndarray:
    """Strata that shrink towards the oldest units, on which a steep hazard rests."""
    place = np.unique(-ages, return_inverse=True)[1]
    totals = np.bincount(place, count)
    older = (np.cumsum(totals) - totals)[place]
    return (strata * np.log1p(older) / np.log(2 + count.sum())).astype(np.intp)
