from __future__ import annotations

from .. import ops
from ..ops import Value
from .base import Family
from .parameter import Parameter


class ExponentialPower(Family):
    """H(t) = exp((t / alpha)^gamma) - 1, for t > 0, with shape gamma and scale alpha.

    The hazard is a bathtub for gamma < 1 and rises otherwise (Smith and Bain, 1975).

    Parameters
    ----------
    gamma : float or array-like
        The shape, above 0.
    alpha : float or array-like
        The scale, in the unit of time.

    Examples
    --------
    >>> ExponentialPower(gamma=0.5, alpha=100).change_point().round(3).item()
    100.0
    """

    name = "exponential_power"
    parameters = (Parameter("gamma", "shape"), Parameter("alpha", "scale"))
    scale_name = "alpha"
    gamma: Value
    alpha: Value

    def log_hazard_at(self, x: Value) -> Value:
        z = x - ops.log(self.alpha)
        return ops.log(self.gamma / self.alpha) + (self.gamma - 1) * z + ops.exp(self.gamma * z)

    def cumhaz_at(self, x: Value) -> Value:
        return ops.expm1(ops.exp(self.gamma * (x - ops.log(self.alpha))))

    def log_cumhaz_at(self, x: Value) -> Value:
        return ops.log_expm1_exp(self.gamma * (x - ops.log(self.alpha)))

    def log_time_for(self, log_cumhaz: Value) -> Value:
        return ops.log(self.alpha) + ops.log_softplus(log_cumhaz) / self.gamma
