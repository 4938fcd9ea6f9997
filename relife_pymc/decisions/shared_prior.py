"""The failures that default priors add, when many fitted parts stand in series.

Each part's prior adds about half a failure. That is right for the part alone, but twenty parts add
ten failures to the system, where one half is right.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special

from ..core.checks import percent
from ..families import Exponential, Family
from ..families.numerics import take
from ..model.priors.matching import JEFFREYS, NO_FAILURES
from .part import Part

# A bias of 0.25 sds makes a 95% bound wrong in 8% of samples. Under 3% of the risk is too little.
_MOST_SDS, _LEAST_SHARE = 0.25, 0.03
_STEP = 1e-5
PILE_UP = "The default priors"  # how the warning begins


class PriorFailures:
    """For each model among the parts: its failures, and what one more would add to the risk.

    `system` makes the system's life from those of the distinct `parts`. The risk is its cumulative
    hazard at `age`, which is by default its B10 life.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        parts: Mapping[Any, Part],
        lives: Mapping[Any, Family],
        system: Callable[[Mapping[Any, Family]], Family],
        age: float | None = None,
    ) -> None:
        counts = {part._model_key: part._failure_counts for part in parts.values()}
        self.models = list(counts)
        seen, self.added = np.array(list(counts.values()), float).T
        if age is None:
            every = max(next(iter(lives.values())).batch_shape[0] // 100, 1)
            some = {key: take(life, slice(None, None, every)) for key, life in lives.items()}
            age = min(float(np.median(system(some).b_life(10))), 1e300)

        # The system's log risk with each model's hazard raised in turn, and then with none raised.
        shape = np.maximum(seen + self.added, 0.01)
        mean_over_median = np.where(self.added > 0, shape / special.gammaincinv(shape, 0.5), 1.0)
        place, typical = {model: i for i, model in enumerate(self.models)}, {}
        for key, part in parts.items():
            i = place[part._model_key]
            risk = np.median(lives[key].cumulative_hazard(age)) * mean_over_median[i]
            raised = 1 + _STEP * (np.arange(len(counts) + 1) == i)
            typical[key] = Exponential.unchecked(rate=np.clip(risk, 1e-100, 30) * raised)
        log_risk = system(typical).log_cumhaz_at(0.0)
        elasticity = np.fmax((log_risk[:-1] - log_risk[-1]) / _STEP, 0)
        self.per_failure = np.where(seen + self.added > 0, elasticity / shape, 0.0)
        self.sd = float(np.sqrt(self.per_failure @ elasticity))
        # Elasticities add up to 1 in series, and nearly to the number of parts in parallel.
        fatal = np.ceil(elasticity.sum() - 0.01)
        shares = np.fmin(fatal * self.per_failure / self.per_failure.sum(), 1)
        alone = {part._model_key: part.model._failure_counts[1] for part in parts.values()}
        whole = np.minimum(list(alone.values()), np.where(seen, JEFFREYS, NO_FAILURES))  # of modes
        self.shared = np.minimum(self.added, np.maximum(shares, 1e-6) * whole)

    def warnings(self) -> list[str]:
        excess = float(self.per_failure @ (self.added - self.shared))
        return pile_up_warnings("parts", excess, self.sd, "system")


def pile_up_warnings(nouns: str, excess: float, sd: float, system: str) -> list[str]:
    """`excess` is the share of the risk that priors supply beyond one's, and `sd` is its own."""
    if not excess > max(_MOST_SDS * sd, _LEAST_SHARE):
        return []
    return [
        f"{PILE_UP} of the {nouns} each add a fraction of a failure. Together they supply about "
        f"{percent(round(min(excess, 0.99), 2))} of the risk, so answers for the whole are too "
        f"gloomy. Use {system}.share_prior(), which shares one such prior among them."
    ]
