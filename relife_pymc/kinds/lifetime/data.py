"""Life data: for each row, the interval in which its units fail."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ...core.arguments import (
    covariate_frame,
    float_column,
    mode_label,
    same_order,
    sized,
    text_among_numbers,
    unit_counts,
)
from ...core.checks import listing, plural
from ...core.dataset import Dataset, as_rows
from ...core.frames import plain_column, stacked
from ...core.profile import PROFILE, Profile, join_episodes, profile_columns
from ...core.rows import Where, refuse, row_codes, row_label
from ...io.states import CENSORING_TYPES, EXACT, INTERVAL, LEFT, RIGHT, read_states
from .bounds import bounds_from_intervals, bounds_from_times


class LifeData(Dataset):
    """Failure and running times, in any mix of censoring, late entry and counts.

    Columns are matched by position, and messages count rows from 1.

    Parameters
    ----------
    time : array-like
        The age of each row at its failure, or when it was last seen running.
    failed, censored, status : array-like, optional
        At most one of: flags in which 1 is a failure; flags in which 1 is still running; words
        such as F, S and Left. With none, every time is a failure.
    states : dict, optional
        What other values of the state mean, as in ``{2: "failed", "OK": "running"}``.
    count : array-like, optional
        The number of units in each row.
    entry : array-like, optional
        The age at which each row came under observation.
    covariates : DataFrame or dict of columns, optional
        What a formula or ``groups=`` may use.
    mode : array-like, optional
        The cause of each failure, or None where it is unknown.
    unit : str, optional
        The unit of time, for reports and plots.
    truncated_at : float or array-like, optional
        Right truncation: only the units that failed by this age are known of. It is one age, or
        one for each row, with inf or NaN for a row that is not truncated.
    profile : Profile or list of Profile, optional
        Covariates that change with age, as in a step-stress test: one history, or one for each row.

    Attributes
    ----------
    lower, upper : ndarray
        The interval in which each row's units fail.
    notes : tuple of str
        How a file was read.
    reading : DataFrame or None
        Each of its columns, with the role that it got and its first values.
    doubts : tuple of Doubt
        The reader's warnings.

    See Also
    --------
    LifeData.from_intervals : Failures known only to lie between two ages.
    LifeData.from_episodes : A row for each span over which a unit's covariates were steady.
    read_life_data : The same from a file or a DataFrame.

    Examples
    --------
    >>> LifeData([80, 210, 500], failed=[1, 1, 0], count=[1, 2, 40]).n_failures
    3
    """

    lower: np.ndarray  # 0 for a left-censored row
    upper: np.ndarray  # inf for a right-censored row; equal to lower for an exact one
    entry: np.ndarray
    truncated_at: np.ndarray  # inf where a failure at any age would have been recorded
    mode: np.ndarray | None
    warranty: float = np.inf  # the age at which running units were lost from sight, if by that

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
        truncated_at: Any = None,
        profile: Profile | Sequence[Profile] | None = None,
    ) -> None:
        same_order(time, failed, censored, status, count, entry, covariates, mode, truncated_at)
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
        self._truncate(truncated_at)
        self._add_profile(profile)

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
        truncated_at: Any = None,
        profile: Profile | Sequence[Profile] | None = None,
    ) -> Self:
        """Units that failed in (lower, upper].

        Parameters
        ----------
        lower, upper : array-like
            Equal bounds are an exact failure, a lower bound of 0 or NaN is left censoring, and
            an upper bound of inf or NaN is a running unit.
        status : array-like, optional
            Words that decide the rows that give only one time.
        count, entry, covariates, mode, unit, truncated_at, profile : optional
            As for `LifeData`.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> LifeData.from_intervals([0, 24, 48], [24, 48, None], count=[1, 3, 40]).n_failures
        4
        """
        same_order(lower, upper, status, count, entry, covariates, mode, truncated_at)
        lower = float_column("lower", lower)
        upper = float_column("upper", upper, len(lower))
        if status is not None:
            status = read_states(sized("status", status, len(lower)), "status", None, row_label)
        bounds = bounds_from_intervals(lower, upper, status)
        data = cls.from_bounds(*bounds, count, entry, covariates, mode, unit)
        data._truncate(truncated_at)
        data._add_profile(profile)
        return data

    @classmethod
    def from_episodes(
        cls,
        ids: Any,
        start: Any,
        stop: Any,
        failed: Any,
        *,
        covariates: Any = None,
        mode: Any = None,
        unit: str | None = None,
    ) -> Self:
        """Units whose covariates changed, from a row for each span over which they were steady.

        Parameters
        ----------
        ids : array-like
            The unit of each episode.
        start, stop : array-like
            The unit's ages at the episode's ends. A unit's episodes must join, with no gap or
            overlap. If the first starts after 0, the unit entered late.
        failed : array-like
            Flags in which 1 is a failure at `stop`.
        covariates : DataFrame or dict of columns, optional
            Their values during each episode.
        mode, unit : optional
            As for `LifeData`.

        Returns
        -------
        LifeData
            With a row, and a `Profile`, for each unit.

        Examples
        --------
        >>> load = {"load": [1, 2, 1]}
        >>> spans = [0, 5, 0], [5, 9, 12]
        >>> len(LifeData.from_episodes([7, 7, 8], *spans, [0, 1, 0], covariates=load))
        2
        """
        same_order(ids, start, stop, failed, covariates, mode)
        start = float_column("start", start)
        size = len(start)
        kinds = read_states(sized("failed", failed, size), "failed", EXACT, row_label)
        refuse(kinds > RIGHT, row_label, "an episode ends in a failure, or in none")
        units = join_episodes(
            plain_column(sized("ids", ids, size)),
            start,
            float_column("stop", stop, size),
            kinds == EXACT,
            covariate_frame(covariates, size),
        )
        return cls(
            units.time,
            kinds[units.last] == EXACT,
            entry=units.entry,
            covariates=units.covariates,
            mode=None if mode is None else np.array(sized("mode", mode, size), object)[units.last],
            unit=unit,
            profile=units.profiles,
        )

    @classmethod
    def from_bounds(cls, *args: Any, **kwargs: Any) -> Self:
        """For readers: bounds that are already in the form of the attributes."""
        data = object.__new__(cls)
        data._set(*args, **kwargs)
        return data

    @classmethod
    def _joined(cls, parts: Sequence[Self], scales: list[float], keys: list[Any] | None) -> Self:
        pairs = list(zip(parts, scales, strict=True))
        if len({part.warranty * scale for part, scale in pairs}) > 1:
            raise ValueError(
                "data whose returns were recorded for different warranties cannot be joined"
            )
        if len({PROFILE in part.covariates for part in parts}) > 1:
            raise ValueError("only some parts have a profile; give the others one of a single step")
        lower, upper, entry, limit = (
            np.concatenate([getattr(part, name) * scale for part, scale in pairs])
            for name in ("lower", "upper", "entry", "truncated_at")
        )
        table, modes = stacked([part.covariates for part in parts]), None
        if PROFILE in table:
            table[PROFILE] = [
                Profile.from_parts(p.until * scale, p.values.items(), p.known_from * scale)
                for part, scale in pairs
                for p in part.covariates[PROFILE]
            ]
        if any(part.mode is not None for part in parts):
            modes = np.concatenate([[""] * len(x) if x.mode is None else x.mode for x in parts])
        count = np.concatenate([part.count for part in parts])
        data = cls.from_bounds(lower, upper, count, entry, table, modes)
        data._truncate(limit)
        data.warranty = parts[0].warranty * scales[0]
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
        count = np.broadcast_to(1.0, n) if count is None else unit_counts(count, n, where)
        refuse(
            (upper == 0) & (count > 0),
            where,
            "a failure at time 0 has no likelihood; enter it as left-censored at the time of the "
            "first check (from_intervals with lower=0, or the state Left)",
        )
        if (upper == 0).any():  # no units failed at 0; as a running row, it has a likelihood
            upper = np.where(upper == 0, np.inf, upper)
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
        self.bad_cells = text_among_numbers(self.covariates, where)
        for array in (lower, upper, count, entry):
            array.flags.writeable = False  # a fit keeps its data
        self.truncated_at = np.broadcast_to(np.inf, n)

    def _truncate(self, ages: Any, where: Where = row_label) -> None:
        if ages is None:
            return
        ages = float_column("truncated_at", ages, len(self))
        ages = np.where(np.isnan(ages) | (self.count == 0), np.inf, ages)
        refuse(
            ~self.failed & (ages < np.inf),
            where,
            "a running unit cannot be right-truncated, since only failures would be known of; "
            "if the survivors are counted, leave out truncated_at",
        )
        refuse(self.time > ages, where, "the failure is after its truncated_at")
        self.truncated_at = ages

    def _add_profile(self, given: Any) -> None:
        if given is None:
            return
        columns = profile_columns(given, len(self))
        if both := [name for name in columns if name in self.covariates]:
            raise ValueError(f"{listing(both)} is given both as a covariate and in the profile")
        ends = np.array([profile.until[-1] for profile in columns[PROFILE]])
        refuse(self.time > ends, row_label, "the time is after the end of the row's profile")
        self.covariates = pd.concat([self.covariates, columns], axis=1)

    @property
    def profile(self) -> list[Profile] | None:
        """Each row's history of stress, if it has one. `covariates` has only its first step."""
        return self.covariates[PROFILE].tolist() if PROFILE in self.covariates else None

    @property
    def is_truncated(self) -> bool:
        """Whether any row is right-truncated."""
        return bool((self.truncated_at < np.inf).any())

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
        return {kind: int(total) for kind, total in zip(CENSORING_TYPES, totals, strict=True)}

    @property
    def n_units(self) -> int:
        """The number of units, failed or running."""
        return sum(self.counts.values())

    @property
    def n_failures(self) -> int:
        """Exact, left-censored and interval-censored units."""
        return self.n_units - self.counts["right"]

    def subset(self, rows: Any) -> Self:
        """Some of the rows.

        Parameters
        ----------
        rows : array-like of bool or int
            A mask, or positions counted from 0.

        Returns
        -------
        LifeData
            With the same unit, notes and doubts.
        """
        rows = as_rows(rows)
        part = copy.copy(self)
        for cached in ("kind", "counts"):
            vars(part).pop(cached, None)
        for name in ("lower", "upper", "entry", "count", "truncated_at"):
            setattr(part, name, getattr(self, name)[rows])
        part.mode = None if self.mode is None else self.mode[rows]
        part.covariates = self.covariates.iloc[rows].reset_index(drop=True)
        return part

    def distinct(self, columns: Sequence[str] = ()) -> tuple[Self, np.ndarray]:
        """Merge equal rows into counts.

        Parameters
        ----------
        columns : sequence of str
            The covariates in which rows must agree, as well as in their times and modes.

        Returns
        -------
        merged : LifeData
        places : ndarray of int
            For each row its position in `merged`, or -1 if it has no units.
        """
        # One signed time identifies an exact or a right-censored row, which saves two passes.
        keys = [np.where(self.failed, self.upper, -self.lower)]
        if ((self.lower != self.upper) & self.failed).any():
            keys.append(self.lower)
        keys += [self.covariates[name] for name in columns]
        if columns and PROFILE in self.covariates:
            keys.append(self.covariates[PROFILE])
        if self.entry.any():
            keys.append(self.entry)
        if self.is_truncated:
            keys.append(self.truncated_at)
        if self.mode is not None:
            keys.append(self.mode)
        codes, size = row_codes(keys)
        totals = np.bincount(codes, self.count, size)
        first = np.empty(size, np.intp)
        first[codes] = np.arange(len(self))
        kept = totals > 0
        if size == len(self) and kept.all():
            return self, codes
        merged = self.subset(first[kept])
        merged.count = totals[kept]
        if kept.all():
            return merged, codes
        return merged, np.where(kept, np.cumsum(kept) - 1, -1)[codes]

    def _time_on_test(self, beta: float, unit: float) -> tuple[float, bool]:
        if self.counts["left"] + self.counts["interval"] or self.is_truncated or self.profile:
            raise ValueError(
                "the total time on test needs exact failure times at a steady stress, and no "
                "truncation; for these data use rl.mle(...).bounds()"
            )
        total = self.count @ ((self.time / unit) ** beta - (self.entry / unit) ** beta)
        failures, running = (
            self.time[(self.count > 0) & rows] for rows in (self.failed, ~self.failed)
        )
        return float(total), bool(len(failures) and np.isin(running, failures).all())

    def to_frame(self) -> pd.DataFrame:
        """The data as a table.

        Returns
        -------
        DataFrame
            Lower, upper, kind, count, entry, the mode if there is one, and the covariates.
        """
        columns = {
            "lower": self.lower,
            "upper": self.upper,
            "kind": np.array(CENSORING_TYPES)[self.kind],
        }
        columns |= {"count": self.count.astype(np.int64), "entry": self.entry}
        if self.is_truncated:
            columns["truncated_at"] = self.truncated_at
        if self.mode is not None:
            columns["mode"] = self.mode
        return pd.concat([pd.DataFrame(columns), self.covariates], axis=1)

    def describe(self) -> str:
        """The counts by kind.

        Returns
        -------
        str
            One line, which is also the first of the report.
        """
        c = self.counts
        text = (
            f"{plural(self.n_units, 'unit')} in {plural(len(self), 'row')}: "
            f"{plural(c['exact'], 'exact failure')}, "
            f"{c['right']} right-censored, {c['left']} left-censored, "
            f"{c['interval']} interval-censored"
        )
        if self.entry.any():
            text += f"; {self.count[self.entry > 0].sum():.0f} entered late"
        if self.is_truncated:
            text += f"; {self.count[self.truncated_at < np.inf].sum():.0f} right-truncated"
        if PROFILE in self.covariates:
            text += f"; {self.covariates[PROFILE].nunique()} profile(s) of stress"
        return text + (f"; time in {self.unit}" if self.unit else "")

    def _report(self) -> list[str | pd.DataFrame]:
        lines: list[str | pd.DataFrame] = [self.describe()]
        if self.mode is not None:
            totals = pd.Series(self.count[self.failed]).groupby(self.mode[self.failed]).sum()
            shown = (f"{mode or 'unknown'} {n:.0f}" for mode, n in totals.head(12).items())
            lines.append(f"Failure modes: {', '.join(shown)}")
        return [*lines, *self._about()]


def as_life_data(data: Any) -> LifeData:
    if isinstance(data, Dataset) and not isinstance(data, LifeData):
        raise ValueError(
            "this is for units that fail once; for systems that are repaired, see "
            "rl.mean_cumulative, rl.plot_mean_cumulative and rl.plot_duane; for readings of "
            "degradation, rl.fit and rl.plot_degradation"
        )
    if not isinstance(data, LifeData):
        raise ValueError(
            f"data must be LifeData, not {type(data).__name__}; make it with "
            "LifeData(time, failed=...) or read_life_data(file or DataFrame)"
        )
    return data
