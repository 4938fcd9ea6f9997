"""What every kind of data set has: covariates, a unit of time, and notes on how it was read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .display import Report
from .profile import PROFILE


class Doubt(NamedTuple):
    """Another way to read a table, and the arguments that settle it.

    It is void for a model that uses all of `columns` as covariates. With none it is never void.
    """

    text: str
    columns: tuple[str, ...] = ()


class BadCell(NamedTuple):
    """A cell of a covariate, which matters only to a model that uses that covariate."""

    fact: str  # where it is, and what it holds
    consequence: str

    def __str__(self) -> str:
        return self.fact + self.consequence


class Dataset(Report):
    """A data set of any kind, with a row for each observation or group of like ones."""

    count: np.ndarray  # the weight of each row
    covariates: pd.DataFrame
    unit: str | None = None
    source: str | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    reading: pd.DataFrame | None = None  # of a file: each column, its role and its first values
    bad_cells: Mapping[str, BadCell] = MappingProxyType({})  # by covariate

    def __len__(self) -> int:
        return len(self.count)

    @property
    def n_units(self) -> int:
        """The number of units."""
        return int(self.count.sum())

    @property
    def n_failures(self) -> int | None:
        """The number of failures; None if these data are not of failures."""
        return None

    def subset(self, rows: Any) -> Self:
        raise NotImplementedError

    @classmethod
    def _joined(cls, parts: Sequence[Self], scales: list[float], keys: list[Any] | None) -> Self:
        """For `concat`: the rows of all the parts, with their times multiplied by `scales`."""
        raise ValueError(f"{cls.__name__} cannot be joined")

    def _time_on_test(self, beta: float, unit: float) -> tuple[float, bool]:
        """The sum of (age / unit)^beta over all running, and whether failures ended the test."""
        raise ValueError(f"{type(self).__name__} has no total time on test")

    def describe(self) -> str:
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        raise NotImplementedError

    def _report(self) -> list[str | pd.DataFrame]:
        return [self.describe(), *self._about()]

    def doubts_for(self, used_columns: Iterable[str], categories: Iterable[str] = ()) -> list[str]:
        """What a model of these data should warn about.

        Parameters
        ----------
        used_columns : iterable of str
            The covariates that the model uses.
        categories : iterable of str
            Those of them that are meant to be categories, where text among numbers is no fault.

        Returns
        -------
        list of str
            The doubts that using those columns does not settle, then any bad cells in them.
        """
        used = {used_columns} if isinstance(used_columns, str) else set(used_columns)
        standing = [text for text, columns in self.doubts if not columns or set(columns) - used]
        numeric = used - set(categories)
        return standing + [str(cell) for name, cell in self.bad_cells.items() if name in numeric]

    def _about(self) -> list[str | pd.DataFrame]:
        """The last lines of a report."""
        lines: list[str | pd.DataFrame] = []
        if self.reading is not None:
            lines.append(self.reading)
            if self.reading["role"].str.startswith("covariate").any():
                lines.append("A covariate is not used unless a model names it.")
        elif len(self.covariates.columns):
            dtypes = self.covariates.dtypes.drop(PROFILE, errors="ignore").items()
            kinds = (f"{name} ({sort_of(dtype)})" for name, dtype in dtypes)
            lines.append(f"Covariates: {', '.join(kinds)}; not used unless a model names them")
        # The table has the roles; the note that lists them in a line is for a fit to print.
        lines += [x for x in self.notes if self.reading is None or not x.startswith("Columns")]
        lines += [f"Warning: {doubt.text}" for doubt in self.doubts]
        if self.source:
            lines.append(f"Source: {self.source}")
        return lines


def sort_of(dtype: Any) -> str:
    """How a model would take a covariate of this type."""
    return (dict.fromkeys("iuf", "number") | {"M": "date"}).get(dtype.kind, "category")


def as_rows(rows: Any) -> np.ndarray:
    """The argument of `subset`."""
    rows = np.asarray(rows)
    if rows.ndim != 1 or rows.dtype.kind not in "biu":
        raise ValueError(
            "subset takes a mask, such as data.covariates['site'] == 'North', or positions"
        )
    return rows


def resolution(times: np.ndarray) -> float:
    """The step to which times were rounded: the longest that divides them all.

    For times that are not rounded, it is a thousandth of the least gap between two.
    """
    times = np.unique(np.append(times, 0.0))
    finest = min(1e-7 * times[-1], times[1] / 10)
    gaps = np.diff(times)
    gap = gaps[gaps > finest].min()
    some = times[:: max(len(times) // 200, 1)]
    steps = gap / np.arange(1, 1001)
    multiples = some / steps[:, None]
    divides = (np.abs(multiples - multiples.round()) < 1e-3).all(axis=1)
    return float(max(steps[divides.argmax() if divides.any() else -1], finest))
