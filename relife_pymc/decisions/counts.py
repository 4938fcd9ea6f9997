"""Failures up to each horizon, as (draws, horizons) tables: simulated, and expected."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..families import Family
from ..families.cohorts import Cohorts
from ..families.numerics import log_time
from ..families.renewal import failures_and_rate
from ..families.repairs import repair_of

_AT_ONCE = 500_000  # failures that are followed together
_MOST_FAILURES, _MOST_ROUNDS = 2e9, 20_000  # over all draws; of one unit
_TOO_MANY = "too many failures would have to be simulated; use a shorter horizon"


@dataclass
class Counter:
    """`repair` is None if a failed unit is gone. A replacement is a perfect repair."""

    horizons: np.ndarray
    warranty: float
    repair: str | None
    draws: int
    rng: np.random.Generator
    renewals: float = 0.0  # of a typical unit, roughly

    def zeros(self) -> np.ndarray:
        return np.zeros((self.draws, len(self.horizons)))

    def has_formula(self, units: Cohorts) -> bool:
        """Whether `expected_later` serves. It is slow for many lives, rough for many renewals."""
        return self.repair == "perfect" and not units.have_own_effects and self.renewals < 30

    @np.errstate(all="ignore")
    def size_up(self, fleet: list[Cohorts]) -> None:
        """Estimate the failures to simulate from a few draws and rows, and refuse too many."""
        total = 0.0
        for units in fleet if self.repair not in (None, "minimal") else ():
            every = -(-len(units.ages) // 64)
            some = units.take(np.arange(0, len(units.ages), every))
            span = some.spans(self.horizons[-1:], self.warranty)[0]
            life = some.life().map(lambda p: np.atleast_2d(p)[:: -(-self.draws // 100)])
            shares = (np.arange(16) + 0.5)[:, None, None] / 16
            each = span / np.minimum(life.quantile(shares), span).mean(axis=0) - 1  # if renewed
            if self.repair == "kijima1":
                q = repair_of(life)[1]
                each = np.fmax(each, life.cumulative_hazard(q * span) / q)
            if self.repair != "perfect":
                each = np.fmin(each, life.cumulative_hazard(span))
            each = np.where(span * some.count > 0, each, 0.0)
            self.renewals = max(self.renewals, float(np.median(each, axis=0).max()))
            total += self.draws * every * (each @ some.count).mean()
            if total > _MOST_FAILURES or each.max() > _MOST_ROUNDS:
                raise ValueError(_TOO_MANY)

    def count(self, units: Cohorts) -> tuple[np.ndarray, np.ndarray]:
        """The failures of a few rows, and their expectation but for `expected_later`."""
        if self.repair == "minimal":
            return self._poisson(units)
        first, later, expected = self._one_by_one(units)
        if self.repair and not self.has_formula(units):
            # No formula serves, so later failures are averaged over many copies of the systems.
            copies = int(np.clip(1e6 / (1 + first[:, -1].sum() + later[:, -1].sum()), 1, 200))
            if copies > 1:
                expected += self._one_by_one(replace(units, count=units.count * copies))[1] / copies
            else:
                expected += later
        return first + later, expected

    def _poisson(self, units: Cohorts) -> tuple[np.ndarray, np.ndarray]:
        life, expected = units.life(), self.zeros()
        ages = units.under_present_conditions(life, units.ages)
        start = life.cumhaz_at(log_time(ages))
        for j, span in enumerate(units.spans(self.horizons, self.warranty)):
            added = life.cumhaz_at(log_time(ages + span)) - start
            expected[:, j] = np.where(span * units.count > 0, np.maximum(added, 0), 0) @ units.count
        gained = np.nan_to_num(np.diff(expected, prepend=0), nan=np.inf, posinf=np.inf)
        is_huge = gained > 1e15  # beyond NumPy's Poisson, and its spread is lost in rounding
        drawn = np.where(is_huge, gained, self.rng.poisson(np.where(is_huge, 0, gained)))
        return np.cumsum(drawn, axis=1), expected

    def _one_by_one(self, units: Cohorts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """First failures, later ones, and the expectation of the first."""
        life, spans = units.life(), units.spans(self.horizons, self.warranty)
        own, ages = units.until_first_failure(life)
        first, later, expected = self.zeros(), self.zeros(), self.zeros()
        working = np.broadcast_to(units.count, (self.draws, len(units.count)))
        before, begun = np.ones(1), 0 * spans[0]
        for j, span in enumerate(spans):
            alive = np.asarray(own.conditional_reliability(span, ages))
            share = np.fmin(alive / before, 1)
            failed = working - self.rng.binomial(working, share)
            first[:, j], expected[:, j] = failed.sum(axis=1), (1 - alive) @ units.count
            if self.repair:
                period = _Period(units, life, own, ages, begun, span, spans[-1], 1 - share)
                later += self._after(period, failed)
            working, before, begun = working - failed, alive, span
        return np.cumsum(first, axis=1), np.cumsum(later, axis=1), expected

    def _after(self, period: _Period, failed: np.ndarray) -> np.ndarray:
        """The later failures, by period, of the units that first failed in this one."""
        chance = np.ones(1)
        if self.repair == "perfect":  # few may need following: those whose next life is short
            chance = np.asarray(period.life.cdf(period.stop - period.start))
            failed = self.rng.binomial(failed, chance)
        if failed.sum() > _MOST_FAILURES:
            raise ValueError(_TOO_MANY)
        found = self.zeros()
        for cells in _repeated(failed):
            draw, row = np.unravel_index(cells, failed.shape)
            found += self._follow(period, draw, row, chance)
        return found

    def _follow(
        self, period: _Period, draw: np.ndarray, row: np.ndarray, chance: np.ndarray
    ) -> np.ndarray:
        """Simulate each unit's later failures.

        Units were preselected with probability `chance` of failing again, so the first gap is
        drawn conditionally.
        """
        units, rng, found = period.units, self.rng, self.zeros()

        def own(value: np.ndarray) -> np.ndarray:
            return np.broadcast_to(value, (self.draws, len(units.ages)))[draw, row]

        life, virtual = period.life.map(own), own(period.ages)
        so_far = own(units.under_present_conditions(period.life, units.ages))
        begun = virtual + period.start[row]
        gained = -np.log1p(-rng.random(len(row)) * own(period.share))
        at_failure = np.clip(
            _age_after(period.first_life.map(own), begun, gained), begun, virtual + period.end[row]
        )
        run, limit = at_failure - virtual, own(chance)
        for _ in range(_MOST_ROUNDS):
            q = 0.0 if self.repair == "perfect" else repair_of(life)[1]
            virtual = q * (at_failure if self.repair == "kijima2" else so_far + run)
            gained = -np.log1p(-rng.random(len(row)) * limit)
            at_failure = np.maximum(_age_after(life, virtual, gained), virtual)
            run = run + (at_failure - virtual)
            kept = np.flatnonzero((run <= period.stop[row]) & (run < np.inf))
            if not len(kept):
                return found
            draw, row, run, at_failure = draw[kept], row[kept], run[kept], at_failure[kept]
            so_far = so_far[kept]
            life, limit = life.map(lambda value, kept=kept: value[kept]), np.ones(1)  # type: ignore[misc]
            elapsed = run if units.usage is None else run / units.usage[row]
            when = np.searchsorted(self.horizons[:-1], units.delay[row] + elapsed)
            cells = draw * len(self.horizons) + when
            found += np.bincount(cells, minlength=found.size).reshape(found.shape)
        raise ValueError(_TOO_MANY)

    def expected_later(self, units: Cohorts) -> np.ndarray:
        """Under renewal: the failures of replacements, for rows that have one life.

        That is the renewal function of the time left, averaged over the first failure.
        """
        life, spans = units.life(), units.spans(self.horizons, self.warranty)
        found = self.zeros()
        if not spans.max() > 0:
            return found
        table = spans.max() * np.geomspace(1e-4, 1, 400)
        renewals = np.log(failures_and_rate(life, table, renewed=True)[0] + 1e-300)
        cells = int(np.clip(4e6 / (len(renewals) * spans.size), 8, 1000))
        edges = (1 - np.cos(np.linspace(0, np.pi, cells + 1)))[:, None] / 2
        left = 1 - (edges[1:] + edges[:-1]) / 2
        for block in units.blocks(max(100_000 // (len(renewals) * cells), 1)):
            first, ages = block.until_first_failure(life)
            ages, column = (
                np.atleast_2d(ages)[:, None],
                first.map(lambda x: np.atleast_2d(x)[:, None]),
            )
            for j, span in enumerate(block.spans(self.horizons, self.warranty)):
                failing = -np.diff(column.conditional_reliability(edges * span, ages), axis=1)
                place = np.interp(np.log(left * span), np.log(table), np.arange(len(table)))
                below = np.minimum(place.astype(np.intp), len(table) - 2)
                low, high = renewals[:, below], renewals[:, below + 1]
                more = np.exp(low + (place - below) * (high - low))
                found[:, j] += (failing * more).sum(axis=1) @ block.count
        return found


@dataclass(frozen=True)
class _Period:
    """Some rows, between two horizons. Times are counted from now, or from entry into service."""

    units: Cohorts
    life: Family
    first_life: Family
    ages: np.ndarray  # in that
    start: np.ndarray
    end: np.ndarray
    stop: np.ndarray  # the last horizon, or the end of the warranty
    share: np.ndarray  # of the units working at the start, that which fails by the end


def _age_after(life: Family, age: np.ndarray, gained: np.ndarray) -> np.ndarray:
    """The age by which H has gained so much."""
    return np.exp(life.log_time_for(np.log(life.cumhaz_at(log_time(age)) + gained)))


def _repeated(count: np.ndarray) -> Iterator[np.ndarray]:
    """Each cell's flat position as many times as its count, a part at a time."""
    so_far = np.cumsum(count)
    for start in range(0, so_far[-1], _AT_ONCE):
        wanted = np.arange(start, min(start + _AT_ONCE, so_far[-1]))
        yield np.searchsorted(so_far, wanted, "right")
