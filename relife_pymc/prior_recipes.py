"""The papers' priors, by name."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._checks import choice
from .data import LifeData
from .families import FamilyLike
from .families.link import IDENTITY
from .maximum_likelihood import mle
from .model import Prior, build_spec
from .model.terms import Linear

PRIOR_RECIPES = ("half_cauchy", "vague_gamma", "mle_gamma")


def named_priors(name: str, data: LifeData, family: FamilyLike, **model: Any) -> dict[str, Prior]:
    """The papers' priors, as a dict to pass as `priors=` or to edit first.

    - `half_cauchy`: HalfCauchy(25) on positive parameters.
    - `vague_gamma`: Gamma(0.001, 0.001) on them, with `rate` standing for a scale.
    - `mle_gamma`: Gamma(50, 50 / MLE), likewise. It uses the data twice, so its intervals are
      too narrow.

    Each puts Normal(0, 1000) on real parameters and coefficients. `model` is as for `fit`.
    """
    name = choice("prior recipe", name, PRIOR_RECIPES)
    spec = build_spec(data, family, **model, for_likelihood=True)
    wide = Prior("Normal", (0.0, 1000.0))
    priors = {term.name: wide for term in spec.terms if isinstance(term, Linear)}
    estimates = mle(data, family, **model).params if name == "mle_gamma" else {}
    for p in spec.family.parameters:
        if p.name not in spec.baseline.source or p.role == "fraction":
            continue
        key = "rate" if name != "half_cauchy" and p.name == spec.rate_scale else p.name
        if p.link is IDENTITY:
            priors[key] = wide
        elif name == "half_cauchy":
            priors[key] = Prior("HalfCauchy", (25.0,))
        elif name == "vague_gamma":
            priors[key] = Prior("Gamma", (0.001, 0.001))
        elif estimates[key] < np.inf:
            # An MLE of 0, of which `mle` has warned, gets a prior too close to 0 to matter.
            tiny = 1e-12 * spec.variables[spec.baseline.source[p.name]].guess
            priors[key] = Prior("Gamma", (50.0, 50 / (estimates[key] or tiny)))
        else:
            raise ValueError(
                f"{key!r} has no finite MLE to centre a prior on; use fixed=, or priors of your own"
            )
    return priors
