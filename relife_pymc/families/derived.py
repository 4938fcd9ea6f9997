"""A life made from another: stretched in time, with its hazard multiplied, or truncated."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import ops
from ..ops import Value
from .base import Family
from .numerics import FAR

LIFE_FUNCTIONS = (
    *("reliability", "cdf", "logcdf", "pdf", "logpdf", "hazard", "cumulative_hazard"),
    *("failure_rate_average", "conditional_reliability", "quantile", "b_life", "mttf", "moment"),
    *("variance", "mean_residual_life", "mode", "change_point", "hazard_shape", "ageing_class"),
)


class Derived(Family):
    base: Family

    @property
    def modes(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.base.modes

    def part(self, mode: str) -> Family:
        return self.unchecked(**self.params | {"base": self.base.part(mode)})


def _by_own_family(name: str) -> Callable[..., Any]:
    """A life function of `Accelerated` that defers to the base's own version, where it has one."""
    general = getattr(Family, name)

    @functools.wraps(general)
    def function(self: Accelerated, *args: Any, **kwargs: Any) -> Any:
        base = self.base
        if isinstance(base, Derived) or getattr(type(base), name) is general:
            return general(self, *args, **kwargs)
        params = {p.name: p.stretched(base.params[p.name], self.shift) for p in base.parameters}
        return getattr(base.unchecked(**params), name)(*args, **kwargs)

    return function


class Accelerated(Derived):
    """Every life of `base` multiplied by exp(shift)."""

    shift: Value

    def log_hazard_at(self, x: Value) -> Value:
        return self.base.log_hazard_at(x - self.shift) - self.shift

    def log_pdf_at(self, x: Value) -> Value:
        return self.base.log_pdf_at(x - self.shift) - self.shift

    def cumhaz_at(self, x: Value) -> Value:
        return self.base.cumhaz_at(x - self.shift)

    def log_cumhaz_at(self, x: Value) -> Value:
        return self.base.log_cumhaz_at(x - self.shift)

    def log_cumhaz_between(self, start: Value, end: Value) -> Value:
        return self.base.log_cumhaz_between(start - self.shift, end - self.shift)

    def log_term_at(self, height: str, x: Value) -> Value:
        return self.base.log_term_at(height, x - self.shift)

    def log_share_at(self, mode: str, x: Value) -> Value:
        return self.base.log_share_at(mode, x - self.shift)

    def log_time_for(self, log_cumhaz: Value) -> Value:
        return self.base.log_time_for(log_cumhaz) + self.shift

    def log_moment(self, order: float) -> Value:
        return self.base.log_moment(order) + order * self.shift

    def breaks(self) -> list[Value]:
        return [x + self.shift for x in self.base.breaks()]


for _name in LIFE_FUNCTIONS:
    setattr(Accelerated, _name, _by_own_family(_name))


class ProportionalHazards(Derived):
    """The hazard of `base` multiplied by exp(shift)."""

    shift: Value

    def log_hazard_at(self, x: Value) -> Value:
        return self.base.log_hazard_at(x) + self.shift

    def log_cumhaz_at(self, x: Value) -> Value:
        return self.base.log_cumhaz_at(x) + self.shift

    def log_cumhaz_between(self, start: Value, end: Value) -> Value:
        return self.base.log_cumhaz_between(start, end) + self.shift

    def log_term_at(self, height: str, x: Value) -> Value:
        return self.base.log_term_at(height, x) + self.shift

    def log_share_at(self, mode: str, x: Value) -> Value:
        return self.base.log_share_at(mode, x)

    def log_time_for(self, log_cumhaz: Value) -> Value:
        return self.base.log_time_for(log_cumhaz - self.shift)


class RightTruncated(Derived):
    """The life of those units of `base` that fail by the log age `limit`."""

    limit: Value

    def _log_share_seen(self) -> Value:
        seen = ops.log_cdf(self.base.log_cumhaz_at(np.minimum(self.limit, FAR)))
        return np.where(self.limit < np.inf, seen, 0.0)

    def log_hazard_at(self, x: Value) -> Value:
        return self.base.log_pdf_at(x) - self._log_share_seen() + self.cumhaz_at(x)

    def log_cumhaz_at(self, x: Value) -> Value:
        log_failed = ops.log_cdf(self.base.log_cumhaz_at(x)) - self._log_share_seen()
        return ops.log_cumhaz(np.minimum(log_failed, 0.0))

    def log_time_for(self, log_cumhaz: Value) -> Value:
        log_failed = ops.log_cdf(log_cumhaz) + self._log_share_seen()
        return np.minimum(self.base.log_time_for(ops.log_cumhaz(log_failed)), self.limit)
