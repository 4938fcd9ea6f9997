from __future__ import annotations

from .. import ops
from ..ops import Value
from .base import Family
from .parameter import Parameter


class Exponential(Family):
    """A constant hazard: H(t) = rate t, for t > 0.

    Parameters
    ----------
    rate : float or array-like
        Failures for each unit of time.

    Examples
    --------
    >>> Exponential(rate=0.01).mttf().round(6).item()
    100.0
    """

    name = "exponential"
    parameters = (Parameter("rate", "rate"),)
    scale_name = "rate"
    rate: Value

    def log_hazard_at(self, x: Value) -> Value:
        return ops.log(self.rate) + 0 * x

    def log_cumhaz_at(self, x: Value) -> Value:
        return ops.log(self.rate) + x

    def log_time_for(self, log_cumhaz: Value) -> Value:
        return log_cumhaz - ops.log(self.rate)

    def log_moment(self, order: float) -> Value:
        return ops.gammaln(order + 1) - order * ops.log(self.rate)

    def with_hazard_times(self, log_ratio: Value) -> dict[str, Value]:
        return {"rate": self.rate * ops.exp(log_ratio)}
