"""The results of the K-S test and of a predictive check."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ..core.display import Report


@dataclass(frozen=True, repr=False)
class KSTest(Report):
    statistic: float
    pvalue: float

    def _report(self) -> list[str | pd.DataFrame]:
        return [
            f"Kolmogorov-Smirnov D = {self.statistic:.4g}, p = {self.pvalue:.4g}",
            "The p-value ignores that the parameters were estimated, so it is too high.",
        ]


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


def compare_bands(seen: np.ndarray, again: np.ndarray, edges: np.ndarray) -> PredictiveCheck:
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


def ks_test(shares: np.ndarray, count: np.ndarray) -> KSTest:
    """From the fitted cdf at each age of failure, and the number of failures there."""
    order, total = np.argsort(shares), int(count.sum())
    shares, steps = shares[order], count[order] / total
    seen = np.cumsum(steps)
    distance = float(np.maximum(seen - shares, shares - seen + steps).max())
    return KSTest(distance, float(stats.kstwo.sf(distance, total)))
