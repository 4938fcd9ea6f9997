"""A life under covariates: stretched in time, or with its hazard multiplied."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import ops
from ..ops import Value
from .base import Family


class _Derived(Family):
    base: Family

    @property
    def modes(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.base.modes

    def part(self, mode: str) -> Family:
        return self.unchecked(**self.params | {"base": self.base.part(mode)})


def _stretched(name: str, time_power: int, takes_ages: bool) -> Callable[..., Any]:
    """A life function of `Accelerated` that uses the base's own version, where it has one."""
    general = getattr(Family, name)

    @functools.wraps(general)
    def function(self: Accelerated, *args: Any, **kwargs: Any) -> Any:
        if getattr(type(self.base), name) is general:
            return general(self, *args, **kwargs)
        factor = ops.exp(self.shift)
        args = inspect.signature(general).bind(self, *args, **kwargs).args[1:]
        if takes_ages:
            args = tuple(np.asarray(age, float) / factor for age in args)
        power = args[0] if name == "moment" else time_power
        return getattr(self.base, name)(*args) * factor**power

    return function


class Accelerated(_Derived):
    """Every life of `base` multiplied by exp(shift)."""

    shift: Value

    reliability = _stretched("reliability", 0, takes_ages=True)
    cdf = _stretched("cdf", 0, takes_ages=True)
    cumulative_hazard = _stretched("cumulative_hazard", 0, takes_ages=True)
    conditional_reliability = _stretched("conditional_reliability", 0, takes_ages=True)
    pdf = _stretched("pdf", -1, takes_ages=True)
    hazard = _stretched("hazard", -1, takes_ages=True)
    failure_rate_average = _stretched("failure_rate_average", -1, takes_ages=True)
    mean_residual_life = _stretched("mean_residual_life", 1, takes_ages=True)
    quantile = _stretched("quantile", 1, takes_ages=False)
    b_life = _stretched("b_life", 1, takes_ages=False)
    mttf = _stretched("mttf", 1, takes_ages=False)
    moment = _stretched("moment", 1, takes_ages=False)
    variance = _stretched("variance", 2, takes_ages=False)
    mode = _stretched("mode", 1, takes_ages=False)
    change_point = _stretched("change_point", 1, takes_ages=False)

    def log_hazard_at(self, x: Value) -> Value:
        return self.base.log_hazard_at(x - self.shift) - self.shift

    def log_pdf_at(self, x: Value) -> Value:
        return self.base.log_pdf_at(x - self.shift) - self.shift

    def cumhaz_at(self, x: Value) -> Value:
        return self.base.cumhaz_at(x - self.shift)

    def log_cumhaz_at(self, x: Value) -> Value:
        return self.base.log_cumhaz_at(x - self.shift)

    def log_share_at(self, mode: str, x: Value) -> Value:
        return self.base.log_share_at(mode, x - self.shift)

    def log_time_for(self, log_cumhaz: Value) -> Value:
        return self.base.log_time_for(log_cumhaz) + self.shift

    def log_moment(self, order: float) -> Value:
        return self.base.log_moment(order) + order * self.shift


class ProportionalHazards(_Derived):
    """The hazard of `base` multiplied by exp(shift)."""

    shift: Value

    def log_hazard_at(self, x: Value) -> Value:
        return self.base.log_hazard_at(x) + self.shift

    def log_cumhaz_at(self, x: Value) -> Value:
        return self.base.log_cumhaz_at(x) + self.shift

    def log_share_at(self, mode: str, x: Value) -> Value:
        return self.base.log_share_at(mode, x)

    def log_time_for(self, log_cumhaz: Value) -> Value:
        return self.base.log_time_for(log_cumhaz - self.shift)
