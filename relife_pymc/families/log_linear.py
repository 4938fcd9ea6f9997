from __future__ import annotations

import numpy as np

from .. import ops
from ..ops import Value
from .base import Family
from .parameter import Parameter


class LogLinear(Family):
    """A hazard h(t) = a exp(b t), for t > 0, that rises or falls: the Gompertz with any real b.

    As a rate of failures it is the log-linear process of Cox and Lewis. As a life with b < 0, a
    share exp(a / b) of the units never fails.

    Parameters
    ----------
    a : float or array-like
        The hazard at age 0, per unit of time.
    b : float or array-like
        The slope of the log hazard, per unit of time.

    Examples
    --------
    >>> LogLinear(a=2, b=-0.5).cumulative_hazard(float("inf")).round(6).item()
    4.0
    """

    name = "log_linear"
    parameters = (Parameter("a", "rate"), Parameter("b", "slope"))
    a: Value
    b: Value

    @classmethod
    def heights(cls) -> tuple[str, ...]:
        return ("a",)

    def _log_size(self) -> Value:
        return ops.log(abs(self.b) + 1e-300)  # b = 0 is the exponential, reached as a limit

    def _rise(self, x: Value) -> Value:
        return self.b * ops.exp(ops.clip(x, -np.inf, 680.0))

    def log_hazard_at(self, x: Value) -> Value:
        return ops.log(self.a) + self._rise(x)

    def log_cumhaz_at(self, x: Value) -> Value:
        growth = ops.where(self.b > 0, self._rise(x), 0.0)
        return ops.log_cdf(self._log_size() + x) + growth + (ops.log(self.a) - self._log_size())

    def log_cumhaz_between(self, start: Value, end: Value) -> Value:
        """From the hazard at the start, since a falling one's H levels off."""
        return self._rise(start) + self.log_cumhaz_at(end + ops.log1mexp(start - end))

    def log_time_for(self, log_cumhaz: Value) -> Value:
        level = log_cumhaz + self._log_size() - ops.log(self.a)
        falling = ops.log_cumhaz(ops.clip(level, -np.inf, 0.0))
        return ops.where(self.b < 0, falling, ops.log_softplus(level)) - self._log_size()

    def with_hazard_times(self, log_ratio: Value) -> dict[str, Value]:
        return {"a": self.a * ops.exp(log_ratio), "b": self.b}
