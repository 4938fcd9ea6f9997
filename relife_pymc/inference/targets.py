"""A model's posterior, or its likelihood, as an engine's target."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import numpy as np

from ..model import Spec
from ..model.likelihood import Likelihood
from .engines.target import Target
from .gradient import density_and_gradient
from .starts import extra_starts

COSTLY_ROWS = 500  # distinct rows; from here on, evaluating the density is most of the work
LARGE_ROWS = 2500  # from here on, a checked normal approximation is tried first

Objective = Literal["posterior", "natural posterior", "likelihood"]


def target_of(
    spec: Spec, kind: Objective = "posterior", likelihood: Likelihood | None = None
) -> Target:
    """The `natural posterior` has no Jacobian, so its mode is that of the parameters themselves."""
    free = [name not in spec.fixed for name in spec.labels]

    def log_likelihood(likelihood: Likelihood, u: np.ndarray) -> np.ndarray:
        value = likelihood.total(spec.values_at(u))
        return np.where(value < np.inf, value, -np.inf)

    def density(likelihood: Likelihood, u: Any) -> Any:
        if kind == "likelihood":
            return log_likelihood(likelihood, u)
        return spec.log_density(u, kind == "posterior", likelihood)

    def monitor(u: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.clip(spec.table(spec.values_at(u))[:, free], -1e300, 1e300)

    exact = likelihood or spec.evidence
    rough = exact.thinned(600) if exact.n_rows >= LARGE_ROWS else exact
    guide = None if kind == "likelihood" else partial(log_likelihood, rough)
    has_gradient = kind == "posterior" and bool(spec.terms)
    costly = exact.n_rows >= COSTLY_ROWS
    return Target(
        partial(density, exact),
        spec.start(),
        spec.directions(),
        monitor,
        cheap=None if rough is exact else partial(density, rough),
        more_starts=partial(extra_starts, spec.richest, partial(density, rough), guide),
        gradient=partial(density_and_gradient, spec, exact) if has_gradient else None,
        cheap_gradient=partial(density_and_gradient, spec, rough) if has_gradient else None,
        costly=costly,
        one_peak=costly and len(spec.family.parameters) <= 2 and len(spec.terms) == 1,
    )
