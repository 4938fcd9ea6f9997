from __future__ import annotations

from .. import ops
from ..ops import Value
from .base import Family
from .log_linear import LogLinear
from .parameter import Parameter


class Gompertz(Family):
    """An exponentially rising hazard h(t) = a exp(b t), for t > 0.

    Parameters
    ----------
    a : float or array-like
        The hazard at age 0, for each unit of time.
    b : float or array-like
        The rise of its log, for each unit of time.

    Examples
    --------
    >>> Gompertz(a=0.01, b=0.5).hazard(0).round(6).item()
    0.01
    """

    name = "gompertz"
    parameters = (Parameter("a", "rate"), Parameter("b", "rate", edge=0.0, steepness=1.0))
    a: Value
    b: Value

    @classmethod
    def heights(cls) -> tuple[str, ...]:
        return ("a",)

    @classmethod
    def as_rate(cls) -> type[Family]:
        return LogLinear if cls is Gompertz else cls

    def _log_b(self) -> Value:
        return ops.log(self.b + 1e-300)  # b = 0 is the exponential, reached as a limit

    def log_hazard_at(self, x: Value) -> Value:
        return ops.log(self.a) + ops.exp(ops.log(self.b) + x)

    def log_cumhaz_at(self, x: Value) -> Value:
        return ops.log_expm1_exp(self._log_b() + x) + (ops.log(self.a) - self._log_b())

    def log_time_for(self, log_cumhaz: Value) -> Value:
        return ops.log_softplus(log_cumhaz + self._log_b() - ops.log(self.a)) - self._log_b()

    def with_hazard_times(self, log_ratio: Value) -> dict[str, Value]:
        return {"a": self.a * ops.exp(log_ratio), "b": self.b}
