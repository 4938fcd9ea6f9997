"""A baseline that is sampled at the covariates' means, where the data are, and reported at 0."""

from __future__ import annotations

from typing import Any, Self

import numpy as np

from ...families import Family
from ...ops import Value
from ..request import Request
from ..terms import Linear, Term, main_term
from ..variables import Values, Variable
from .natural import Baseline

_FAR_FROM_ZERO = 50  # sds; beyond this a baseline at covariate 0 could overflow


class Centred(Baseline):
    kind = "centred"

    main: Linear
    reported_at_zero: bool

    @classmethod
    def suits(cls, request: Request, terms: list[Term]) -> bool:
        main = main_term(terms)
        if main is None or not main.may_move or set(request.formulas) != {request.effect}:
            return False
        # The user's own prior, or fixed value, is meant for covariates of 0.
        timed = [p.name for p in request.family.parameters if p.time_power]
        return not any(name in request.priors or request.fixed.get(name) for name in timed)

    @classmethod
    def build(cls, request: Request, terms: list[Term]) -> Self:
        main = main_term(terms)
        assert main
        baseline = cls(request.family, request.fixed, {}, [])
        baseline.main = main
        baseline.reported_at_zero = bool((np.abs(main.mean) < _FAR_FROM_ZERO * main.sd).all())
        main.move_reference(main.mean)
        baseline.add_parameters(request, request.observations.time_scale)
        return baseline

    @classmethod
    def restore(cls, record: dict[str, Any], family: type[Family], terms: list[Term]) -> Self:
        baseline, main = super().restore(record, family, terms), main_term(terms)
        if main is None:
            raise ValueError("a centred baseline needs a formula")
        baseline.main, baseline.reported_at_zero = main, record["reported_at_zero"]
        return baseline

    def record(self) -> dict[str, Any]:
        return super().record() | {"reported_at_zero": self.reported_at_zero}

    def rename(self, variable: Variable) -> None:
        if self.reported_at_zero:
            variable.note = f"{variable.name} at the covariates' means"
            variable.name = f"{variable.name}_centered"

    def remarks(self) -> list[str]:
        return [] if self.reported_at_zero else [self.main.reference_in_words()]

    def report(self, values: Values) -> dict[str, Value]:
        params = self.params(values)
        if not self.reported_at_zero:
            return params
        shift = self.main.at_zero(values)
        if self.main.target == "time":
            return self.stretched(params, shift)
        return self.family.unchecked(**params).with_hazard_times(shift) or params
