"""The default priors of a fit, in plain words."""

from __future__ import annotations

from ..model import Spec
from ..model.heights import HeightVariable, ShareVariable
from ..model.priors import SoftUniform


def describe_defaults(spec: Spec) -> list[str]:
    """The matching priors in plain words; nothing for a model that has none."""
    words = []
    for v in spec.variables:
        name = v.name
        if isinstance(v.prior, SoftUniform):
            words.append(
                f"{name} is flat on the log scale between those limits, and fades beyond them"
            )
        elif isinstance(v, ShareVariable):
            words.append(f"the term of {name} may cause any share of the failures")
        elif isinstance(v, HeightVariable) and not v.blend:
            words.append(f"{name} is nearly flat in log life")
        elif isinstance(v, HeightVariable):
            text = f"the prior of {name} adds {v.blend * v.exponent:.2g} of a failure to the count"
            if v.blend < 1:
                how = "at a set time" + (
                    " or by another mode" if spec.observations.names_modes else ""
                )
                text += f", since {100 * v.blend:.3g}% of the runs were stopped {how}"
            words.append(text)
        if isinstance(v, HeightVariable) and v.empty_cells:
            words.append(f"a cell with no failure gets {v.empty_cells.weights.max():.2g} of one")
    return [f"In words, by default: {'; '.join(words)}."] if words else []
