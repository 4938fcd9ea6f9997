"""What every kind of observation provides."""

from __future__ import annotations

from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from ...core.dataset import Dataset, Doubt, resolution
from ...core.profile import PROFILE, Steps
from ...core.rows import Where, row_label
from ...families import Family
from ...families.repairs import Repaired
from ...kinds.lifetime.data import LifeData
from ..formula import require_columns
from ..likelihood import Rows
from ..priors.defaults import TimeScale, typical_ages


class Strata:
    """A few units that stand for all: the mean of each stratum, with its number of units."""

    def __init__(
        self, ages: np.ndarray, stratum: np.ndarray, count: np.ndarray, entry: np.ndarray
    ) -> None:
        watched = ages > entry if (ages > entry).any() else ages > 0
        self._stratum, self._weights = stratum, np.where(watched, count, 0)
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


class CovariateSettings(NamedTuple):
    """The covariates' values on which formulas are trained, and the units that met each."""

    covariates: pd.DataFrame
    units: np.ndarray
    where: Where


def by_age(ages: np.ndarray, count: np.ndarray, strata: int) -> np.ndarray:
    """Strata that shrink towards the oldest units, on which a steep hazard rests."""
    place = np.unique(-ages, return_inverse=True)[1]
    totals = np.bincount(place, count)
    older = (np.cumsum(totals) - totals)[place]
    return (strata * np.log1p(older) / np.log(2 + count.sum())).astype(np.intp)


class Observations:
    """A data set as a model sees it. Equal rows are merged, and the likelihood runs over those.

    `distinct` has them as stretches of time at risk, for first guesses and default priors.
    """

    kind: ClassVar[str]  # its name in a saved fit
    data_class: ClassVar[type]
    leaves_out: ClassVar[str] = "one unit"  # what LOO does
    distinct: LifeData
    rounds_failures = False  # an exact time stands for an interval as wide as the data's resolution

    @classmethod
    def family_for(cls, family: type[Family], repair: str | None) -> type[Family]:
        """The family that is fitted when this one is asked for."""
        if repair is not None or issubclass(family, Repaired):
            raise ValueError("a kind of repair needs RepairData; see rl.read_repair_data")
        return family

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

    @cached_property
    def settings(self) -> CovariateSettings:
        """The distinct rows, or each of their steps. A step that no unit reached counts half."""
        if PROFILE not in self.covariates or not self.columns:
            return CovariateSettings(self.covariates, self.count, self.where)
        steps = Steps.of(self.covariates)
        count = np.where(steps.start <= self.ages[steps.row], self.count[steps.row], 0.5)
        return CovariateSettings(steps.covariates, count, lambda i: self.where(int(steps.row[i])))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "settings"}

    @cached_property
    def resolution(self) -> float:
        """The step to which the data's times were rounded."""
        return resolution(self.ages)

    @property
    def ages(self) -> np.ndarray:
        """The age that each distinct row reached."""
        return self.distinct.time

    @property
    def are_lives(self) -> bool:
        """Whether `distinct` shows the family's life as it is, so that a plot may draw it."""
        return True

    def as_seen(self, life: Family, rows: Any) -> Family:
        """The life of such units of these distinct rows as could be in the data."""
        return life

    def identity(self) -> list[Any]:
        """Columns, by row of the data, that are equal if two likelihoods may be compared."""
        raise NotImplementedError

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
        ages, failed, count = typical_ages(self.distinct), self.distinct.failed, self.count
        stratum = np.zeros(len(ages), np.intp)
        stratum[failed] = by_age(ages[failed], count[failed], 2)
        stratum[~failed] = 2 + by_age(ages[~failed], count[~failed], 5)
        return ages, stratum

    @cached_property
    def typical_units(self) -> Strata:
        return Strata(*self.strata(), self.count, self.distinct.entry)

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
        data = self.data
        return {
            "kind": self.kind,
            "columns": self.columns,
            "covariates": [[name, column] for name, column in data.covariates.items()],
            "unit": data.unit,
            "source": data.source,
            "notes": list(data.notes),
            "doubts": [[text, list(columns)] for text, columns in data.doubts],
            "rounds_failures": self.rounds_failures,
        }

    @classmethod
    def around(cls, data: Dataset, record: dict[str, Any], family: type[Family]) -> Self:
        """The rest of `restore`, once the data's own columns are back."""
        data.source, data.notes = record["source"], tuple(record["notes"])
        data.doubts = tuple(Doubt(text, tuple(columns)) for text, columns in record["doubts"])
        observations = cls(data, family, record["columns"])
        observations.rounds_failures = record.get("rounds_failures", False)
        return observations

    @classmethod
    def restore(cls, record: dict[str, Any], family: type[Family]) -> Self:
        raise NotImplementedError
