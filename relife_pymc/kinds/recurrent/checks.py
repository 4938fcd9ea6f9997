"""Checks of a model of repairs. In any band of age, the failures should equal the hazard used."""

from __future__ import annotations

from typing import cast

import numpy as np
from scipy import special

from ...core.rows import take_rows
from ...families import Family
from ...families.numerics import log_time
from ...model.variables import Values, median_draw
from ...results.misfit import (
    MISFIT,
    MOST_BANDS,
    TEST_LEVEL,
    FailureTable,
    between_ages,
    by_cell,
    worst_misfit,
)
from ..checks import FailureChecks
from .observations import Repairs

_NUDGE = 1 + 2**-30  # puts an edge just beyond a failure, so that rounding does not decide its band
_LEAST_SPREAD = 0.1  # the variance of the systems' relative rates that is worth a warning


class RepairChecks(FailureChecks):
    @property
    def _repairs(self) -> Repairs:
        return cast(Repairs, self.spec.observations)

    def _misfit_of(self, life: Family) -> list[str]:
        spec, repairs = self.spec, self._repairs
        edges = _bands(repairs, life, MOST_BANDS)
        seen, expected = _by_band(repairs, life, repairs.position, edges)
        ages = "ages" if repairs.repair == "minimal" else "virtual ages"
        tables = [
            FailureTable(seen[0], expected[0], lambda j: between_ages(ages, *edges[j : j + 2]))
        ]
        by_interval = _by_interval(repairs, life)
        if spec.needs:
            tables.append(by_cell(spec, repairs.data.failures, by_interval))
        advice = "See rl.plot_mean_cumulative, and try other families or repairs with rl.compare."
        found = worst_misfit(tables, advice)
        is_pooled = any(v.pooled for v in spec.prior.variables)
        if not is_pooled and _chance_of_spread(repairs, by_interval) < TEST_LEVEL:
            found.append(
                f"{MISFIT}: the systems differ more than chance allows, so its intervals are too "
                "narrow. Fit with groups='system'."
            )
        return found

    def _band_tables(
        self, values: Values, bins: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By bands of virtual age, in each of which the replicated failures are Poisson."""
        spec, repairs = self.spec, self._repairs
        edges = _bands(repairs, spec.life(median_draw(values), spec.training), bins)
        blocks = np.array_split(repairs.position, 1 + len(repairs.position) // 256)
        lives = ((spec.life(values, take_rows(spec.training, rows)), rows) for rows in blocks)
        seen, expected = np.sum([_by_band(repairs, *each, edges) for each in lives], axis=0)
        again = rng.poisson(np.clip(np.nan_to_num(expected), 0, 1e15))
        shown = np.array([float(f"{edge:.8g}") for edge in edges])
        return np.array([seen, expected, expected]), np.array([again, expected, expected]), shown


def _bands(repairs: Repairs, life: Family, most: int) -> np.ndarray:
    """The edges of bands of virtual age with about equal failures, under one draw."""
    failures = repairs.data.failures
    ages = np.ravel(repairs.virtual_ages(life, repairs.position)[1])
    count = int(min(most, max(failures.sum() // 4, 1)))
    shares = np.arange(1, count) / count
    cuts = np.quantile(ages, shares, weights=failures, method="inverted_cdf")
    return np.unique([0.0, *(cuts * _NUDGE), np.inf])


def _by_band(
    repairs: Repairs, life: Family, rows: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Failures seen and expected of these intervals, (draws, bands) each."""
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


def _by_interval(repairs: Repairs, life: Family) -> np.ndarray:
    """The failures expected of each interval, under one draw."""
    return np.ravel(_used(life, *repairs.virtual_ages(life, repairs.position)))


def _used(life: Family, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return life.cumhaz_at(log_time(end)) - life.cumhaz_at(log_time(start))


def _chance_of_spread(repairs: Repairs, expected: np.ndarray) -> float:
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
