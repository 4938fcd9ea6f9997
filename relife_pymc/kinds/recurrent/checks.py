"""Checks of a model of repairs. In any band of age, the failures should equal the hazard used."""

from __future__ import annotations

import numpy as np
from scipy import special

from ...families import Family
from ...families.numerics import log_time
from ...model.observations import Repairs

_NUDGE = 1 + 2**-30  # puts an edge just beyond a failure, so that rounding does not decide its band
_LEAST_SPREAD = 0.1  # the variance of the systems' relative rates that is worth a warning


def bands(repairs: Repairs, life: Family, most: int) -> np.ndarray:
    """The edges of bands of virtual age with about equal failures, under one draw."""
    failures = repairs.data.failures
    ages = np.ravel(repairs.virtual_ages(life, repairs.position)[1])
    count = int(min(most, max(failures.sum() // 4, 1)))
    shares = np.arange(1, count) / count
    cuts = np.quantile(ages, shares, weights=failures, method="inverted_cdf")
    return np.unique([0.0, *(cuts * _NUDGE), np.inf])


def by_band(
    repairs: Repairs, life: Family, rows: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Failures seen and expected of these stretches, (draws, bands) each."""
    data, (start, end) = repairs.data, repairs.virtual_ages(life, rows)
    band = np.maximum(np.searchsorted(edges, end) - 1, 0)
    seen, expected = [], []
    for j in range(len(edges) - 1):
        if data.counted.any():  # an interval cannot be split, so it goes by its end
            low, high = start, np.where(band == j, end, start)
        else:
            low, high = (np.clip(age, edges[j], edges[j + 1]) for age in (start, end))
        used = np.where(high > low, _used(life, low, high), 0.0)
        expected.append(used.sum(axis=-1))
        seen.append((band == j) @ data.failures[rows] + 0 * expected[-1])
    return np.column_stack(seen), np.column_stack(expected)


def by_interval(repairs: Repairs, life: Family) -> np.ndarray:
    """The failures expected of each stretch, under one draw."""
    return np.ravel(_used(life, *repairs.virtual_ages(life, repairs.position)))


def _used(life: Family, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return life.cumhaz_at(log_time(end)) - life.cumhaz_at(log_time(start))


def chance_of_spread(repairs: Repairs, expected: np.ndarray) -> float:
    """The p-value of a test that all systems have the rate that the model gives them."""
    data = repairs.data
    seen, expected = (np.bincount(data.system, x) for x in (data.failures, expected))
    excess = (seen - expected) ** 2 - seen
    if len(seen) < 2 or not excess.sum() > _LEAST_SPREAD * (expected**2).sum():
        return 1.0
    if np.median(expected) >= 5:
        return float(special.chdtrc(len(seen) - 1, 2 * special.kl_div(seen, expected).sum()))
    # With few failures each, the deviance is too large even under a true model.
    variance = max((excess**2).sum(), 2 * (expected**2).sum())
    return float(special.ndtr(-excess.sum() / np.sqrt(variance)))
