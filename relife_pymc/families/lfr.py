from __future__ import annotations

from .. import ops
from ..ops import Value
from .base import Family
from .parameter import Parameter


class LFR(Family):
    """The linear failure rate h(t) = a + b t, so H(t) = a t + b t^2 / 2, for t > 0.

    Parameters
    ----------
    a : float or array-like
        The hazard at age 0, for each unit of time.
    b : float or array-like
        Its rise, for each squared unit of time.

    Examples
    --------
    >>> LFR(a=1, b=2).hazard(3).round(6).item()
    7.0
    """

    name = "lfr"
    parameters = (Parameter("a", "hazard", edge=0.0), Parameter("b", "hazard", power=-2, edge=0.0))
    a: Value
    b: Value

    def log_hazard_at(self, x: Value) -> Value:
        return ops.logaddexp(ops.log(self.a), ops.log(self.b) + x)

    def cumhaz_at(self, x: Value) -> Value:
        return ops.exp(ops.log(self.a) + x) + ops.exp(ops.log(self.b / 2) + 2 * x)

    def log_cumhaz_at(self, x: Value) -> Value:
        return ops.logaddexp(ops.log(self.a) + x, ops.log(self.b / 2) + 2 * x)

    def with_hazard_times(self, log_ratio: Value) -> dict[str, Value]:
        return {"a": self.a * ops.exp(log_ratio), "b": self.b * ops.exp(log_ratio)}
