"""Lives whose spread is on the plain scale of time, cut off at 0."""

from __future__ import annotations

import numpy as np
from scipy import special

from .. import ops
from ..ops import Value
from .base import Family
from .lognormal import standard_log_cumhaz, standard_log_hazard
from .parameter import Parameter

_PARAMETERS = (
    Parameter("mu", "location", typical=1.0, spread=5.0),
    Parameter("sigma", "scale", steepness=-1.0),
)
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


class Normal(Family):
    """A normal life truncated at 0: R(t) = Phi((mu - t) / sigma) / Phi(mu / sigma), for t > 0.

    Parameters
    ----------
    mu, sigma : float or array-like
        The mean and the standard deviation before truncation, in the unit of time.

    Examples
    --------
    >>> Normal(mu=100, sigma=10).b_life(50).round(6).item()
    100.0
    """

    name = "normal"
    parameters = _PARAMETERS
    mu: Value
    sigma: Value

    @classmethod
    def heights(cls) -> tuple[str, ...]:
        return ("mu",)

    def log_hazard_at(self, x: Value) -> Value:
        return standard_log_hazard((ops.exp(x) - self.mu) / self.sigma) - ops.log(self.sigma)

    def log_cumhaz_at(self, x: Value) -> Value:
        def short(reach: Value, start: Value) -> Value:  # a difference would lose its digits
            log_span = reach - ops.log1p(abs(start))
            a, b = (standard_log_hazard(start + node * ops.exp(log_span)) for node in _GAUSS)
            return log_span + ops.logaddexp(a, b) - ops.LOG_2

        def long(reach: Value, start: Value) -> Value:
            top = standard_log_cumhaz(start + ops.exp(reach) / (1 + abs(start)))
            return top + ops.log1mexp(standard_log_cumhaz(start) - top)

        start = -self.mu / self.sigma
        depth = ops.log1p(abs(start))
        # Far out in the tail the hazard is straight, so a span may be longer and still be short.
        longest = np.log(0.02) + ops.where(start > 1000, 2 * depth, 0.0)
        return ops.split(x - ops.log(self.sigma) + depth, longest, short, long, start)

    def share_below_zero(self) -> Value:
        return special.ndtr(-self.mu / self.sigma)


class Gumbel(Family):
    """The smallest extreme value truncated at 0: H(t) = exp((t - mu) / sigma) - exp(-mu / sigma).

    Parameters
    ----------
    mu, sigma : float or array-like
        The mode and the scale before truncation, in the unit of time.

    Examples
    --------
    >>> Gumbel(mu=100, sigma=5).reliability(100).round(4).item()
    0.3679
    """

    name = "gumbel"
    parameters = _PARAMETERS
    mu: Value
    sigma: Value

    @classmethod
    def heights(cls) -> tuple[str, ...]:
        return ("mu",)

    def log_hazard_at(self, x: Value) -> Value:
        return (ops.exp(x) - self.mu) / self.sigma - ops.log(self.sigma)

    def log_cumhaz_at(self, x: Value) -> Value:
        return ops.log_expm1_exp(x - ops.log(self.sigma)) - self.mu / self.sigma

    def log_time_for(self, log_cumhaz: Value) -> Value:
        return ops.log(self.sigma) + ops.log_softplus(log_cumhaz + self.mu / self.sigma)

    def with_hazard_times(self, log_ratio: Value) -> dict[str, Value]:
        return {"mu": self.mu - self.sigma * log_ratio, "sigma": self.sigma}

    def share_below_zero(self) -> Value:
        return -np.expm1(-np.exp(-self.mu / self.sigma))
