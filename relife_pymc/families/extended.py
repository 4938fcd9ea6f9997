"""A family with parameters that belong to how life is observed, such as the noise of a gauge."""

from __future__ import annotations

from functools import cache

from ..core.checks import listing
from ..ops import Value
from .base import Family, FamilyType
from .parameter import Parameter


class Extended(Family):
    """Its life is that of its other base class, on which the added parameters have no effect."""

    def with_hazard_times(self, log_ratio: Value) -> dict[str, Value] | None:
        moved = super().with_hazard_times(log_ratio)
        return moved and self.params | moved


@cache
def with_parameters(family: type[Family], added: tuple[Parameter, ...]) -> type[Family]:
    """A family with more parameters, which then take priors, formulas and `fixed=` as any do."""
    if set(added) <= set(family.parameters):
        return family
    if taken := {p.name for p in added} & {p.name for p in family.parameters}:
        raise ValueError(f"{family.name} already has a parameter {listing(taken)}")
    body = {
        "parameters": (*family.parameters, *added),
        "scale_name": family.scale_name,
        "recipe": (with_parameters, (family, added)),
    }
    return FamilyType(family.__name__, (Extended, family), body)  # type: ignore[return-value]
