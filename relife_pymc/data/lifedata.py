"""Life data: for each row, the interval in which its units fail."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from .._checks import listing
from .._display import Report
from .arguments import covariate_frame, float_column, mode_label, same_order, sized
from .bounds import bounds_from_intervals, bounds_from_times
from .rows import Where, refuse, row_codes, row_label
from .states import EXACT, INTERVAL, KINDS, LEFT, RIGHT, read_states


class LifeData(Report):
    """Failure and running times, in any mix of censoring, late entry and counts.

    Give at most one of `failed` (1 is a failure), `censored` (1 is still running) and `status`
    (words such as F, S, Left); with none, every time is a failure. `states` says what other
    values mean. `count` is the number of units in a row, `entry` the age at which they came
    under observation, and `mode` the cause of a failure where it is known.

    Messages count rows from 1.

    >>> LifeData([80, 210, 500], failed=[1, 1, 0], count=[1, 2, 40]).n_failures
    3
    """

    lower: np.ndarray  # 0 for a left-censored row
    upper: np.ndarray  # inf for a right-censored row; equal to lower for an exact one
    entry: np.ndarray
    count: np.ndarray
    mode: np.ndarray | None
    covariates: pd.DataFrame
    unit: str | None
    source: str | None = None
    notes: tuple[str, ...] = ()

    def __init__(
        self,
        time: Any,
        failed: Any = None,
        *,
        censored: Any = None,
        status: Any = None,
        states: Mapping[Any, str] | None = None,
        count: Any = None,
        entry: Any = None,
        covariates: Any = None,
        mode: Any = None,
        unit: str | None = None,
    ) -> None:
        same_order(time, failed, censored, status, count, entry, covariates, mode)
        time = float_column("time", time)
        options = {
            "failed": (failed, EXACT),
            "censored": (censored, RIGHT),
            "status": (status, None),
        }
        given = [name for name, (values, _) in options.items() if values is not None]
        if len(given) > 1:
            raise ValueError(f"give one of failed=, censored= and status=, not {listing(given)}")
        kinds = np.full(len(time), EXACT, np.int8)
        for name in given:
            values, one_means = options[name]
            kinds = read_states(sized(name, values, len(time)), name, one_means, row_label, states)
        self._set(*bounds_from_times(time, kinds), count, entry, covariates, mode, unit)

    @classmethod
    def from_intervals(
        cls,
        lower: Any,
        upper: Any,
        *,
        status: Any = None,
        count: Any = None,
        entry: Any = None,
        covariates: Any = None,
        mode: Any = None,
        unit: str | None = None,
    ) -> Self:
        """Units that failed in (lower, upper].

        Equal bounds are an exact failure, a lower bound of 0 or NaN is left censoring, and an
        upper bound of inf or NaN is a running unit. `status` decides rows that give one time.
        """
        same_order(lower, upper, status, count, entry, covariates, mode)
        lower = float_column("lower", lower)
        upper = float_column("upper", upper, len(lower))
        if status is not None:
            status = read_states(sized("status", status, len(lower)), "status", None, row_label)
        bounds = bounds_from_intervals(lower, upper, status)
        return cls.from_bounds(*bounds, count, entry, covariates, mode, unit)

    @classmethod
    def from_bounds(cls, *args: Any, **kwargs: Any) -> Self:
        """For readers: bounds that are already in the form of the attributes."""
        data = object.__new__(cls)
        data._set(*args, **kwargs)
        return data

    def _set(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        count: Any = None,
        entry: Any = None,
        covariates: Any = None,
        mode: Any = None,
        unit: str | None = None,
        where: Where = row_label,
    ) -> None:
        n = len(lower)
        if n == 0:
            raise ValueError("the data have no rows")
        refuse((lower < 0) | (upper < 0), where, "a time is negative; times are ages, from 0")
        refuse(lower == np.inf, where, "a time is infinite; give a running unit its last known age")
        refuse(lower > upper, where, "the lower bound is above the upper; are they swapped?")
        refuse(
            upper == 0,
            where,
            "a failure at time 0 has no likelihood; enter it as left-censored at the time of the "
            "first check (from_intervals with lower=0, or the state Left)",
        )
        if count is None:
            count = np.broadcast_to(1.0, n)
        else:
            count = float_column("count", count, n)
            whole = (count >= 0) & np.isfinite(count) & (count == np.floor(count))
            refuse(~whole, where, "count must be a whole number of units, 0 or more")
            if not count.any():
                raise ValueError("every count is 0, so the data hold no units")
        if entry is None:
            entry = np.broadcast_to(0.0, n)
        else:
            entry = float_column("entry", entry, n)
            refuse(
                ~(entry >= 0), where, "entry is missing or negative; use 0 for a unit seen from new"
            )
            late = np.where((lower == 0) & (upper < np.inf), entry >= upper, entry > lower)
            refuse(late, where, "entry is after the row's time; both are ages, counted from new")
        if mode is not None:
            mode = pd.Series(sized("mode", mode, n), dtype=object)
            known = mode.notna().to_numpy() & (upper < np.inf)
            mode = np.array([mode_label(m) if k else "" for m, k in zip(mode, known, strict=True)])
        self.lower, self.upper, self.count, self.entry = lower, upper, count, entry
        self.mode, self.unit = mode, unit
        self.covariates = covariate_frame(covariates, n)
        for array in (lower, upper, count, entry):
            array.flags.writeable = False  # a fit keeps its data

    def __len__(self) -> int:
        return len(self.lower)

    @cached_property
    def kind(self) -> np.ndarray:
        """For each row 0 (exact), 1 (right-censored), 2 (left-censored) or 3 (interval)."""
        cases = [self.lower == self.upper, self.upper == np.inf, self.lower == 0]
        return np.select(cases, np.array([EXACT, RIGHT, LEFT], np.int8), np.int8(INTERVAL))

    @property
    def failed(self) -> np.ndarray:
        """Whether each row's units have failed, at a known time or not."""
        return self.upper < np.inf

    @property
    def time(self) -> np.ndarray:
        """The age at which each row was last looked at."""
        return np.where(self.failed, self.upper, self.lower)

    @cached_property
    def counts(self) -> dict[str, int]:
        """The number of units of each kind."""
        totals = np.bincount(self.kind, self.count, minlength=4)
        return {kind: int(total) for kind, total in zip(KINDS, totals, strict=True)}

    @property
    def n_units(self) -> int:
        return sum(self.counts.values())

    @property
    def n_failures(self) -> int:
        """Exact, left-censored and interval-censored units."""
        return self.n_units - self.counts["right"]

    def subset(self, rows: Any) -> Self:
        """The rows chosen by a mask or by positions."""
        rows = np.asarray(rows)
        if rows.ndim != 1 or rows.dtype.kind not in "biu":
            raise ValueError(
                "subset takes a mask, such as data.covariates['site'] == 'North', or positions"
            )
        part = copy.copy(self)
        for cached in ("kind", "counts"):
            vars(part).pop(cached, None)
        for name in ("lower", "upper", "entry", "count"):
            setattr(part, name, getattr(self, name)[rows])
        part.mode = None if self.mode is None else self.mode[rows]
        part.covariates = self.covariates.iloc[rows].reset_index(drop=True)
        return part

    def distinct(self, columns: Sequence[str] = ()) -> tuple[Self, np.ndarray]:
        """Equal rows merged into counts, and for each row its place there (-1 if it is empty).

        Rows are equal if their times, their modes and the covariates in `columns` are.
        """
        # One signed time identifies an exact or a right-censored row, which saves two passes.
        keys = [np.where(self.failed, self.upper, -self.lower)]
        keys += [self.lower] if ((self.lower != self.upper) & self.failed).any() else []
        keys += [self.covariates[name] for name in columns]
        keys += [self.entry] if self.entry.any() else []
        keys += [] if self.mode is None else [self.mode]
        codes, size = row_codes(keys)
        totals = np.bincount(codes, self.count, size)
        first = np.empty(size, np.intp)
        first[codes] = np.arange(len(self))
        kept = totals > 0
        if size == len(self) and kept.all():
            return self, codes
        merged = self.subset(first[kept])
        merged.count = totals[kept]
        return merged, codes if kept.all() else np.where(kept, np.cumsum(kept) - 1, -1)[codes]

    def to_frame(self) -> pd.DataFrame:
        """One row for each row of the data, with the covariates last."""
        columns = {"lower": self.lower, "upper": self.upper, "kind": np.array(KINDS)[self.kind]}
        columns |= {"count": self.count.astype(np.int64), "entry": self.entry}
        columns |= {} if self.mode is None else {"mode": self.mode}
        return pd.concat([pd.DataFrame(columns), self.covariates], axis=1)

    def describe(self) -> str:
        """The counts by kind, in one line."""
        c = self.counts
        text = (
            f"{self.n_units} units in {len(self)} rows: {c['exact']} exact failures, "
            f"{c['right']} right-censored, {c['left']} left-censored, "
            f"{c['interval']} interval-censored"
        )
        if self.entry.any():
            text += f"; {self.count[self.entry > 0].sum():.0f} entered late"
        return text + (f"; time in {self.unit}" if self.unit else "")

    def _report(self) -> list[str | pd.DataFrame]:
        lines: list[str | pd.DataFrame] = [self.describe()]
        if self.mode is not None:
            totals = pd.Series(self.count[self.failed]).groupby(self.mode[self.failed]).sum()
            shown = (f"{mode or 'unknown'} {n:.0f}" for mode, n in totals.head(12).items())
            lines.append(f"Failure modes: {', '.join(shown)}")
        if len(self.covariates.columns):
            words = dict.fromkeys("iuf", "number") | {"M": "date"}
            dtypes = self.covariates.dtypes.items()
            kinds = (f"{name} ({words.get(dtype.kind, 'category')})" for name, dtype in dtypes)
            lines.append(f"Covariates: {', '.join(kinds)}")
        return [*lines, *self.notes, *([f"Source: {self.source}"] if self.source else [])]


def as_life_data(data: Any) -> LifeData:
    if not isinstance(data, LifeData):
        raise ValueError(
            f"data must be LifeData, not {type(data).__name__}; make it with "
            "LifeData(time, failed=...) or read_life_data(file or DataFrame)"
        )
    return data
