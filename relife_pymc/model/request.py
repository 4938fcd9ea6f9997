"""The user's arguments, checked, from which each part takes what it needs."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.checks import listing, positive, quoted
from ..families import Family, Parameter
from ..families.link import Link
from .observations import Observations
from .priors import Prior, as_prior

Formula = str | Mapping[str, str] | None


@dataclass
class Request:
    family: type[Family]
    observations: Observations
    effect: str  # "time" or "hazard"
    formulas: dict[str, str]  # by what they act on: a parameter, or `effect`
    groups: str | None
    fixed: dict[str, float]
    coefficients: dict[str, float]  # what else is fixed, until a term takes it
    priors: dict[str, Any]  # those that no part has taken yet

    def __post_init__(self) -> None:
        if both := self.replaced & set(self.fixed):
            raise ValueError(f"{listing(both)} cannot both be fixed and have a formula")
        if both := set(self.priors) & set(self.fixed):
            raise ValueError(f"{listing(both)} cannot both be fixed and have a prior")

    @property
    def replaced(self) -> set[str]:
        """The parameters for which a formula stands."""
        scale = self.family.sole_scale()
        if scale and "time" in self.formulas:
            return {*self.formulas, scale.name}
        return set(self.formulas)

    def take_prior(self, name: str, link: Link) -> Prior | None:
        if name not in self.priors:
            return None
        return as_prior(name, self.priors.pop(name), link)


def mapping(name: str, given: Any) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise ValueError(f"{name} must be a dict keyed by parameter, not {quoted(given)}")
    return dict(given or {})


def formulas_by_target(family: type[Family], formula: Formula, effect: str) -> dict[str, str]:
    if not isinstance(formula, Mapping):
        return {} if formula is None else {effect: formula}
    scale = family.sole_scale()
    found = {}
    for target, text in formula.items():
        key = "time" if scale and target == scale.name else target
        if key in ("time", "hazard") and key != effect:
            raise ValueError(
                f"a formula for {target!r} needs effect={key!r}; with effect={effect!r} the main "
                f"formula's key is {effect!r}"
            )
        if key in found or (key != effect and key not in [p.name for p in family.parameters]):
            known = listing([*(p.name for p in family.parameters), effect])
            raise ValueError(
                f"formula for unknown or repeated parameter {target!r}; there are {known}"
            )
        found[key] = text
    return found


def fixed_values(family: type[Family], given: Any) -> tuple[dict[str, float], dict[str, float]]:
    """The values of the family's parameters, and the others, which may be coefficients."""
    fixed, scale = mapping("fixed", given), family.inverse_of_rate()
    if scale and "rate" in fixed and scale.name not in fixed:
        fixed[scale.name] = 1 / positive("rate", fixed.pop("rate"))
    for name in [x for x in fixed if re.fullmatch(r"coef(_\w+)?", str(x))]:
        if isinstance(fixed[name], Mapping):  # by term, as priors may be
            fixed |= {f"{name}[{term}]": value for term, value in fixed.pop(name).items()}
    known, own, others = {p.name: p for p in family.parameters}, {}, {}
    for name, value in fixed.items():
        if np.ndim(value):
            raise ValueError(f"the fixed value of {name!r} must be one number")
        if name in known:
            own[name] = float(known[name].check(value))
        else:
            others[str(name)] = float(Parameter(str(name), "real").check(value))
    return own, others
