"""What every kind of observation provides."""

from __future__ import annotations

from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from ...data.lifedata import row_label
from ...families import Family
from ..defaults import TimeScale
from ..formula import require_columns
from ..likelihood import Rows


class TypicalUnits:
    """A few units that stand for all: the mean of each stratum, with its number of units."""

    def __init__(
        self, ages: np.ndarray, stratum: np.ndarray, count: np.ndarray, entry: np.ndarray
    ) -> None:
        watched = ages > entry if (ages > entry).any() else ages > 0
        self._stratum, self._weights = stratum, np.where(watched, count, 0)
        totals = np.bincount(stratum, self._weights)
        self._kept = totals > 0
        self.count = totals[self._kept]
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


class Observations:
    """A data set as a model sees it. Equal rows are merged, and the likelihood runs over those.

    Its data extend `LifeData`, whose rows the checks and plots read as stretches of time at risk.
    """

    kind: ClassVar[str]  # its name in a saved fit
    data_class: ClassVar[type]

    def __init__(self, data: Any, family: type[Family], columns: list[str]) -> None:
        require_columns(data.covariates, columns)
        self.data, self.family, self.columns = data, family, columns
        # For each row of the data its place among the distinct ones, or -1 if it has no units.
        self.distinct, self.position = data.distinct(columns)

    @property
    def covariates(self) -> pd.DataFrame:
        return self.distinct.covariates

    @property
    def count(self) -> np.ndarray:
        return self.distinct.count

    def where(self, row: int) -> str:
        """A distinct row, as the user would find it."""
        return row_label(int(np.argmax(self.position == row)))

    @property
    def names_modes(self) -> bool:
        """Whether the data tell the family's failure modes apart."""
        return False

    @cached_property
    def time_scale(self) -> TimeScale:
        """Where lives lie, for default priors and first guesses."""
        raise NotImplementedError

    def strata(self) -> tuple[np.ndarray, np.ndarray]:
        """The age that each distinct row has reached, and a few strata of rows of like age."""
        raise NotImplementedError

    @cached_property
    def typical_units(self) -> TypicalUnits:
        return TypicalUnits(*self.strata(), self.count, self.distinct.entry)

    def row_sets(self) -> list[Rows]:
        """The distinct rows, sorted by the formula that they need."""
        raise NotImplementedError

    def observed(self) -> dict[str, np.ndarray]:
        """By row of the data: `life`, the number that is replicated, and what describes it."""
        raise NotImplementedError

    def simulate(
        self,
        life: Family,
        rows: np.ndarray,
        draws: int,
        rng: np.random.Generator,
        censored: bool = True,
    ) -> dict[str, np.ndarray]:
        """Replicates of `observed`, (draws, rows), for one unit of each of these distinct rows."""
        raise NotImplementedError

    def record(self) -> dict[str, Any]:
        """All that restores it: JSON, in which arrays and pandas columns may stand."""
        return {"kind": self.kind, "columns": self.columns}

    @classmethod
    def restore(cls, record: dict[str, Any], family: type[Family]) -> Self:
        raise NotImplementedError
