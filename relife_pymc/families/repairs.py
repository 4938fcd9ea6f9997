"""Families for systems that are repaired, whose hazard is the rate of failures."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import ClassVar

import numpy as np

from .. import ops
from ..ops import Value
from .base import Family, FamilyType, made_from
from .extended import Extended
from .parameter import Parameter

REPAIRS = ("minimal", "perfect", "kijima1", "kijima2")


class Repaired(Extended):
    """A family and what a repair does. Its life functions are those of the first failure.

    A repair keeps a share q of the age gained since the last one (Kijima I), or of the whole
    virtual age (Kijima II). Minimal repair is q = 1, and perfect repair is q = 0.
    """

    repair: ClassVar[str]
    kept_name: ClassVar[str]

    @property
    def _repair(self) -> str:
        return self.repair


@cache
def with_repair(family: type[Family], repair: str) -> type[Family]:
    if issubclass(family, Repaired):
        raise ValueError(f"{family.name} already has its kind of repair")
    kept = "q_repair" if any(p.name == "q" for p in family.parameters) else "q"
    own = (Parameter(kept, "share"),) if repair.startswith("kijima") else ()
    body = {
        "name": f"{family.name} with {repair} repair",
        "parameters": (*family.parameters, *own),
        "scale_name": family.scale_name,
        "repair": repair,
        "kept_name": kept,
        "recipe": (with_repair, (family, repair)),
    }
    return FamilyType(family.__name__, (Repaired, family), body)  # type: ignore[return-value]


def repair_of(life: Family) -> tuple[str, Value]:
    """The kind of repair, and its q. A family that says nothing is repaired minimally."""
    life = life.innermost()
    if not isinstance(life, Repaired) or life.repair == "minimal":
        return "minimal", 1.0
    return life.repair, 0.0 if life.repair == "perfect" else life.params[life.kept_name]


class FiniteFaults(Family):
    """Each of a Poisson number of faults shows once, at an age from `member`."""

    member: ClassVar[type[Family]]
    faults: Value

    def inner_lives(self) -> list[Family]:
        return [made_from(self.member, self.params)]

    @classmethod
    def heights(cls) -> tuple[str, ...]:
        return ("faults",)

    def log_hazard_at(self, x: Value) -> Value:
        return ops.log(self.faults) + self.inner_lives()[0]._log_pdf_or_zero(x)

    def log_cumhaz_at(self, x: Value) -> Value:
        return ops.log(self.faults) + ops.log_cdf(self.inner_lives()[0].log_cumhaz_at(x))

    def log_cumhaz_between(self, start: Value, end: Value) -> Value:
        (one,) = self.inner_lives()
        log_share = ops.log_cdf(one.log_cumhaz_between(start, end)) - one.cumhaz_at(start)
        return ops.log(self.faults) + log_share

    def log_time_for(self, log_cumhaz: Value) -> Value:
        share = ops.clip(log_cumhaz - ops.log(self.faults), -np.inf, 0.0)
        return self.inner_lives()[0].log_time_for(ops.log_cumhaz(share))

    def log_moment(self, order: float) -> Value:
        return np.inf + 0 * self.faults  # there may be no fault at all

    def with_hazard_times(self, log_ratio: Value) -> dict[str, Value]:
        return self.params | {"faults": self.faults * ops.exp(log_ratio)}


@cache
def with_finite_faults(family: type[Family]) -> type[Family]:
    if any(p.name == "faults" for p in family.parameters):
        raise ValueError(f"{family.name} already has a parameter 'faults'")
    # Far beyond the data every scale fits alike, so a wide prior would put all its weight there.
    own = (
        replace(p, typical=1.0, spread=2.0) if p.time_power and not p.typical else p
        for p in family.parameters
    )
    body = family.passed_on() | {
        "modes": (),
        "name": f"finite_faults({family.name})",
        "member": family,
        "parameters": (*own, Parameter("faults", "count")),
        "recipe": (with_finite_faults, (family,)),
    }
    return FamilyType("FiniteFaults", (FiniteFaults,), body)  # type: ignore[return-value]
