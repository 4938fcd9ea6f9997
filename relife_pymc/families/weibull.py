from __future__ import annotations

from .. import ops
from ..ops import Value
from .base import Family
from .parameter import Parameter


class Weibull(Family):
    """H(t) = (t / eta)^beta, for t > 0, with shape beta and scale eta.

    Parameters
    ----------
    beta : float or array-like
        The shape: above 1 the hazard rises, and below 1 it falls.
    eta : float or array-like
        The scale, by which 63.2% have failed, in the unit of time.

    Examples
    --------
    >>> Weibull(beta=2, eta=10).reliability(10).round(4).item()
    0.3679
    """

    name = "weibull"
    parameters = (Parameter("beta", "shape"), Parameter("eta", "scale"))
    scale_name = "eta"
    beta: Value
    eta: Value

    def log_hazard_at(self, x: Value) -> Value:
        return (self.beta - 1) * (x - ops.log(self.eta)) + (ops.log(self.beta) - ops.log(self.eta))

    def log_pdf_at(self, x: Value) -> Value:
        level = self.log_cumhaz_at(x)
        return level - ops.exp(level) - x + ops.log(self.beta)

    def log_cumhaz_at(self, x: Value) -> Value:
        return self.beta * (x - ops.log(self.eta))

    def log_time_for(self, log_cumhaz: Value) -> Value:
        return ops.log(self.eta) + log_cumhaz / self.beta

    def log_moment(self, order: float) -> Value:
        return order * ops.log(self.eta) + ops.gammaln(1 + order / self.beta)

    def with_hazard_times(self, log_ratio: Value) -> dict[str, Value]:
        return {"beta": self.beta, "eta": self.eta * ops.exp(-log_ratio / self.beta)}
