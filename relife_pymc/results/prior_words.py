"""The default priors of a fit, in plain words."""

from __future__ import annotations

from ..model import Spec
from ..model.priors import ScaledBeta, SoftUniform
from ..model.priors.conditional import LaterTermPrior, LevelPrior


def describe_defaults(spec: Spec) -> list[str]:
    """The matching priors in plain words; nothing for a model that has none."""
    words = []
    for v in spec.prior.variables:
        name, prior = v.name, spec.prior.factors[v.name]
        if isinstance(v.prior, SoftUniform):
            words.append(
                f"{name} is flat on the log scale between those limits, and fades beyond them"
            )
        elif isinstance(v.prior, ScaledBeta):
            words.append(f"{name} is next to 0 unless the data show otherwise, so it leans low")
        elif isinstance(prior, LaterTermPrior):
            words.append(f"the term of {name} may cause any share of the failures")
        elif isinstance(prior, LevelPrior) and not prior.jeffreys_weight:
            words.append(f"{name} is nearly flat in log life")
        elif isinstance(prior, LevelPrior):
            c = prior.jeffreys_weight
            text = f"the prior of {name} adds {prior.failures_added:.2g} of a failure to the count"
            if c < 1:
                how = "at a set time" + (
                    " or by another mode" if spec.observations.names_modes else ""
                )
                text += f", since {100 * c:.3g}% of the runs were stopped {how}"
            words.append(text)
        if isinstance(prior, LevelPrior) and prior.empty_cells:
            words.append(
                f"a cell with no failure gets {prior.empty_cells.weights.max():.2g} of one"
            )
    return [f"In words, by default: {'; '.join(words)}."] if words else []
