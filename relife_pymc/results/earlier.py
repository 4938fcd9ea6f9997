"""An earlier fit as the prior of another.

The earlier posterior is its own prior times its data's likelihood, so the new model keeps both as
they are. Nothing is approximated, and a weight below 1 is a power on that likelihood.

References
----------
Ibrahim and Chen (2000), Power prior distributions for regression models, Statistical Science 15.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ..core.checks import quoted
from ..core.dataset import Dataset
from ..core.kind import kind_of, own_options
from ..families import FamilyLike, get_family
from ..inference.auto import sample_auto
from ..inference.engines.optimize import find_peaks
from ..inference.engines.target import Settings
from ..inference.targets import target_of
from ..io.columns import standard_unit
from ..model import Spec
from ..model.observations import Observations
from ..model.request import formulas_by_target
from ..model.spec import EarlierData
from ..model.variables import Values, median_draw

_CONFLICT = 0.01  # the p-value below which old and new are said to differ


@dataclass(frozen=True, repr=False)
class EarlierFit:
    """What `Fit.as_prior` returns: a value for ``priors=``."""

    spec: Spec
    weight: float

    def __repr__(self) -> str:
        return f"A fit of {self.spec.describe()[0]} as a prior, with weight {self.weight:g}"

    def spec_for(self, data: Dataset, family: FamilyLike, **model: Any) -> Spec:
        """The earlier model with these data. Arguments that are given must agree with it."""
        old, kind = self.spec, kind_of(data)
        if kind is not old.kind:
            raise ValueError(
                f"the earlier fit is of {old.kind.data.__name__}, and these data are not"
            )
        self._check_arguments(family, **model)
        ours, theirs = data.unit, old.observations.data.unit
        if ours and theirs and (standard_unit(ours) or ours) != (standard_unit(theirs) or theirs):
            raise ValueError(
                f"the earlier fit is in {theirs}, and these data in {ours}; convert them, as with "
                f"rl.concat([data], unit={theirs!r})"
            )
        observations = kind.observations(data, old.family, old.columns)
        observations.check_follows(old.observations)
        observations.rounds_failures = old.observations.rounds_failures
        every = (*old.earlier, EarlierData(old.observations, 1.0))
        return replace(
            old,
            terms=[term.extended_to(observations) for term in old.terms],
            observations=observations,
            earlier=tuple(EarlierData(seen, weight * self.weight) for seen, weight in every),
        )

    def _check_arguments(
        self, family: FamilyLike, formula: Any, effect: str, groups: Any, fixed: Any, **options: Any
    ) -> None:
        old, own = self.spec, self.spec.arguments()
        options = old.observations.options | own_options(old.kind, options)
        asked = old.kind.observations.family_for(get_family(family), **options)
        if asked.name != old.family.name:
            raise ValueError(
                f"the earlier fit is of {old.family.name}, so it is no prior for {asked.name}; fit "
                "the earlier data with this family first"
            )
        effect = own.get("effect", "time") if effect == "time" else effect  # "time" is the default

        def bare(formulas: dict[str, str]) -> dict[str, str]:
            return {target: "".join(str(text).split()) for target, text in formulas.items()}

        differs = {
            "effect": effect != own.get("effect", effect),
            "formula": formula
            and bare(formulas_by_target(asked, formula, effect)) != bare(own["formula"]),
            "groups": groups and groups != own.get("groups"),
            "fixed": fixed
            and any(old.fixed.get(x, old.fixed.get(f"coef[{x}]")) != fixed[x] for x in fixed),
        }
        for name in [name for name, is_other in differs.items() if is_other]:
            raise ValueError(
                f"the earlier fit has {name}={quoted(own.get(name) or None)}, and a prior must be "
                f"of the same model; leave out {name}=, or fit the earlier data again with it"
            )


def prior_draws(spec: Spec, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draws of the variables before the model's own data."""
    if not spec.earlier:
        return spec.prior.draw(count, rng)
    target = target_of(spec, likelihood=spec.earlier_likelihood)
    found = sample_auto(target, Settings(draws=max(count, 500)), rng)
    return spec.values_at(found.points.reshape(-1, spec.size)[::4][:count])


@np.errstate(all="ignore")
def conflict_warning(spec: Spec, values: Values) -> list[str]:
    """A likelihood-ratio test of one life for old and new, against a life of its own for each."""
    if any(_are_the_same(seen, spec.observations) for seen, _ in spec.earlier):
        return [
            "These data equal those of the earlier fit. If they are the same units, they count "
            "twice, and the intervals are too narrow; give only the new units."
        ]
    if not spec.earlier or any(v.pooled for v in spec.prior.variables):
        return []  # groups are there to differ
    together = spec.coordinates.unconstrain(median_draw(values))[0]
    lost = 0.0
    for likelihood in (spec.likelihood, spec.earlier_likelihood):
        alone = find_peaks(target_of(spec, likelihood=likelihood), 1, 1e-3, start=together)[0]
        apart, joined = likelihood.total(spec.values_at(np.array([alone.point, together])))
        lost += 2 * (apart - joined)
    if not special.chdtrc(spec.size, lost) < _CONFLICT:
        return []
    return [
        "The new data conflict with the earlier fit "
        f"(p = {max(special.chdtrc(spec.size, lost), 1e-300):.1g}), so this posterior is a "
        "compromise that may suit neither. Check that the units are alike; if not, fit the new "
        "data alone, or give the earlier fit less weight with as_prior(weight=)."
    ]


def _are_the_same(old: Observations, new: Observations) -> bool:
    return old.data.to_frame().equals(new.data.to_frame())
