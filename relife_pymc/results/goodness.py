"""Does the model fit? The K-S test, and a predictive check that respects censoring."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ..core.display import Report, progress
from ..families import Family
from ..families.numerics import log_time
from ..kinds.lifetime.censoring import CensoringScheme
from ..kinds.lifetime.data import LifeData
from ..kinds.recurrent import checks as counting
from ..model import Spec
from ..model.likelihood import take_rows
from ..model.observations import Repairs
from ..model.variables import Values


@dataclass(frozen=True, repr=False)
class KSTest(Report):
    statistic: float
    pvalue: float

    def _report(self) -> list[str | pd.DataFrame]:
        return [
            f"Kolmogorov-Smirnov D = {self.statistic:.4g}, p = {self.pvalue:.4g}",
            "The p-value ignores that the parameters were estimated, so it is too high.",
        ]


def ks_test(spec: Spec, values: Values) -> KSTest:
    data = spec.observations.distinct
    is_complete = data.counts["exact"] == data.n_units and not data.entry.any()
    if not is_complete or data.is_truncated or not spec.observations.are_lives:
        raise ValueError(
            "the K-S test needs complete data, and these are censored or truncated; "
            "use fit.predictive_check()"
        )
    shares = np.ravel(spec.life(values, spec.training).cdf(data.upper))
    order = np.argsort(shares)
    shares, steps = shares[order], data.count[order] / data.n_units
    seen = np.cumsum(steps)
    distance = float(np.maximum(seen - shares, shares - seen + steps).max())
    return KSTest(distance, float(stats.kstwo.sf(distance, data.n_units)))


@dataclass(frozen=True, repr=False)
class PredictiveCheck(Report):
    """`table` has the failures in each age band, observed and replicated (mean, 95% interval)."""

    table: pd.DataFrame
    pvalue: float

    def _report(self) -> list[str | pd.DataFrame]:
        return [
            f"Posterior predictive p = {self.pvalue:.3g} (near 0: the model misses the data)",
            self.table,
        ]


@np.errstate(all="ignore")
def predictive_check(
    spec: Spec, values: Values, bins: int, rng: np.random.Generator
) -> PredictiveCheck:
    """Compare a life-table chi-square between the data and replicates censored like them."""
    data = spec.observations.distinct
    if not data.n_failures:
        raise ValueError("a predictive check needs at least one failure")
    if isinstance(spec.observations, Repairs):
        return _check_of_repairs(spec, spec.observations, values, bins, rng)
    edges = _bands(data, bins)
    watch = CensoringScheme(data, spec.columns)
    draws = len(next(iter(values.values())))
    seen, again = np.zeros((2, 3, draws, len(edges) - 1))
    with progress("Predictive check") as status:
        for start in range(0, len(data), 256):
            status(f"row {start} of {len(data)}")
            rows = np.arange(start, min(start + 256, len(data)))
            life = spec.life(values, take_rows(spec.training, rows))
            life = spec.observations.as_seen(life, rows)
            part = data.subset(rows)
            limit = watch.stops(rows, draws, rng)
            seen += _life_table(life, part, limit, edges, rng, replicate=False)
            again += _life_table(life, part, limit, edges, rng, replicate=True)
    return _compared(seen, again, edges)


def _check_of_repairs(
    spec: Spec, repairs: Repairs, values: Values, bins: int, rng: np.random.Generator
) -> PredictiveCheck:
    """By bands of virtual age, in each of which the replicated failures are Poisson."""
    middle = {name: np.median(x, axis=0, keepdims=True) for name, x in values.items()}
    edges = counting.bands(repairs, spec.life(middle, spec.training), bins)
    blocks = np.array_split(repairs.position, 1 + len(repairs.position) // 256)
    lives = ((spec.life(values, take_rows(spec.training, rows)), rows) for rows in blocks)
    seen, expected = np.sum([counting.by_band(repairs, *each, edges) for each in lives], axis=0)
    shown = np.array([float(f"{edge:.8g}") for edge in edges])
    again = rng.poisson(np.clip(np.nan_to_num(expected), 0, 1e15))
    tables = [np.array([failures, expected, expected]) for failures in (seen, again)]
    return _compared(tables[0], tables[1], shown)


def _compared(seen: np.ndarray, again: np.ndarray, edges: np.ndarray) -> PredictiveCheck:
    """Each has failures, their expectation and their variance, by draw and band."""

    def chi_square(table: np.ndarray) -> np.ndarray:
        failures, expected, variance = table
        return ((failures - expected) ** 2 / (variance + 0.1)).sum(axis=1)

    low, high = np.quantile(again[0], [0.025, 0.975], axis=0)
    table = pd.DataFrame(
        {
            "observed": seen[0].mean(axis=0),
            "replicated": again[0].mean(axis=0),
            "lower": low,
            "upper": high,
        },
        index=pd.IntervalIndex.from_breaks(edges, name="age"),
    )
    return PredictiveCheck(table, float((chi_square(again) >= chi_square(seen)).mean()))


def _bands(data: LifeData, bins: int) -> np.ndarray:
    """Age bands with about equal numbers of failures, the last ending at the last one."""
    bins = min(bins, max(data.n_failures // 3, 1))
    times, count = data.upper[data.failed], data.count[data.failed]
    cuts = np.quantile(times, np.arange(1, bins) / bins, weights=count, method="inverted_cdf")
    return np.unique([0.0, *cuts, np.inf])


def _life_table(
    life: Family,
    part: LifeData,
    limit: np.ndarray,
    edges: np.ndarray,
    rng: np.random.Generator,
    replicate: bool,
) -> np.ndarray:
    """Failures, and their expectation and variance given those at risk: (3, draws, bands)."""

    def chance(start: np.ndarray, end: np.ndarray) -> np.ndarray:
        added = life.cumhaz_at(log_time(end)) - life.cumhaz_at(log_time(start))
        return np.where(end > start, np.clip(np.fmin(-np.expm1(-added), 1), 0, 1), 0.0)

    left = np.broadcast_to(part.count.astype(np.int64), limit.shape)
    table = np.zeros((3, len(limit), len(edges) - 1))
    for band in range(len(edges) - 1):
        start, end = np.maximum(part.entry, edges[band]), np.minimum(limit, edges[band + 1])
        p = share = chance(start, end)
        if not replicate:
            # Where a failure is known only to an interval, its band is drawn within it.
            begun = np.maximum(start, part.lower)
            within = np.nan_to_num(chance(begun, end) / chance(begun, part.upper))
            share = part.failed * np.where(part.upper <= end, 1.0, np.minimum(within, 1))
        failures = rng.binomial(left, share)
        table[:, :, band] = np.sum([failures, left * p, left * p * (1 - p)], axis=2)
        left = left - failures
    return table
