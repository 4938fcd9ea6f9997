"""Leave-one-out cross-validation by unit, so that a count stands for that many units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ..core import compat
from ..core.display import Report, progress
from ..inference.engines.target import MAX_PARETO_K
from ..model import Spec
from ..model.variables import Values


@dataclass(frozen=True, repr=False)
class Loo(Report):
    """PSIS-LOO. `pointwise` and `pareto_k` are for one unit of each input row."""

    elpd: float
    se: float
    p: float
    pointwise: np.ndarray
    pareto_k: np.ndarray
    leaves_out: str = "one unit"

    @property
    def doubtful_rows(self) -> int:
        return int((self.pareto_k > MAX_PARETO_K).sum())

    def _report(self) -> list[str | pd.DataFrame]:
        return [
            f"elpd_loo = {self.elpd:.2f} (se {self.se:.2f}), p_loo = {self.p:.2f}",
            f"What is left out each time is {self.leaves_out}.",
            f"{self.doubtful_rows} of {len(self.pareto_k)} rows have Pareto k above {MAX_PARETO_K}",
        ]


def standard_error(pointwise: np.ndarray, count: np.ndarray) -> float:
    """Of a sum over units."""
    return float(np.sqrt(count @ (pointwise - np.average(pointwise, weights=count)) ** 2))


def loo(spec: Spec, values: Values) -> Loo:
    elpd, within, k = np.zeros((3, len(spec.observations.count) + 1))
    done = 0
    with progress("Leave-one-out") as status:
        for index, block in spec.likelihood.pointwise(values):
            done += len(index)
            status(f"row {done} of {spec.likelihood.n_rows}")
            block = np.maximum(block.T, -1e300, order="C")
            weights = np.empty_like(block)
            for j, row in enumerate(index):
                weights[j], k[row] = compat.psis(-block[j])
            elpd[index] = special.logsumexp(weights + block, axis=1)
            within[index] = special.logsumexp(block, axis=1) - np.log(block.shape[1])
    count = np.append(spec.observations.count, 0)
    total, p = float(count @ elpd), float(count @ (within - elpd))
    rows = spec.observations.position
    left_out = spec.observations.leaves_out
    return Loo(total, standard_error(elpd, count), p, elpd[rows], k[rows], left_out)
