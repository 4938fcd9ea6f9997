"""Does the model plainly miss the data? Tests that are cheap enough to run with every fit.

Under a true model, each unit's cumulative hazard at failure is a standard exponential life. So in
any band of cumulative hazard, and in any cell of the covariates, the failures should equal the
hazard that the units used up there.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.design_cells import covariate_cells
from ..model import Spec
from ..model.variables import Values, count_draws

MISFIT = "The model does not fit the data"

TEST_LEVEL = 0.005  # at most this share of true models is rejected, by each test
_LEAST_DEVIANCE = 0.03  # for each failure: with huge data, a trifling error is no plain misfit
FAILURES_IN_BAND, MOST_BANDS = 4, 8
_CELLS = 200_000  # draws x rows, among which to look for the best fit


@dataclass(frozen=True)
class FailureTable:
    """Failures seen and expected in each of several places."""

    seen: np.ndarray
    expected: np.ndarray
    place: Callable[[int], str]
    units: np.ndarray | None = None  # where the counts are binomial, not Poisson

    @property
    def deviances(self) -> np.ndarray:
        half = special.kl_div(self.seen, self.expected)
        if self.units is not None:
            half = half + special.kl_div(self.units - self.seen, self.units - self.expected)
        return np.where(self.expected > 1e-9, 2 * half, 0.0)

    @property
    def chance(self) -> float:
        """Of so large a deviance under a true model."""
        freedom, deviance = (self.expected > 1e-9).sum() - 1, self.deviances.sum()
        if freedom < 1 or not deviance > _LEAST_DEVIANCE * self.seen.sum():
            return 1.0
        return float(special.chdtrc(freedom, deviance))


def worst_misfit(tables: list[FailureTable], advice: str) -> list[str]:
    table = min(tables, key=lambda table: table.chance)
    if not table.chance < TEST_LEVEL:
        return []
    worst = int(table.deviances.argmax())
    seen = round(table.seen[worst])
    there_were = "there was 1 failure" if seen == 1 else f"there were {seen} failures"
    return [
        f"{MISFIT}: {table.place(worst)} {there_were} where it "
        f"expects {table.expected[worst]:.3g} (p = {max(table.chance, 1e-300):.1g} in all). "
        f"{advice}"
    ]


def by_cell(spec: Spec, seen: np.ndarray, expected: np.ndarray) -> FailureTable:
    """From the failures seen and expected of each distinct row."""
    frame, columns = spec.observations.covariates, spec.needs
    cell = covariate_cells(frame, columns, spec.observations.exposure.count.sum())

    def place(j: int) -> str:
        own = frame.loc[cell == j, columns]
        shared = [f"{name} = {own[name].iloc[0]}" for name in own if own[name].nunique() == 1]
        return f"at {', '.join(shared)}" if shared else "in one range of the covariates"

    return FailureTable(np.bincount(cell, seen), np.bincount(cell, expected), place)


def between_ages(ages: str, start: float, end: float) -> str:
    if end == np.inf:
        return f"after {ages.removesuffix('s')} {start:.4g}"
    return f"between {ages} {start:.4g} and {end:.4g}"


def best_point(spec: Spec, values: Values) -> Values:
    """The likeliest of a few draws and the median, which overfits if there are many variables."""
    draws = count_draws(values)
    count = np.clip(_CELLS // max(spec.likelihood.n_rows, 1), 1, 40)
    tried = {k: x[np.linspace(0, draws - 1, count).astype(int)] for k, x in values.items()}
    if spec.size <= 8:
        tried = {k: np.vstack([x, np.median(values[k][::4], axis=0)]) for k, x in tried.items()}
    best = int(spec.likelihood.total(tried).argmax())
    return {name: value[[best]] for name, value in tried.items()}
