"""Readings of items that degrade towards a limit."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ...core.arguments import covariate_frame, float_column, same_order, sized, text_among_numbers
from ...core.checks import numbers, plural
from ...core.dataset import Dataset, as_rows
from ...core.frames import plain_column, stacked
from ...core.rows import Where, refuse, row_label
from ..lifetime.data import LifeData

MOST_READINGS = 2000  # of one item
_SURELY = 4.0  # standard errors, by which a trend away from the limit is refused


class DegradationData(Dataset):
    """Readings, rising or falling, of items that fail when their true level reaches `limit`.

    Parameters
    ----------
    time : array-like
        The item's age at each reading.
    value : array-like
        The readings. One that is NaN is left out, with a note.
    item : array-like, optional
        Whose each reading is. With none, the test is destructive: each is of an item of its own.
    limit : float
        The level at which an item has failed.
    covariates : DataFrame or dict of columns, optional
        With a row for each reading, and one value for each item.
    unit : str, optional
        The unit of time.
    lives : LifeData, optional
        Further units of the same design, of which only the failure and running times are known.

    Attributes
    ----------
    items : list
        The items' labels. They are the data's rows, and any `lives` follow them.
    time, value, owner : ndarray
        For each reading, in order of item and time; `owner` is a position among `items`.

    Examples
    --------
    >>> wear = [0, 1.1, 1.9, 0, 1.4, 3.1]
    >>> len(DegradationData([0, 50, 100] * 2, wear, item=list("AAABBB"), limit=10))
    2
    """

    def __init__(
        self,
        time: Any,
        value: Any,
        item: Any = None,
        *,
        limit: float,
        covariates: Any = None,
        unit: str | None = None,
        lives: LifeData | None = None,
    ) -> None:
        same_order(time, value, item, covariates)
        time = float_column("time", time)
        table = covariate_frame(covariates, len(time))
        self._set(
            time, float_column("value", value, len(time)), item, limit, table, unit, row_label
        )
        self._add_lives(lives)

    @classmethod
    def from_parts(cls, *args: Any) -> Self:
        """For readers: the times, values, items, limit, covariates, unit, and the rows' names."""
        data = object.__new__(cls)
        data._set(*args)
        return data

    def _set(
        self,
        time: np.ndarray,
        value: np.ndarray,
        item: Any,
        limit: Any,
        table: pd.DataFrame,
        unit: str | None,
        where: Where,
    ) -> None:
        if np.ndim(limit := numbers("limit", limit)) or not np.isfinite(limit):
            raise ValueError("limit must be one finite number")
        kept = ~np.isnan(value)
        if not kept.any():
            raise ValueError("the data have no readings")
        refuse(
            kept & ~(np.isfinite(time) & (time >= 0)),
            where,
            "the time is missing or negative; times are ages, from 0",
        )
        refuse(np.isinf(value), where, "the reading is infinite")
        labels = (
            pd.Series(np.arange(1, len(time) + 1))
            if item is None
            else plain_column(sized("item", item, len(time)))
        )
        refuse(kept & labels.isna().to_numpy(), where, "the item is missing")
        rows = np.flatnonzero(kept)
        owner, found = pd.factorize(labels.iloc[rows])
        order = np.lexsort([time[rows], owner])
        rows, self.owner, self.items = rows[order], owner[order], found.tolist()
        self.time, self.value, self.limit, self.unit = time[rows], value[rows], float(limit), unit
        self.count = np.ones(len(self.items))
        self.lives: LifeData | None = None
        if np.bincount(self.owner).max() > MOST_READINGS:
            raise ValueError(
                f"an item may have {MOST_READINGS:,} readings at most; average them over longer "
                "periods"
            )
        self.notes = (f"Left out: {plural(int((~kept).sum()), 'empty reading')}.",) * (
            not kept.all()
        )

        def place(reading: int) -> str:
            return where(int(rows[reading]))

        grouped = table.iloc[rows].groupby(self.owner)
        for name, kinds in grouped.nunique().items():
            cause = f"{name!r} changes within this item, and a covariate cannot; leave it out"
            refuse(kinds.to_numpy()[self.owner] > 1, place, cause)
        self.covariates = grouped.first().reindex(range(len(self.items)))
        self.bad_cells = text_among_numbers(table, where)
        if "item" not in self.covariates:
            self.covariates["item"] = self.items
        self._check_limit(place)

    def _check_limit(self, where: Where) -> None:
        start, beyond = self.first_level, "beyond the limit; check the limit, and its sign"
        if start == self.limit:
            raise ValueError(f"the readings start at {start:g}, which is the limit itself")
        if self.trend_score < -_SURELY:
            way = "fall" if self.direction > 0 else "rise"
            raise ValueError(
                f"the readings {way} from {start:.6g}, and so start {beyond}, which is "
                f"{self.limit:g}"
            )
        if not self.is_destructive:
            refuse((self.time == 0) & self.is_beyond, where, f"this item starts {beyond}")

    def _add_lives(self, lives: LifeData | None) -> None:
        if lives is None:
            return
        if not isinstance(lives, LifeData) or lives.profile:
            raise ValueError("lives must be LifeData, of units at a steady stress")
        if lives.unit and self.unit and lives.unit != self.unit:
            raise ValueError(f"the lives are in {lives.unit}, and the readings in {self.unit}")
        self.lives, self.count = lives, np.append(self.count, lives.count)
        self.covariates = stacked([self.covariates, lives.covariates])
        self.doubts += lives.doubts

    @classmethod
    def _joined(cls, parts: Sequence[Self], scales: list[float], keys: list[Any] | None) -> Self:
        if len({part.limit for part in parts}) > 1 or any(part.lives for part in parts):
            raise ValueError("readings can be joined only if they have one limit, and no lives=")
        tables = [x.to_frame().assign(time=k * x.time) for x, k in zip(parts, scales, strict=True)]
        if keys or any(part.is_destructive for part in parts):  # each part's items are its own
            for key, table in zip(keys or range(1, len(parts) + 1), tables, strict=True):
                table["item"] = f"{key}/" + table["item"].astype(str)
        table = stacked(tables)
        time, value, item = (table.pop(name) for name in ("time", "value", "item"))
        return cls(time, value, item, limit=parts[0].limit, covariates=table)

    @cached_property
    def is_destructive(self) -> bool:
        """Whether every item was measured at one time only."""
        return bool((self.time == self.last_times[self.owner]).all())

    @property
    def last_readings(self) -> np.ndarray:
        """The position of each item's last reading."""
        return np.cumsum(np.bincount(self.owner)) - 1

    @property
    def last_times(self) -> np.ndarray:
        """Each item's age at that reading."""
        return self.time[self.last_readings]

    @cached_property
    def first_level(self) -> float:
        """The median of the earliest readings."""
        return float(
            np.median(self.value[self.time <= np.quantile(self.time, 0.02, method="lower")])
        )

    @property
    def direction(self) -> float:
        """1 if the readings rise to the limit, and -1 if they fall."""
        return 1.0 if self.limit > self.first_level else -1.0

    @property
    def is_beyond(self) -> np.ndarray:
        """Whether each reading has reached the limit."""
        return self.direction * (self.value - self.limit) >= 0

    @cached_property
    def exact_start(self) -> float | None:
        """The value that all readings at the age 0 share, as when they are changes from new."""
        first = self.value[self.time == 0]
        is_plain = len(first) > 1 or (len(first) == 1 and first[0] in (0, 1, 100))
        return float(first[0]) if is_plain and np.ptp(first) == 0 else None

    @cached_property
    def trend_score(self) -> float:
        """The trend towards the limit, in standard errors: Spearman's, within items."""
        groups = 0 * self.owner if self.is_destructive else self.owner
        ranks = pd.DataFrame({"time": self.time, "value": self.value}).groupby(groups).rank()
        time, value = (ranks - ranks.groupby(groups).transform("mean")).to_numpy().T
        sums = [np.bincount(groups, x) for x in (time * time, value * value, 1 + 0 * time)]
        variance = (sums[0] * sums[1] / np.maximum(sums[2] - 1, 1)).sum()
        return float(self.direction * (time @ value) / np.sqrt(variance)) if variance else 0.0

    def subset(self, rows: Any) -> Self:
        """Some of the items.

        Parameters
        ----------
        rows : array-like of bool or int
            A mask over the rows of `covariates`, or positions.

        Returns
        -------
        DegradationData
        """
        taken = np.zeros(len(self), bool)
        taken[as_rows(rows)] = True
        items, others = np.flatnonzero(taken[: len(self.items)]), taken[len(self.items) :]
        if not len(items):
            raise ValueError("a subset of degradation data must take one or more measured items")
        part, kept = copy.copy(self), taken[self.owner]
        for cached in ("is_destructive", "first_level", "exact_start", "trend_score"):
            vars(part).pop(cached, None)
        part.time, part.value, part.owner = (
            self.time[kept],
            self.value[kept],
            np.searchsorted(items, self.owner[kept]),
        )
        part.items, part.count = [self.items[i] for i in items], self.count[taken]
        part.covariates = self.covariates[taken].reset_index(drop=True)
        part.lives = self.lives.subset(others) if self.lives and others.any() else None
        return part

    def to_frame(self) -> pd.DataFrame:
        """The readings as a table.

        Returns
        -------
        DataFrame
            Each reading's item, time and value, and its item's covariates.
        """
        items = pd.Series(self.items).iloc[self.owner].to_numpy()
        own = pd.DataFrame({"item": items, "time": self.time, "value": self.value})
        covariates = self.covariates.drop(columns="item").iloc[self.owner].reset_index(drop=True)
        return pd.concat([own, covariates], axis=1)

    def describe(self) -> str:
        """The numbers of items and readings, and the limit.

        Returns
        -------
        str
        """
        text = f"{plural(len(self.time), 'reading')} of {plural(len(self.items), 'item')}"
        text += ", each measured at one time" * self.is_destructive
        text += (
            f", {'rising' if self.direction > 0 else 'falling'} towards the limit {self.limit:g}"
        )
        text += f"; {self.is_beyond[self.last_readings].sum()} ended beyond it"
        if self.lives:
            further = plural(self.lives.n_units, "further unit")
            text += f"; and {further}, of which {self.lives.n_failures} failed"
        return text + (f"; time in {self.unit}" if self.unit else "")
