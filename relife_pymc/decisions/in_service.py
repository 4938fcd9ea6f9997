"""The units whose failures are forecast: those now running, and those still to be shipped."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ..core.checks import numbers
from ..families import Family
from ..families.repairs import Repaired, repair_of
from ..kinds.lifetime.data import LifeData
from ..model.likelihood import DesignMatrices, take_rows
from ..model.observations import Repairs
from ..results import At, Estimate
from .subject import Model, life_of


@dataclass(frozen=True)
class Cohorts:
    """Rows of like units."""

    ages: np.ndarray
    count: np.ndarray
    delay: np.ndarray  # until they enter service
    coded: DesignMatrices  # their covariates, with one column for all rows or one for each
    lives: Callable[[DesignMatrices], Family]
    stretch: np.ndarray | None = None  # for the data's own systems, the last of each
    repairs: Repairs | None = None

    def take(self, rows: np.ndarray) -> Self:
        arrays = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        if not self.is_uniform:
            arrays["coded"] = take_rows(self.coded, rows)
        return replace(self, **arrays)

    @property
    def is_uniform(self) -> bool:
        return all(value.shape[-1] == 1 for value in self.coded.values())

    def blocks(self, size: int) -> Iterator[Self]:
        for start in range(0, len(self.ages), size):
            yield self.take(np.arange(start, min(start + size, len(self.ages))))

    def by_life(self) -> Iterator[Self]:
        """Parts in which all rows have one life."""
        if self.is_uniform:
            yield self
            return
        keys = np.vstack([value.reshape(-1, len(self.ages)) for value in self.coded.values()])
        _, first, kind = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        for i, row in enumerate(first):
            part = self.take(np.flatnonzero(kind == i))
            yield replace(part, coded=take_rows(self.coded, [row]))

    def life(self) -> Family:
        return self.lives(self.coded)

    def virtual_ages(self, life: Family) -> np.ndarray:
        if self.repairs is None or self.stretch is None:
            return self.ages
        return self.repairs.present_virtual_ages(life, self.stretch)

    def spans(self, horizons: np.ndarray, warranty: float) -> np.ndarray:
        """(horizons, rows): the time in service, and under warranty, up to each horizon."""
        covered = np.maximum(warranty - self.ages, 0)
        return np.clip(horizons[:, None] - self.delay, 0, covered)


def repair_kind(model: Model, life: Family) -> str | None:
    """How the model's units are repaired; None if they fail once."""
    fitted = isinstance(model, Estimate) and isinstance(model.spec.observations, Repairs)
    return repair_of(life)[0] if fitted or isinstance(life.innermost(), Repaired) else None


def running_units(model: Model, ages: Any, count: Any, at: At) -> Cohorts | None:
    """Those of the given ages, or else the data's own, of which there may be none."""
    if ages is None:
        if count is not None:
            raise ValueError("give ages=, the present ages of the units in service")
        return _own_units(model, at) if isinstance(model, Estimate) else None
    ages, count = np.atleast_1d(numbers("ages", ages, 0)), 1 if count is None else count
    rows = LifeData(np.repeat(ages, np.size(count)) if ages.size == 1 else ages, False, count=count)
    return _with_covariates(model, rows.lower, rows.count, at)


def _own_units(model: Estimate, at: At) -> Cohorts | None:
    observations = model.spec.observations
    repairs = observations if isinstance(observations, Repairs) else None
    rows = repairs.data.last_rows if repairs else np.flatnonzero(~observations.distinct.failed)
    if repairs and at is not None and (named := _named_systems(model, repairs, at)) is not None:
        rows, at = rows[named], None
    if not len(rows):
        return None
    ages, count = observations.ages[rows], observations.count[rows].astype(np.int64)
    if at is None:
        units = Cohorts(ages, count, 0 * ages, take_rows(model.spec.training, rows), model.lives)
    else:
        units = _with_covariates(model, ages, count, at)
    return replace(units, stretch=np.resize(rows, len(units.ages)), repairs=repairs)


def _named_systems(model: Estimate, repairs: Repairs, at: At) -> np.ndarray | None:
    """The positions of the systems that `at` names; None if it gives conditions for them all."""
    frame, known = (
        model.covariate_frame(at)[0],
        repairs.data.covariates.iloc[repairs.data.last_rows],
    )
    for name in frame.columns.intersection(known.columns):
        if known[name].tolist() == repairs.data.systems:
            places = pd.Index(known[name]).get_indexer(frame[name])
            if (places < 0).any():
                raise ValueError(f"at= names a {name} that the data lack; give its age in ages=")
            return places
    return None


def _with_covariates(model: Model, ages: np.ndarray, count: np.ndarray, at: At) -> Cohorts:
    count = count.astype(np.int64)
    if not isinstance(model, Estimate):
        life = life_of(model, at)
        return Cohorts(ages, count, 0 * ages, {}, lambda _: life)
    frame = model.covariate_frame(at)[0]
    if len(ages) == 1:
        ages, count = np.repeat(ages, len(frame)), np.repeat(count, len(frame))
    if len(frame) not in (1, len(ages)):
        raise ValueError(f"at has {len(frame)} rows, but there are {len(ages)} ages")
    return Cohorts(ages, count, 0 * ages, model.coded(at), model.lives)


def shipped_units(model: Model, shipments: Any, horizons: np.ndarray, at: At) -> Cohorts:
    """New units, each lot of which enters service at the start of a period."""
    if isinstance(shipments, pd.Series):
        shipments = shipments.to_list()
    if isinstance(shipments, Mapping):
        delay = numbers("the times of shipments", list(shipments), 0)
        count = numbers("shipments", list(shipments.values()), 0)
    else:
        count = numbers("shipments", shipments, 0)
        if count.ndim == 0:
            count = np.full(len(horizons), count)
        by_horizon = len(count) == len(horizons)
        delay = np.append(0.0, horizons[:-1]) if by_horizon else np.arange(float(len(count)))
    if count.ndim != 1 or not count.size or not np.isfinite(count).all() or (count % 1).any():
        raise ValueError("shipments must be whole numbers of units: a list, or a dict by time")
    if isinstance(model, Estimate) and len(model.covariate_frame(at)[0]) != 1:
        raise ValueError("with shipments=, at must be one set of covariates")
    return replace(_with_covariates(model, 0 * delay, count, at), delay=delay)
