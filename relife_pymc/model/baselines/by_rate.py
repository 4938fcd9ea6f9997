"""A baseline whose variable is `rate`, 1 / scale, as in some of the papers."""

from __future__ import annotations

from typing import Self

from ...ops import Value
from ..request import Request
from ..terms import Term
from ..variables import Values
from .stand_in import StandIn, stand_in_keys


class ByRate(StandIn):
    kind = "rate"
    role = "1 / scale"

    @classmethod
    def suits(cls, request: Request, terms: list[Term]) -> bool:
        return stand_in_keys(request) == ["rate"]

    @classmethod
    def build(cls, request: Request, terms: list[Term]) -> Self:
        baseline = cls(request.family, request.fixed, {}, [])
        scale, time_scale = request.family.scale_parameter(), request.observations.time_scale
        assert scale
        baseline.add_stand_in(request, 1 / time_scale.life, {scale.name})
        baseline.add_parameters(request, time_scale, without=scale)
        return baseline

    def params(self, values: Values) -> dict[str, Value]:
        return super().params(values) | {str(self.family.scale_name): 1 / values[self.name]}
