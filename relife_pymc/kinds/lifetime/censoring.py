"""The censoring scheme: when each unit would have been inspected, and when it would be stopped.

Data show that only in part, since a failure ends the observation. The rest is taken from like
units.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np

from ...core.checks import ReliabilityWarning
from ...core.design_cells import covariate_cells
from ...io.states import EXACT, INTERVAL, LEFT, RIGHT
from .data import LifeData
from .nonparametric import empirical_reliability


class CensoringScheme:
    """Units with the same covariates in `columns`, a test cell, are taken to be observed alike."""

    def __init__(self, data: LifeData, columns: Sequence[str]) -> None:
        self.data = data
        self.cell = covariate_cells(data.covariates, columns, data.n_units)
        parts = [data.subset(self.cell == i) for i in range(self.cell.max() + 1)]
        # Where every unit failed, a cell shows nothing of when it would have been stopped.
        everyone = _Plan(data)
        self.plans = [everyone if cell.failed.all() else _Plan(cell) for cell in parts]

    def stops(self, rows: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
        """(draws, rows) ages at which observation ends: a survivor's own, and else a likely one."""
        stops = np.tile(self.data.time[rows], (draws, 1))
        for i in np.unique(self.cell[rows]):
            own = (self.cell[rows] == i) & self.data.failed[rows]
            stops[:, own] = self.plans[i].later_stops(stops[:, own], rng)
        return stops

    def bounds(
        self, rows: np.ndarray, ages: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `lower` and `upper` that would be recorded, had these rows failed at `ages`."""
        lower, upper = np.empty((2, *ages.shape))
        for i in np.unique(self.cell[rows]):
            own = self.cell[rows] == i
            units = self.data.subset(rows[own])
            lower[:, own], upper[:, own] = self.plans[i].inspections_around(units, ages[:, own])
        stops = self.stops(rows, len(ages), rng)
        failed = (ages <= stops) & (ages < np.inf)
        return np.where(failed, lower, stops), np.where(failed, np.minimum(upper, stops), np.inf)


class _Plan:
    """The stops and inspections of one cell."""

    def __init__(self, data: LifeData) -> None:
        counts = data.counts
        others = counts["exact"] + counts["interval"]
        first_looks = np.unique(data.upper[data.kind == LEFT])
        self.one_shot = not others or (len(first_looks) > 2 and counts["left"] > 3 * others)
        self.inspected = counts["interval"] + counts["left"] > counts["exact"]

        # The reverse Kaplan-Meier. A failure found at a stop is no sign of a later one.
        last = np.where(data.failed, np.nextafter(data.time, 0), data.time)
        entry = np.minimum(data.entry, last)
        ended = LifeData(np.maximum(last, 1e-300), ~data.failed, count=data.count, entry=entry)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ReliabilityWarning)  # they would be about the stops
            steps = empirical_reliability(ended)
        # Beyond the last survivor, a test runs until all have failed; inspections just end.
        ends = len(steps) and data.kind[data.time.argmax()] != EXACT
        self.stop_ages = np.append(steps["time"], data.time.max() if ends else np.inf)
        # On the cumulative-hazard scale, where a step to 0 is a finite but certain stop.
        still = np.append(1.0, steps["reliability"])
        with np.errstate(invalid="ignore"):
            self.used = np.append(0.0, np.cumsum(-np.log(np.fmax(still[1:] / still[:-1], 1e-30))))

        found = np.isin(data.kind, (LEFT, INTERVAL))
        self.grid = np.unique([0.0, *data.lower[found], *data.upper[found], np.inf])
        spans = np.diff(np.searchsorted(self.grid, [data.lower[found], data.upper[found]]), axis=0)
        self.shared_grid = bool((spans == 1).all())
        self.usual_gap = np.median((data.upper - data.lower)[found]) if found.any() else np.inf

    def later_stops(self, ages: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Random stops, for units known to have been observed up to these ages."""
        if self.one_shot:
            return ages
        so_far = self.used[np.searchsorted(self.stop_ages[:-1], ages)]
        level = so_far + rng.standard_exponential(ages.shape)
        return self.stop_ages[np.searchsorted(self.used, level) - 1]

    @np.errstate(invalid="ignore")
    def inspections_around(
        self, units: LifeData, ages: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The looks before and after each age; both that age, for a unit observed all the time."""
        if self.one_shot:
            seen = units.kind == EXACT
            return np.where(seen, ages, 0.0), np.where(seen, ages, units.time)
        # A unit's own rhythm, counted from its last look.
        gap = np.where(units.kind == RIGHT, self.usual_gap, units.upper - units.lower)
        after = units.time + gap * np.ceil((ages - units.time) / gap)
        before = np.maximum(after - gap, 0.0)
        if self.shared_grid:
            place = np.maximum(np.searchsorted(self.grid, ages), 1)
            known = self.grid[place] < np.inf
            before = np.where(known, self.grid[place - 1], np.maximum(before, self.grid[-2]))
            after = np.where(known, self.grid[place], after)
        inspected = np.where(units.kind == RIGHT, self.inspected, units.kind != EXACT)
        # A left-censored unit among exact ones was missed only up to its first look.
        if not self.inspected:
            inspected = inspected & ((units.kind != LEFT) | (ages <= units.upper))
        return np.where(inspected, before, ages), np.where(inspected, after, ages)
