"""The lives that plots draw beneath a fit."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ....core.conditions import At
from ....core.profile import PROFILE
from ....core.rows import row_codes
from ....families import Family
from ....families.numerics import log_time
from ....model.steps import has_steps
from ....plots.common import ObservedLives
from ....results import Estimate
from ..data import LifeData, as_life_data
from ..nonparametric import empirical_reliability
from ..observations import Lives

_MOST_CONDITIONS = 8


def observed_lives(data: LifeData) -> ObservedLives:
    return ObservedLives(
        data.time, data.failed & (data.count > 0), partial(empirical_reliability, data)
    )


def distinct_lives(model: Estimate) -> LifeData:
    """The model's distinct rows, which are refused if they are not lives."""
    observations = model.spec.observations
    if isinstance(observations, Lives) or not observations.are_lives:
        data = as_life_data(observations.distinct)
        if (far := data.failed & ~observations.exposure.failed).any():
            data = data.subset(np.arange(len(data)))
            data.upper[far] = np.inf  # a bound beyond all reach is drawn as a survivor
        return data
    rows = observations.exposure
    return LifeData.from_bounds(
        rows.lower, rows.upper, rows.count, rows.entry, observations.covariates, unit=model.unit
    )


@np.errstate(all="ignore")
def shown_lives(model: Estimate) -> tuple[LifeData, Family]:
    """The data to draw, and each row's fitted life.

    Right-truncated rows gain the survivors that the fit implies, without whom the steps would
    reach 100% at the truncation.
    """
    data, life = distinct_lives(model), model._median_life()
    if not data.is_truncated:
        return data, life
    cut = np.flatnonzero(data.truncated_at < np.inf)
    used = np.ravel(life.cumulative_hazard(data.truncated_at) - life.cumulative_hazard(data.entry))
    rows = np.append(np.arange(len(data)), cut)
    shown = data.subset(rows)
    shown.lower[len(data) :], shown.upper[len(data) :] = data.truncated_at[cut], np.inf
    shown.count[len(data) :] /= np.maximum(np.expm1(used[cut]), 1e-12)
    shown.truncated_at[:] = np.inf
    return shown, model._median_life(rows)


@np.errstate(all="ignore")
def equivalent_data(model: Estimate, at: At) -> LifeData:
    """Each row's times, moved to the ages at which a unit with covariates `at` has the same H."""
    data, own = shown_lives(model)
    if not model.spec.columns:
        return data
    target = model.life(at).map(lambda p: np.median(p, axis=0))

    def moved(t: np.ndarray) -> np.ndarray:
        age = np.exp(
            np.clip(target.log_time_for(own.log_cumhaz_at(log_time(t))), -150, 150)
        ).ravel()
        return np.where((t > 0) & (t < np.inf), age, t)

    bounds = moved(data.lower), moved(data.upper)
    found = LifeData.from_bounds(*bounds, entry=moved(data.entry), unit=data.unit)
    found.count = data.count  # which need not be whole
    return found


def tested_conditions(model: Estimate, at: At) -> list[tuple[dict[str, Any], LifeData | None]]:
    """The covariates of `at`, or else those in the data; each with the units that had them."""
    data, columns = shown_lives(model)[0], model.spec.columns
    if at is None and not columns:
        return [({}, data)]
    is_stepped = has_steps(model.spec.training)
    columns = [*columns, PROFILE] if is_stepped else columns
    if at is not None:
        frame = model._conditions(at).frame
    elif row_codes([data.covariates[name] for name in columns])[1] <= _MOST_CONDITIONS:
        frame = data.covariates[columns].drop_duplicates().sort_values(model.spec.columns)
    else:
        where = model._typical_covariates()
        return [(where, equivalent_data(model, where))]
    found: list[tuple[dict[str, Any], LifeData | None]] = []
    known = dict.fromkeys([*columns, PROFILE])
    for where in frame[[c for c in known if c in frame]].to_dict("records") or [{}]:
        same = np.full(len(data), is_stepped == (PROFILE in where))
        for name in where.keys() & set(columns):
            same &= data.covariates[name].astype(object).isin([where[name]]).to_numpy()
        found.append((where, data.subset(same) if same.any() else None))
    return found
