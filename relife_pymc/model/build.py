"""From the user's arguments to a `Spec`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..core.checks import choice, listing, quoted
from ..core.kind import kind_of, own_options
from ..families import FamilyLike, get_family
from .baselines import build_baseline
from .formula import parse
from .priors.matching import matching_priors, shape_priors_of_later_terms
from .request import Formula, Request, fixed_values, formulas_by_target, mapping
from .spec import Spec
from .structure import Structure
from .terms import build_terms


def build_spec(
    data: Any,
    family: FamilyLike,
    *,
    formula: Formula = None,
    effect: str = "time",
    groups: str | None = None,
    fixed: Mapping[str, float] | None = None,
    priors: Mapping[str, Any] | None = None,
    for_likelihood: bool = False,
    **options: Any,
) -> Spec:
    """With `for_likelihood`, the default priors only lend their supports and first guesses.

    `options` are those of the kind of data.
    """
    kind = kind_of(data)
    family = kind.observations.family_for(get_family(family), **own_options(kind, options))
    effect = choice("effect", effect, kind.observations.effects)
    formulas = formulas_by_target(family, formula, effect)
    observations = kind.observations(data, family, columns_used(formulas, groups))
    observations.rounds_failures = family.can_spike and not for_likelihood
    (own, coefficients), priors = fixed_values(family, fixed), mapping("priors", priors)
    own = observations.held_by_default({*priors, *formulas}, own) | own
    request = Request(
        family,
        observations,
        effect,
        formulas,
        groups,
        own,
        coefficients,
        priors,
    )
    terms = build_terms(request)
    if request.coefficients:
        known = [p.name for p in family.parameters]
        known += [row for term in terms for q in term.quantities() if term.needs for row in q.rows]
        raise ValueError(
            f"cannot fix unknown parameter {listing(request.coefficients)}; "
            f"{family.name} has {listing(known)}"
        )
    baseline = build_baseline(request, terms)
    draft = Structure(family, baseline, terms, observations)
    if request.priors:
        known = [name for part in draft.components for name in part.prior_keys()]
        raise ValueError(
            f"prior for unknown parameter {listing(request.priors)}; "
            f"this model has {listing(known)}"
        )
    if not draft.variables:
        raise ValueError(
            "every parameter is fixed, so there is nothing to fit; call the family itself"
        )
    if for_likelihood:
        return Spec(family, baseline, terms, observations, for_likelihood=True)
    for name, prior in shape_priors_of_later_terms(draft).items():
        draft.variables[name].prior = prior
    return Spec(family, baseline, terms, observations, matching_priors(draft))


def columns_used(formula: Formula, groups: str | None) -> list[str]:
    """The covariates that a model with these arguments needs."""
    if groups is not None and not isinstance(groups, str):
        raise ValueError(f"groups must be the name of one covariate, not {quoted(groups)}")
    texts = list(formula.values()) if isinstance(formula, Mapping) else [formula]
    columns = [name for text in texts if formula is not None for name in parse(text)[1]]
    if groups:
        columns.append(groups)
    return list(dict.fromkeys(columns))
