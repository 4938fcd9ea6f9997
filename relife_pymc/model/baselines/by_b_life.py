"""A baseline whose variable is a B-life, such as `b10`."""

from __future__ import annotations

from typing import Self

import numpy as np

from ... import ops
from ...core.checks import positive
from ...families import Parameter
from ...ops import Value
from ..priors.defaults import TimeScale
from ..request import Request
from ..terms import Term
from ..variables import Values, Variable
from .stand_in import StandIn, no_formula, stand_in_keys


class _Proportions(TimeScale):
    def sd(self, p: Parameter) -> float:
        return abs(p.time_power) * (p.spread or 3.0) if p.time_power else super().sd(p)


class ByBLife(StandIn):
    """The other variables describe a life that is then stretched to have that B-life."""

    kind = "b_life"
    role = "life"

    @classmethod
    def suits(cls, request: Request, terms: list[Term]) -> bool:
        return any(key != "rate" for key in stand_in_keys(request))

    @classmethod
    def build(cls, request: Request, terms: list[Term]) -> Self:
        name = stand_in_keys(request)[0]
        if request.formulas:
            raise ValueError(no_formula(name))
        if any(p.role == "fraction" for p in request.family.parameters):
            raise ValueError(
                f"{name!r} may be infinite with a defective fraction; set a prior on the scale"
            )
        baseline = cls(request.family, request.fixed, {}, [])
        family, time_scale = request.family, request.observations.time_scale
        timed = {p.name for p in family.parameters if p.time_power}
        baseline.add_stand_in(request, time_scale.life * _share(name), timed)
        # Before the stretch, only the proportions of parameters with a unit matter.
        baseline.add_parameters(request, _Proportions(), without=family.scale_parameter())
        return baseline

    def rename(self, variable: Variable) -> None:
        variable.note = f"{variable.name} before time is stretched to {self.name}"
        variable.name, variable.label = f"{variable.name}_relative", None

    def hazard_levels(self) -> dict[str, str]:
        return {}  # the B-life sets them

    @property
    def n_unseen(self) -> int:
        # With no scale to replace, the stretch undoes any common factor of the other variables.
        return 0 if self.family.scale_parameter() else 1

    def params(self, values: Values) -> dict[str, Value]:
        params = super().params(values)
        log_cumhaz = np.log(-np.log1p(-_share(self.name)))
        unstretched = self.family.unchecked(**params).log_time_for(log_cumhaz)
        return self.stretched(params, ops.log(values[self.name]) - unstretched)

    def mean(self, values: Values) -> dict[str, np.ndarray]:
        if not self.n_unseen:
            return super().mean(values)
        # Rates relative to a B-life have no meaning of their own to average.
        params = {name: np.mean(x).reshape(1, 1) for name, x in self.params(values).items()}
        b_life = np.asarray(self.family.unchecked(**params).quantile(_share(self.name)))
        return {self.name: b_life} | {v: params[name] for name, v in self.source.items()}


def _share(name: str) -> float:
    return positive(name, float(name[1:]), 100) / 100
