"""The units whose failures are forecast: those now running, and those still to be shipped."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.arguments import float_column, same_order, unit_counts
from ..core.checks import numbers
from ..core.conditions import At
from ..core.rows import SHIPMENT_SEEDS, UNIT_SEEDS, row_label
from ..families import LifeModel
from ..families.cohorts import Cohorts

_MOST_NEW_GROUPS = 1000  # beyond so many, their own spread is small beside that of the parameters


def running_units(model: LifeModel, ages: Any, count: Any, at: At, ships: bool) -> Cohorts | None:
    """Those of the given ages, or else the data's own. If there are shipments, none need run."""
    if ages is None:
        if count is not None:
            raise ValueError("give ages=, the present ages of the units in service")
        return model._in_service(None if ships else at)
    if ships and count is not None and not numbers("count", count).any():
        return None
    same_order(ages, count)
    ages, count = np.atleast_1d(numbers("ages", ages, 0)), 1 if count is None else count
    ages = float_column("ages", np.repeat(ages, np.size(count)) if ages.size == 1 else ages)
    if not len(ages) or np.isinf(ages).any():
        raise ValueError("ages must be one or more finite numbers")
    count = unit_counts(count, len(ages), row_label)
    return Cohorts.under(model._conditions(at), ages, count, model._lives)


def shipped_units(model: LifeModel, shipments: Any, horizons: np.ndarray, at: At) -> Cohorts:
    """New units, each shipment of which enters service at the start of a period."""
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
    conditions = model._conditions(at)
    if len(conditions.frame) != 1:
        raise ValueError("with shipments=, at must be one set of covariates")
    return replace(Cohorts.under(conditions, 0 * delay, count, model._lives), delay=delay)


def with_own_effects(
    model: LifeModel, units: Cohorts, shipped: bool, rng: np.random.Generator
) -> Cohorts:
    """The same units, with an effect of its own for each shipment or unit that is a new group."""
    group = model._new_group(units.matrices)
    if group and shipped:
        units = units.with_seeds(SHIPMENT_SEEDS, rng)
    if group == "unit":
        units = units.split(_MOST_NEW_GROUPS).with_seeds(UNIT_SEEDS, rng)
    return units
