"""The time that units spent at risk, and a few typical units that stand for all."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

_NEAR, _NEAREST = 0.15, 0.001  # of the usual gap between a failure and a stop; in log age


def ramp(x: Any, start: float, end: float) -> Any:
    """From 0 at `start` to 1 at `end`. Default priors use it in place of a jump."""
    return np.clip((x - start) / (end - start), 0.0, 1.0)


@dataclass(frozen=True)
class Exposure:
    """Time at risk, from which first guesses and default priors take their scales.

    Each row's units came under observation at `entry`, and failed between `lower` and `upper`. For
    units that still run, `upper` is infinite. All that follows varies smoothly with those ages, and
    gives no weight to what says nothing.
    """

    entry: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    count: np.ndarray
    upper_weight: Any = 1.0  # 0 where `upper` is so far out that the units count as survivors

    @cached_property
    def _failure_weight(self) -> np.ndarray:
        return (self.upper < np.inf) * np.asarray(self.upper_weight, float)

    @cached_property
    def failed(self) -> np.ndarray:
        return self._failure_weight > 0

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
    def weighted_failures(self) -> float:
        return float(self._failure_weight @ self.count)

    @property
    def is_complete(self) -> bool:
        """Whether every unit was observed from new to a failure at a known age."""
        return bool(self.exact.all() and not self.entry.any())

    @cached_property
    def last_seen(self) -> np.ndarray:
        share = self._failure_weight
        return (1 - share) * self.lower + share * np.where(self.failed, self.upper, 0.0)

    @cached_property
    def typical_ages(self) -> np.ndarray:
        """One age for each row: the middle of the interval that it failed in, or its last seen."""
        start = np.maximum(self.lower, self.entry)
        return start / 2 + np.maximum(self.last_seen, start) / 2

    @cached_property
    def weights(self) -> np.ndarray:
        """Each row's units, of which a survivor counts for less if it has hardly run."""
        run, share = self.typical_ages - self.entry, self._failure_weight
        return self.count * (share + (1 - share) * self.weight_of_run(run))

    @property
    def says_something(self) -> np.ndarray:
        """False for the rows of survivors that have hardly run at all."""
        return self.weights > 1e-4 * self.count

    def weight_of_run(self, run: np.ndarray) -> np.ndarray:
        """1 from a third of the time that a failure typically ran, and the square below that."""
        every = self.typical_ages - self.entry
        usual = every.max()
        if (own := self.failed & (every > 0)).any():
            weights = (self.count * self._failure_weight)[own]
            usual = np.exp(np.average(np.log(every[own]), weights=weights))
        return ramp(run, 0, usual / 3 or 1.0) ** 2

    @property
    def at_set_time(self) -> np.ndarray:
        """For each row, how far it was stopped at a set time, and not at some failure."""
        found = self.left_censored * self._failure_weight
        stopped = self._failure_weight < 1
        ages = np.maximum(self.lower, self.entry)[stopped]
        order = np.flatnonzero(self.failed)[np.argsort(self.upper[self.failed])]
        ends = np.pad([self.lower[order], self.upper[order]], [(0, 0), (1, 1)])
        place = np.searchsorted(ends[1, 1:-1], ages)
        # A failure in an interval is at the stop only if both its ends are.
        before, after = (self.lies_apart(ages, ends[:, i]).max(axis=0) for i in (place, place + 1))
        found[stopped] += (1 - self._failure_weight[stopped]) * np.minimum(before, after)
        return found

    @np.errstate(all="ignore")
    def lies_apart(self, stops: np.ndarray, failures: np.ndarray) -> np.ndarray:
        """0 for a stop at the failure, and 1 for one that is clearly before or after it.

        The gap in log age is measured by that which is usual between the last failure and a stop.
        """
        count, logs = self.count[self.failed], np.log(self.last_seen[self.failed])
        usual = count @ (logs.max() - logs) / count.sum() ** 2 if count.sum() > 1 else 1.0
        # Among very many failures, any stop is close to one by chance.
        nearest = _NEAREST * 100 / max(count.sum(), 100)
        gap = np.log(stops / failures) / max(_NEAR * usual, nearest)
        return np.nan_to_num(-np.expm1(-(gap**2)), nan=1.0)

    def strata(self) -> Strata:
        """Two strata of failures and five of survivors, each of like ages."""
        ages, failed, count = self.typical_ages, self.failed, self.weights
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
