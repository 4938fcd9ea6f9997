"""Repair data as a model sees them."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd

from ...core.checks import choice, listing
from ...core.dataset import resolution
from ...families import Family
from ...families.numerics import log_time
from ...families.repairs import REPAIRS, Repaired, repair_of, with_repair
from ...model.exposure import Exposure, Strata, by_age
from ...model.formula import require_columns
from ...model.likelihood import Rows
from ...model.observations import Observations
from ...model.priors.defaults import TimeScale
from ...ops import Value
from .data import ARRAYS, RepairData
from .intervals import last_of_each
from .likelihood import CountedRows, IntervalRows, virtual_age

_TYPICAL_Q = 0.5  # for first guesses and default priors
_MOST_LAGS = 100_000_000  # intervals x earlier failures, under Kijima II


class Repairs(Observations):
    leaves_out = "one at-risk interval, up to a failure or to the end of an observation window"

    data: RepairData
    repair: str

    @classmethod
    def family_for(cls, family: type[Family], **options: Any) -> type[Family]:
        repair = choice("repair", options.get("repair", "minimal"), REPAIRS)
        family = family.as_rate()
        return family if repair == "minimal" else with_repair(family, repair)

    def __init__(self, data: RepairData, family: type[Family], columns: list[str]) -> None:
        self.data = data
        require_columns(data.covariates, columns, self.where)  # to name the system, not the row
        super().__init__(data, family, columns)
        self.repair = family.repair if issubclass(family, Repaired) else "minimal"
        self.are_lives = self.repair == "perfect"
        if changing := [name for name in columns if name in data.changing]:
            raise ValueError(
                f"{changing[0]!r} changes within {data.changing[changing[0]]}, "
                "but a covariate must have one value for each system"
            )
        if family.modes:
            raise ValueError("repair data name no failure modes; leave the members unnamed")
        if self.repair != "minimal":
            self._need_whole_histories()

    def _need_whole_histories(self) -> None:
        data = self.data
        is_first = np.append(True, np.diff(data.system) != 0)
        unseen = (data.start != np.where(is_first, 0, np.roll(data.time, 1))) | data.counted
        if unseen.any():
            raise ValueError(
                f"{self.repair} repair needs the age of every failure from new, and "
                f"{self.where(int(unseen.argmax()))} has a late start, a gap in observation or "
                "counts by interval; use minimal repair"
            )

    @property
    def ages(self) -> np.ndarray:
        return self.data.time

    @property
    def options(self) -> dict[str, Any]:
        return {"repair": self.repair}

    @property
    def is_complete(self) -> bool:
        return self.exposure.is_complete

    @cached_property
    def resolution(self) -> float:
        return resolution(self.ages)

    def running_rows(self) -> np.ndarray:
        return self.data.last_rows

    def tells_units_apart(self, column: str) -> bool:
        return bool(self.covariates[column].iloc[self.data.last_rows].is_unique)

    def rows_named_by(self, frame: pd.DataFrame) -> np.ndarray | None:
        rows = self.data.last_rows
        known = self.covariates.iloc[rows]
        for name in frame.columns.intersection(known.columns):
            if known[name].tolist() == self.data.systems:
                places = pd.Index(known[name]).get_indexer(frame[name])
                if (places < 0).any():
                    raise ValueError(
                        f"at= names a {name} that the data lack; give its age in ages="
                    )
                return rows[places]
        return None

    def where(self, row: int) -> str:
        return f"system {listing([self.data.systems[self.data.system[row]]])}"

    def identity(self) -> list[Any]:
        return [getattr(self.data, name) for name in ARRAYS if name != "system"]

    # Virtual ages.

    @cached_property
    def _history(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each interval: its system's failures before it, all failures before it, and then
        the times between failures of all systems in a row."""
        data = self.data
        before = np.cumsum(data.exact) - data.exact
        own = pd.Series(data.exact).groupby(data.system).cumsum().to_numpy() - data.exact
        failures = pd.Series(data.time[data.exact])
        gaps = failures - failures.groupby(data.system[data.exact]).shift(fill_value=0.0)
        return own, before, np.append(gaps, 0.0)

    def _past(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What makes up the virtual age at the start of each interval.

        That is the time run since the last repair, and (rows, lags) times that count with q, q^2...
        """
        start = self.data.start[rows]
        if self.repair == "minimal":
            return start, np.zeros((len(rows), 0))
        own, before, gaps = self._history
        last = np.append(0.0, self.data.time[self.data.exact])[before[rows]] * (own[rows] > 0)
        if self.repair != "kijima2":
            return start - last, last[:, None][:, : int(self.repair == "kijima1")]
        lags = np.arange(own[rows].max(initial=0))
        if len(rows) * len(lags) > _MOST_LAGS:
            raise ValueError("these histories are too long for kijima2 repair; use kijima1")
        earlier = np.where(lags < own[rows, None], before[rows, None] - 1 - lags, -1)
        return start - last, gaps[earlier]

    def _inherited_age(self, q: Value, rows: np.ndarray) -> np.ndarray:
        """The virtual age at the start of these intervals. `q` may have a column for each."""
        parts = []
        for i in range(0, len(rows), 1024):
            own = q if np.shape(q)[-1:] in ((), (1,)) else q[..., i : i + 1024]
            parts.append(virtual_age(own, *self._past(rows[i : i + 1024])))
        full = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        return np.concatenate([part + np.zeros((*full, 1)) for part in parts], axis=-1)

    def virtual_ages(self, life: Family, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At the start and the end of these intervals, whose lives these are."""
        start = self._inherited_age(repair_of(life)[1], rows)
        return start, start + (self.data.time - self.data.start)[rows]

    def present_virtual_ages(self, life: Family, rows: np.ndarray) -> np.ndarray:
        """At the end of these intervals, once any failure there has been repaired."""
        end, (repair, q) = self.virtual_ages(life, rows)[1], repair_of(life)
        repaired = q * (end if repair == "kijima2" else self.data.time[rows])
        return np.where(self.data.exact[rows], repaired, end)

    # What default priors may know.

    @cached_property
    def exposure(self) -> Exposure:
        """Each interval is a life with late entry, at its virtual age under a typical repair."""
        data, entry = self.data, self._inherited_age(_TYPICAL_Q, self.position)
        end = np.maximum(entry + (data.time - data.start), data.exact * self.resolution / 4)
        lower, upper = np.where(data.counted, entry, end), np.where(data.failures, end, np.inf)
        return Exposure(entry, lower, upper, np.maximum(data.failures, 1))

    @cached_property
    def time_scale(self) -> TimeScale:
        scale, data = TimeScale.of(self.exposure), self.data
        if self.repair == "perfect":
            return scale
        if self.repair != "minimal":
            # The virtual ages are only a guess, on which Jeffreys' prior must not rest.
            return replace(scale, log_first=scale.log_last, set_time_share=0.0, entry_slope=0.0)
        rate = max(data.n_failures, 0.5) / (data.time - data.start).sum()
        last_failure = np.zeros(data.n_systems)
        np.maximum.at(last_failure, data.system[data.exact], data.time[data.exact])
        apart = self.exposure.lies_apart(data.time[data.last_rows], last_failure)
        at_set_time = float(np.average(apart, weights=self._weights_by(data.system)))
        return replace(scale, log_cumhaz=scale.log_age + np.log(rate), set_time_share=at_set_time)

    def _weights_by(self, group: np.ndarray) -> np.ndarray:
        """1 for each system or window, or less for one that has hardly run and has not failed."""
        data = self.data
        weights = self.exposure.weight_of_run(np.bincount(group, data.time - data.start))
        return np.where(np.bincount(group, data.failures) > 0, 1.0, weights)

    @cached_property
    def strata(self) -> Strata:
        if self.repair != "minimal":
            return self.exposure.strata()
        # H adds up over a window, so its last interval may stand for all of it.
        data, closing = self.data, last_of_each(self.data.window)
        count, entry = np.zeros((2, len(data)))
        count[closing] = self._weights_by(data.window)[data.window[closing]]
        entry[closing] = data.start[np.append(0, closing[:-1] + 1)]
        stratum = np.zeros(len(data), np.intp)
        stratum[closing] = by_age(data.time[closing], count[closing], 7)
        typical = Strata(data.time, stratum, count, entry)
        typical.capacity = 100 * (data.n_failures + len(closing))  # no count uses a system up
        return typical

    # The likelihood.

    def row_sets(self) -> list[Rows]:
        data, gap = self.data, self.data.time - self.data.start
        found: list[Rows] = []
        if len(i := np.flatnonzero(data.counted)):
            with np.errstate(divide="ignore"):
                ends = log_time(data.start[i]), np.log(data.time[i])
            found.append(CountedRows(i, data.count[i], *ends, data.failures[i]))
        # The rate may be infinite at a virtual age of 0, which a tie could have.
        at_zero = (data.time if self.repair == "minimal" else gap) == 0
        rounded = data.exact & (at_zero | self.rounds_failures)
        ending = np.select([rounded, data.exact, (gap > 0) & ~data.counted], [2, 1, 0], -1)
        # Rows with a like number of earlier failures share a table of them.
        depth = np.sign(data.start)
        if self.repair == "kijima2":
            depth = depth + np.floor(np.log(np.maximum(self._history[0], 1)) / np.log(32))
        for kind, level in product((0, 1, 2), np.unique(depth)):
            if len(i := np.flatnonzero((ending == kind) & (depth == level))):
                run, past = self._past(i)
                is_new = not run.any() and not past.any()
                half = self.resolution / 2 if kind == 2 else 0.0
                rows = IntervalRows(i, data.count[i], run, past, gap[i], is_new, kind > 0, half)
                found.append(rows)
        return found

    def observed(self) -> dict[str, np.ndarray]:
        data = self.data
        life = data.failures if data.counted.any() else data.time - data.start
        about = {name: getattr(data, name) for name in ("system", "start", "time", "count")}
        return {"life": life, "failed": data.failures > 0} | about

    @np.errstate(all="ignore")
    def simulate(
        self,
        life: Family,
        rows: np.ndarray,
        draws: int,
        rng: np.random.Generator,
        censored: bool = True,
    ) -> dict[str, np.ndarray]:
        """Each interval from its real past: the time to its next failure, or else its count."""
        data, (start, end) = self.data, self.virtual_ages(life, rows)
        used = life.cumhaz_at(log_time(start))
        level = np.log(used + rng.standard_exponential((draws, len(rows))))
        gap = np.maximum(np.exp(life.log_time_for(level)) - start, 0)
        if not censored:
            return {"life": gap}
        closing = last_of_each(data.window)[data.window[rows]]
        limit = np.where(data.exact[closing], np.inf, data.time[closing] - data.start[rows])
        if not data.counted.any():
            return {"life": np.minimum(gap, limit), "failed": gap < limit}
        mean = np.fmin(life.cumhaz_at(log_time(end)) - used, 1e15) + np.zeros(gap.shape)
        count = rng.poisson(np.maximum(mean, 0))
        return {"life": count.astype(float), "failed": count > 0}

    # Saving.

    def record(self) -> dict[str, Any]:
        data = self.data
        own = {"systems": pd.Series(data.systems, dtype=object), "changing": data.changing}
        return super().record() | {name: getattr(data, name) for name in ARRAYS} | own

    @classmethod
    def restore(cls, record: dict[str, Any], family: type[Family]) -> Self:
        data = object.__new__(RepairData)
        vars(data).update({name: record[name] for name in (*ARRAYS, "changing", "unit")})
        data.systems, data.exact = record["systems"].tolist(), data.exact.astype(bool)
        data.count, data.bad_cells = np.ones(len(data.time)), {}
        data.covariates = pd.DataFrame(dict(record["covariates"]))
        return cls.around(data, record, family)
