"""The papers' priors, by name."""

from __future__ import annotations

from typing import Any

import numpy as np

from .core.checks import choice
from .families import FamilyLike
from .families.link import IDENTITY, LOGIT
from .inputs import Data, data_and_warnings
from .maximum_likelihood import mle
from .model import Prior, build_spec
from .model.terms import Linear

PRIOR_RECIPES = ("half_cauchy", "vague_gamma", "mle_gamma")


def named_priors(name: str, data: Data, family: FamilyLike, **model: Any) -> dict[str, Prior]:
    """The papers' priors, as a dict to pass as `priors=` or to edit first.

    Parameters
    ----------
    name : {"half_cauchy", "vague_gamma", "mle_gamma"}
        For positive parameters: HalfCauchy(25); Gamma(0.001, 0.001); or Gamma(50, 50 / MLE), which
        uses the data twice, so that its intervals are too narrow. The last two put `rate` in the
        place of a scale. Each puts Normal(0, 1000) on real parameters and coefficients.
    data, family, **model
        As for `fit`.

    Returns
    -------
    dict
        A prior for each parameter.
    """
    data = data_and_warnings(data, model.get("formula"), model.get("groups"))[0]
    name = choice("prior recipe", name, PRIOR_RECIPES)
    spec = build_spec(data, family, **model, for_likelihood=True)
    wide = Prior("Normal", (0.0, 1000.0))
    priors = {term.name: wide for term in spec.terms if isinstance(term, Linear)}
    estimates = mle(data, family, **model).params if name == "mle_gamma" else {}
    for p in spec.family.parameters:
        if p.name not in spec.baseline.source or p.link is LOGIT:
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
