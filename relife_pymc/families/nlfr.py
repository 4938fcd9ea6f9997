from __future__ import annotations

import numpy as np

from .. import ops
from ..ops import Value
from .base import Family
from .parameter import Parameter


class NLFR(Family):
    """The non-linear failure rate: H(t) = a t + (b t)^k, for t > 0.

    Random shocks at rate a, plus a Weibull mode with rate b and shape k (Thach et al.).

    Parameters
    ----------
    a : float or array-like
        The rate of shocks, for each unit of time.
    b : float or array-like
        The Weibull mode's rate, 1 / its scale.
    k : float or array-like
        Its shape.

    Examples
    --------
    >>> NLFR(a=2, b=0.5, k=0.6).mttf().round(6).item()
    0.348098
    """

    name = "nlfr"
    parameters = (
        Parameter("a", "hazard", edge=0.0),
        Parameter("b", "rate", edge=0.0),
        # The likelihood has an endless spike at b = 1 / t_max, k = inf, which this keeps out.
        Parameter("k", "shape", typical=2.0, spread=1.0),
    )
    a: Value
    b: Value
    k: Value

    @classmethod
    def heights(cls) -> tuple[str, ...]:
        return ("a", "b")

    def log_term_at(self, height: str, x: Value) -> Value:
        return ops.log(self.a) + x if height == "a" else self.k * (ops.log(self.b) + x)

    def log_hazard_at(self, x: Value) -> Value:
        wear = (self.k - 1) * x + (self.k * ops.log(self.b) + ops.log(self.k))
        return ops.logaddexp(ops.log(self.a), wear)

    def cumhaz_at(self, x: Value) -> Value:
        t = ops.exp(ops.clip(x, -np.inf, 709.0))  # finite, since a may be 0
        return self.a * t + ops.exp(self.k * (ops.log(self.b) + x))

    def log_cumhaz_at(self, x: Value) -> Value:
        return ops.logaddexp(ops.log(self.a) + x, self.k * (ops.log(self.b) + x))

    def with_hazard_times(self, log_ratio: Value) -> dict[str, Value]:
        a, b = self.a * ops.exp(log_ratio), self.b * ops.exp(log_ratio / self.k)
        return {"a": a, "b": b, "k": self.k}
