"""Families made from families: competing failure modes, and a defective fraction."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, reduce
from typing import Any, ClassVar

import numpy as np

from .. import ops
from ..core.checks import choice
from ..ops import Value
from .base import Family, FamilyType, made_from
from .parameter import Parameter
from .weibull import Weibull

Members = tuple[tuple[str, type[Family]], ...]


class CompetingRisks(Family):
    """A unit fails by whichever mode comes first, so the hazards add."""

    members: ClassVar[Members]

    def part(self, mode: str) -> Family:
        members = dict(self.members)
        mode = mode if mode in members else choice("mode", str(mode), members)
        return made_from(members[mode], self.params, f"_{mode}")

    @classmethod
    def heights(cls) -> tuple[str, ...]:
        return tuple(f"{name}_{mode}" for mode, family in cls.members for name in family.heights())

    def log_term_at(self, height: str, x: Value) -> Value:
        owners = {
            f"{name}_{m}": (m, name) for m, family in self.members for name in family.heights()
        }
        mode, name = owners[height]
        return self.part(mode).log_term_at(name, x)

    def inner_lives(self) -> list[Family]:
        return [self.part(mode) for mode, _ in self.members]

    def log_hazard_at(self, x: Value) -> Value:
        return reduce(ops.logaddexp, (part.log_hazard_at(x) for part in self.inner_lives()))

    def cumhaz_at(self, x: Value) -> Value:
        return sum(part.cumhaz_at(x) for part in self.inner_lives())

    def log_cumhaz_at(self, x: Value) -> Value:
        return reduce(ops.logaddexp, (part.log_cumhaz_at(x) for part in self.inner_lives()))

    def log_share_at(self, mode: str, x: Value) -> Value:
        return self.part(mode).log_hazard_at(x) - self.log_hazard_at(x)

    def with_hazard_times(self, log_ratio: Value) -> dict[str, Value] | None:
        params = {}
        for mode, _ in self.members:
            moved = self.part(mode).with_hazard_times(log_ratio)
            if moved is None:
                return None
            params.update({f"{name}_{mode}": value for name, value in moved.items()})
        return params


def _declare(members: Members) -> dict[str, Any]:
    """The class attributes of a sum of hazards."""
    parameters = []
    twins: dict[type[Family], list[str]] = {}
    for mode, family in members:
        for p in family.parameters:
            edge = p.edge
            if p is family.scale_parameter():  # a mode may vanish, which puts its scale at an edge
                edge = np.inf if p.time_power > 0 else 0.0
            parameters.append(replace(p, name=f"{p.name}_{mode}", edge=edge))
        shapes = [p for p in family.parameters if p.role == "shape"]
        key = (shapes or family.parameters)[0]
        twins.setdefault(family, []).append(f"{key.name}_{mode}")
    return {
        "members": members,
        "can_spike": any(family.can_spike for _, family in members),
        "parameters": tuple(parameters),
        "ordered": tuple(tuple(names) for names in twins.values() if len(names) > 1),
    }


@cache
def competing(members: Members, named: bool) -> type[Family]:
    inside = ", ".join(f"{mode}={f.name}" if named else f.name for mode, f in members)
    body = _declare(members) | {
        "name": f"competing_risks({inside})",
        "modes": tuple(mode for mode, _ in members) if named else (),
        "recipe": (competing, (members, named)),
    }
    return FamilyType("CompetingRisks", (CompetingRisks,), body)  # type: ignore[return-value]


class AdditiveWeibull(CompetingRisks):
    """H(t) = (t / eta_1)^beta_1 + (t / eta_2)^beta_2: a full bathtub when beta_1 < 1 < beta_2.

    A fit keeps beta_1 < beta_2.

    Parameters
    ----------
    beta_1, beta_2 : float or array-like
        The shapes of the two modes.
    eta_1, eta_2 : float or array-like
        Their scales, in the unit of time.

    Examples
    --------
    >>> AdditiveWeibull(beta_1=0.5, eta_1=900, beta_2=4, eta_2=300).hazard_shape().item()
    'bathtub'
    """

    name = "additive_weibull"
    members = (("1", Weibull), ("2", Weibull))
    parameters = _declare(members)["parameters"]
    ordered = _declare(members)["ordered"]


class Defective(Family):
    """Only a fraction p of the units can fail: F(t) = p F0(t)."""

    member: ClassVar[type[Family]]
    p: Value

    def _base(self) -> Family:
        return made_from(self.member, self.params)

    def inner_lives(self) -> list[Family]:
        return [self._base()]

    @classmethod
    def heights(cls) -> tuple[str, ...]:
        return cls.member.heights()

    @classmethod
    def first_guesses(cls, log_ages: np.ndarray, share_failed: float) -> dict[str, np.ndarray]:
        return cls.member.first_guesses(log_ages, 0.9)

    def log_term_at(self, height: str, x: Value) -> Value:
        return self._base().log_term_at(height, x)

    def log_pdf_at(self, x: Value) -> Value:
        return ops.log(self.p) + self._base().log_pdf_at(x)

    def log_hazard_at(self, x: Value) -> Value:
        return ops.log(self.p) + self._base()._log_pdf_or_zero(x) + self.cumhaz_at(x)

    def log_cumhaz_at(self, x: Value) -> Value:
        def early(level: Value, p: Value) -> Value:
            return ops.log_cumhaz(ops.log(p) + ops.log_cdf(level))

        def late(level: Value, p: Value) -> Value:
            return ops.log(-ops.logaddexp(ops.log1p(-p), ops.log(p) - ops.exp(level)))

        level = self._base().log_cumhaz_at(x)
        return ops.split(ops.clip(level, -np.inf, 700.0), 2.0, early, late, self.p)

    def log_cumhaz_between(self, start: Value, end: Value) -> Value:
        """From the mass between the two, since their H agree to every digit once it levels off."""
        base = self._base()
        log_mass = ops.log(self.p) + ops.log_cdf(base.log_cumhaz_between(start, end))
        return ops.log_softplus(log_mass + (self.cumhaz_at(end) - base.cumhaz_at(start)))

    def log_share_at(self, mode: str, x: Value) -> Value:
        return self._base().log_share_at(mode, x)

    def part(self, mode: str) -> Family:
        alone = self._base().part(mode)
        return with_defective_fraction(type(alone)).unchecked(**alone.params, p=self.p)

    def log_time_for(self, log_cumhaz: Value) -> Value:
        share = ops.log_cdf(log_cumhaz) - ops.log(self.p)
        return self._base().log_time_for(ops.log_cumhaz(ops.clip(share, -np.inf, 0.0)))

    def log_moment(self, order: float) -> Value:
        return np.where(self.p < 1, np.inf, self._base().log_moment(order))


@cache
def with_defective_fraction(family: type[Family]) -> type[Family]:
    if any(p.name == "p" for p in family.parameters):
        raise ValueError(f"{family.name} already has a parameter 'p'")
    body = family.passed_on() | {
        "name": f"defective({family.name})",
        "member": family,
        "parameters": (*family.parameters, Parameter("p", "fraction", edge=1.0)),
        "recipe": (with_defective_fraction, (family,)),
    }
    return FamilyType("Defective", (Defective,), body)  # type: ignore[return-value]
