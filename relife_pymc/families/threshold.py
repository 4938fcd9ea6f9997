"""Any family, with a time before which nothing fails."""

from __future__ import annotations

from functools import cache
from typing import ClassVar

import numpy as np

from .. import ops
from ..core.conditions import At
from ..ops import Floats, Value
from .base import Family, FamilyType, made_from
from .formulas import broadcast
from .guesses import Guesses, placed
from .parameter import Parameter

_NEVER = -1e300  # the log of a chance of 0; finite, so that differences of it are not NaN


class Shifted(Family):
    """A life of `member` that begins at the age `threshold`."""

    member: ClassVar[type[Family]]
    threshold: Value

    def _base(self) -> Family:
        return made_from(self.member, self.params)

    def inner_lives(self) -> list[Family]:
        return [self._base()]

    @classmethod
    def unit_params(cls) -> dict[str, Value]:
        return super().unit_params() | {"threshold": np.float64(0)}

    @classmethod
    def heights(cls) -> tuple[str, ...]:
        return cls.member.heights()

    @classmethod
    def first_guesses(cls, log_ages: np.ndarray, share_failed: float) -> Guesses:
        threshold = np.exp(log_ages.min()) * np.array([[0.05], [0.5], [0.9], [0.99]])
        middle = np.log(np.exp(np.median(log_ages)) - threshold)
        slopes = np.array([0.6, 1.0, 1.6, 2.5, 5.0, 12.0])
        level = np.log(-np.log1p(-share_failed / 2))
        return placed(cls.member, middle, slopes, level) | {"threshold": threshold}

    def _log_threshold(self) -> Value:
        return ops.log(self.threshold + 1e-300)

    def _from_threshold(self, function: Value, x: Value, before: float) -> Value:
        """`function` of the log of the time since the threshold."""
        short = self._log_threshold() - x
        has_begun = short < 0
        since = x + ops.log1mexp(ops.where(has_begun, short, -1.0))
        return ops.where(has_begun, function(since), before)

    def log_hazard_at(self, x: Value) -> Value:
        return self._from_threshold(self._base().log_hazard_at, x, -np.inf)

    def log_pdf_at(self, x: Value) -> Value:
        return self._from_threshold(self._base().log_pdf_at, x, -np.inf)

    def cumhaz_at(self, x: Value) -> Value:
        return self._from_threshold(self._base().cumhaz_at, x, 0.0)

    def log_cumhaz_at(self, x: Value) -> Value:
        return self._from_threshold(self._base().log_cumhaz_at, x, _NEVER)

    def log_term_at(self, height: str, x: Value) -> Value:
        return self._from_threshold(lambda y: self._base().log_term_at(height, y), x, _NEVER)

    def log_share_at(self, mode: str, x: Value) -> Value:
        return self._from_threshold(lambda y: self._base().log_share_at(mode, y), x, 0.0)

    def part(self, mode: str) -> Family:
        alone = self._base().part(mode)
        return with_threshold(type(alone)).unchecked(**alone.params, threshold=self.threshold)

    def log_time_for(self, log_cumhaz: Value) -> Value:
        return ops.logaddexp(self._base().log_time_for(log_cumhaz), ops.log(self.threshold))

    def log_moment(self, order: float) -> Value:
        if order == 1:
            return ops.logaddexp(self._base().log_moment(1), ops.log(self.threshold))
        return super().log_moment(order)

    def variance(self, at: At = None) -> Floats:
        return broadcast(self, self._base().variance(at))

    def breaks(self) -> list[Value]:
        own = self._log_threshold()
        return [own, *(ops.logaddexp(own, later) for later in self._base().breaks())]

    def with_hazard_times(self, log_ratio: Value) -> dict[str, Value] | None:
        moved = self._base().with_hazard_times(log_ratio)
        return moved and self.params | moved


@cache
def with_threshold(family: type[Family]) -> type[Family]:
    if any(p.name == "threshold" for p in family.parameters):
        raise ValueError(f"{family.name} already has a parameter 'threshold'")
    body = family.passed_on() | {
        "name": f"shifted({family.name})",
        "member": family,
        "parameters": (*family.parameters, Parameter("threshold", "threshold", edge=0.0)),
        "can_spike": True,
        "recipe": (with_threshold, (family,)),
    }
    return FamilyType("Shifted", (Shifted,), body)  # type: ignore[return-value]
