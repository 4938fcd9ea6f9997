"""A model's posterior, or its likelihood, as an engine's target."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import numpy as np

from ..inference.target import Target
from ..model import Spec
from ..model.likelihood import Likelihood

LARGE_ROWS = 20_000  # distinct rows; from here on, one evaluation is costly

Kind = Literal["posterior", "natural posterior", "likelihood"]


def target_of(spec: Spec, kind: Kind = "posterior") -> Target:
    """The `natural posterior` has no Jacobian, so its mode is that of the parameters themselves."""
    free = [name not in spec.fixed for name in spec.labels]

    def density(likelihood: Likelihood, u: Any) -> Any:
        if kind != "likelihood":
            return spec.log_density(u, kind == "posterior", likelihood)
        with np.errstate(all="ignore"):
            value = likelihood.total(spec.values_at(u))
        return np.where(value < np.inf, value, -np.inf)

    def monitor(u: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.clip(spec.table(spec.values_at(u))[:, free], -1e300, 1e300)

    exact = spec.likelihood
    cheap = partial(density, exact.thinned(1000)) if exact.n_rows >= LARGE_ROWS else None
    return Target(partial(density, exact), spec.start(), spec.directions(), monitor, cheap)
