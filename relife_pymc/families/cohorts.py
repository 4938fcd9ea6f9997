"""Units in service, whose failures can be forecast."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..core.conditions import Conditions
from ..core.rows import SHIPMENT_SEEDS, UNIT_SEEDS, DesignMatrices, take_rows
from .base import Family
from .stepped import equivalent_age


@dataclass(frozen=True)
class Cohorts:
    """Rows of like units."""

    ages: np.ndarray
    count: np.ndarray
    delay: np.ndarray  # until they enter service
    matrices: DesignMatrices  # their covariates, with one column for all rows or one for each
    lives: Callable[[DesignMatrices], Family]
    # For the data's own units: their rows, and their virtual ages for their lives and rows.
    data_rows: np.ndarray | None = None
    history: Callable[[Family, np.ndarray], np.ndarray] | None = None
    past: DesignMatrices | None = None  # their covariates until now, if those were different
    # If more than their ages is known: from `life`, their own lives, and their ages in those.
    first_lives: Callable[[Family, Cohorts], tuple[Family, np.ndarray]] | None = None
    usage: np.ndarray | None = None  # the age that each gains in one unit of the horizon, if not 1

    @classmethod
    def under(
        cls,
        conditions: Conditions,
        ages: np.ndarray,
        count: np.ndarray,
        lives: Callable[[DesignMatrices], Family],
    ) -> Self:
        """Units that are in service now. One age, or one row of conditions, serves for all."""
        rows = len(conditions.frame)
        if len(ages) == 1:
            ages, count = np.repeat(ages, rows), np.repeat(count, rows)
        if rows not in (1, len(ages)):
            raise ValueError(f"at has {rows} rows, but there are {len(ages)} ages")
        return cls(ages, count.astype(np.int64), 0 * ages, conditions.matrices, lives)

    def take(self, rows: np.ndarray) -> Self:
        arrays = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        if not self.is_uniform:
            arrays["matrices"] = take_rows(self.matrices, rows)
        if self.past:
            arrays["past"] = take_rows(self.past, rows)
        return replace(self, **arrays)

    def split(self, most: int) -> Self:
        """A row for each unit; beyond about `most` units, for a few."""
        rows = np.clip(-(-self.count * most // max(self.count.sum(), most)), 1, None)
        row = np.repeat(np.arange(len(rows)), rows)
        place = np.arange(len(row)) - np.searchsorted(row, row)
        count = self.count[row] // rows[row] + (place < self.count[row] % rows[row])
        return replace(self.take(row), count=count)

    def with_seeds(self, name: str, rng: np.random.Generator) -> Self:
        rows = len(self.ages)
        each = {k: np.broadcast_to(x, (*x.shape[:-1], rows)) for k, x in self.matrices.items()}
        return replace(self, matrices=each | {name: rng.integers(2**52, size=rows)})

    @property
    def have_own_effects(self) -> bool:
        return UNIT_SEEDS in self.matrices or SHIPMENT_SEEDS in self.matrices

    @property
    def is_uniform(self) -> bool:
        return all(value.shape[-1] == 1 for value in self.matrices.values())

    def blocks(self, size: int) -> Iterator[Self]:
        for start in range(0, len(self.ages), size):
            yield self.take(np.arange(start, min(start + size, len(self.ages))))

    def by_life(self) -> Iterator[Self]:
        """Parts in which all rows have one life."""
        if self.is_uniform:
            yield self
            return
        keys = np.vstack([value.reshape(-1, len(self.ages)) for value in self.matrices.values()])
        _, first, kind = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        for i, row in enumerate(first):
            part = self.take(np.flatnonzero(kind == i))
            yield replace(part, matrices=take_rows(self.matrices, [row]))

    def life(self) -> Family:
        return self.lives(self.matrices)

    def until_first_failure(self, life: Family) -> tuple[Family, np.ndarray]:
        """The lives that they are in, and their ages in them. A replacement has `life`."""
        return self.first_lives(life, self) if self.first_lives else (life, self.virtual_ages(life))

    def virtual_ages(self, life: Family) -> np.ndarray:
        """The ages at which new units of this `life` would be like them."""
        if self.history is None or self.data_rows is None:
            return self.ages
        before = self.lives(self.past) if self.past else life
        return self.under_present_conditions(life, self.history(before, self.data_rows))

    def under_present_conditions(self, life: Family, ages: np.ndarray) -> np.ndarray:
        return equivalent_age(self.lives(self.past), life, ages) if self.past else ages

    def spans(self, horizons: np.ndarray, warranty: float) -> np.ndarray:
        """(horizons, rows): the time in service, and under warranty, up to each horizon."""
        covered = np.maximum(warranty - self.ages, 0)
        in_service = np.maximum(horizons[:, None] - self.delay, 0)
        if self.usage is not None:
            in_service = np.where(self.usage > 0, in_service, 0) * self.usage
        return np.minimum(in_service, covered)
