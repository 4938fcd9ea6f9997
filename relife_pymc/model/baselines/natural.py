"""The plain baseline, with a variable for each free parameter. The other kinds extend it."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np

from ...core.checks import listing
from ...families import Family, Parameter
from ...ops import Value
from ..component import Component, Quantity, variables_of
from ..priors import Prior, ScaledBeta
from ..priors.defaults import THRESHOLD_BETA, TimeScale
from ..request import Request
from ..terms import Term
from ..variables import Values, Variable


@dataclass(eq=False)
class Baseline(Component):
    kind = "natural"

    family: type[Family]
    fixed: dict[str, float]
    source: dict[str, str]  # for each free parameter, its variable
    variables: list[Variable]

    @classmethod
    def suits(cls, request: Request, terms: list[Term]) -> bool:
        return True

    @classmethod
    def build(cls, request: Request, terms: list[Term]) -> Self:
        baseline = cls(request.family, request.fixed, {}, [])
        baseline.add_parameters(request, request.observations.time_scale)
        return baseline

    @classmethod
    def restore(cls, record: dict[str, Any], family: type[Family], terms: list[Term]) -> Self:
        return cls(family, record["fixed"], record["source"], variables_of(record))

    def record(self) -> dict[str, Any]:
        return super().record() | {"fixed": self.fixed, "source": self.source}

    def add_parameters(
        self, request: Request, time_scale: TimeScale, without: Parameter | None = None
    ) -> None:
        """Give a variable to each parameter that is not fixed and has no formula."""
        for p in self.family.parameters:
            if p is not without and p.name not in (*request.replaced, *self.fixed):
                given = request.take_prior(p.name, p.link)
                guess = p.from_link(np.float64(time_scale.centre(p)))
                prior = given or _default_prior(request, time_scale, p)
                variable = Variable(p.name, prior, guess, default=not given, label=p.name)
                if p.is_signed or time_scale.unit(p) != 1:
                    variable.step = time_scale.unit(p)
                if p.time_power:
                    self.rename(variable)
                self.source[p.name] = variable.name
                self.variables.append(variable)
        self._share_weights()
        self._check_threshold(request, time_scale)
        if not request.observations.names_modes:
            for run in self.family.ordered:
                self._keep_in_order(run)

    def rename(self, variable: Variable) -> None:
        """Name and explain the variable of a parameter with a unit, if it is not that itself."""

    def _check_threshold(self, request: Request, time_scale: TimeScale) -> None:
        for p in self.family.parameters:
            if p.role != "threshold" or not request.observations.n_failures:
                continue
            lowest = self.fixed.get(p.name, 0.0)
            for v in self.variables:
                if v.name == p.name:
                    lowest = float(v.prior.bounds[0])
            if _is_shared(request, p) and lowest >= _latest(request, time_scale, p) * (1 - 1e-12):
                first = np.exp(time_scale.log_first or 0.0)
                raise ValueError(
                    "nothing fails before the threshold, so it must be below the first failure, "
                    f"at {first:.6g}; its fixed value or its prior starts at {lowest:.6g}"
                )

    def _share_weights(self) -> None:
        """Make the default priors of several weights a flat Dirichlet."""
        places = [i for i, v in enumerate(self.variables) if v.name in self.family.weights]
        count = len(self.family.weights)
        for i in places:
            self.variables[i].guess = 1 / (count + 1)
        if count > 1 and sum(self.variables[i].default for i in places) == count:
            for j, i in enumerate(places):
                self.variables[i].prior = Prior("Beta", (1.0, float(count - j)))
                self.variables[i].earlier_weights = list(self.family.weights[:j])

    def _keep_in_order(self, run: tuple[str, ...]) -> None:
        """Tell twin failure modes apart by the order of these parameters."""
        by_name = {v.name: v for v in self.variables}
        free = [by_name[self.source[name]] for name in run if name in self.source]
        for lower, upper in pairwise(free):
            if upper.prior.ppf(0.5) < lower.prior.ppf(0.5):
                if len(free) > 2:
                    raise ValueError(f"list the modes so that the priors of {listing(run)} rise")
                lower, upper = upper, lower  # the user's priors say which mode is which
            upper.above = lower.name
            upper.note = f"{upper.note}; kept above {lower.name}".removeprefix("; ")

    @property
    def n_unseen(self) -> int:
        """The number of directions in which its variables change no life."""
        return 0

    def hazard_levels(self) -> dict[str, str]:
        ordered = {name for v in self.variables if v.above for name in (v.name, v.above)}
        free = {self.source[name]: name for name in self.family.heights() if name in self.source}
        return {variable: name for variable, name in free.items() if variable not in ordered}

    def params(self, values: Values) -> dict[str, Value]:
        """The family's parameters. One that something else sets is 1, or 0 on a log scale."""
        fixed = {name: np.float64(value) for name, value in self.fixed.items()}
        free = {name: values[variable] for name, variable in self.source.items()}
        return self.family.unit_params() | fixed | free

    def stretched(self, params: dict[str, Value], log_factor: Value) -> dict[str, Value]:
        """The parameters once every life is multiplied by exp(log_factor)."""
        return {p.name: p.stretched(params[p.name], log_factor) for p in self.family.parameters}

    def quantities(self) -> list[Quantity]:
        found = []
        for p in self.family.parameters:
            if p.name in self.fixed:
                found.append(Quantity(p.name, f"{p.role}, fixed", p.link, replaces=p.name))
            elif p.name in self.source:
                found.append(Quantity(p.name, p.role, p.link, replaces=p.name))
        return found

    def report(self, values: Values) -> dict[str, Value]:
        return {**values, **self.params(values)}

    def mean(self, values: Values) -> dict[str, np.ndarray]:
        """Its variables at the mean of the parameters."""
        return {v.name: values[v.name].mean(axis=0, keepdims=True) for v in self.variables}


def _default_prior(request: Request, time_scale: TimeScale, p: Parameter) -> Prior:
    if p.role != "threshold" or time_scale.log_first is None:
        return time_scale.prior(request.family, p, p.link)
    latest = _latest(request, time_scale, p)
    if p.name != "threshold":  # a member's, which was asked for to start that member late
        return Prior("Uniform", (0.0, latest))
    return ScaledBeta("ScaledBeta", (*THRESHOLD_BETA, latest))


def _is_shared(request: Request, threshold: Parameter) -> bool:
    """Whether every unit has this one threshold, so that it cannot pass the first failure."""
    stretched = request.effect == "time" and ("time" in request.formulas or request.groups)
    return threshold.name == "threshold" and not stretched


def _latest(request: Request, time_scale: TimeScale, threshold: Parameter) -> float:
    log_age = time_scale.log_first if _is_shared(request, threshold) else time_scale.log_last
    return float(np.exp(np.inf if log_age is None else log_age) + request.observations.rounding / 2)
