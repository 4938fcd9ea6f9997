from __future__ import annotations

from typing import ClassVar

import numpy as np
from scipy import special

from .. import ops
from ..ops import Value
from .base import Family
from .parameter import Parameter


class LogBurr(Family):
    """H(t) = k log(1 + exp((log t - mu) / sigma) / k), for t > 0.

    k = 1 is the log-logistic, and k -> inf the Weibull. Moments of order k / sigma and above are
    infinite.

    Parameters
    ----------
    mu : float or array-like
        The location of log time.
    sigma : float or array-like
        The scale of log time, above 0.
    k : float or array-like
        The shape of the right tail, above 0.

    Examples
    --------
    >>> LogBurr(mu=0, sigma=0.5, k=1).quantile(0.5).round(6).item()
    1.0
    """

    name = "log_burr"
    parameters: ClassVar[tuple[Parameter, ...]] = (
        Parameter("mu", "log scale"),
        Parameter("sigma", "shape"),
        Parameter("k", "shape", typical=2.0, edge=np.inf),
    )
    scale_name = "mu"
    mu: Value
    sigma: Value
    k: Value

    def _z(self, x: Value) -> Value:
        return (x - self.mu) / self.sigma - ops.log(self.k)

    def log_hazard_at(self, x: Value) -> Value:
        return ops.log(self.k / self.sigma) - x - ops.softplus(-self._z(x))

    def cumhaz_at(self, x: Value) -> Value:
        return self.k * ops.softplus(self._z(x))

    def log_cumhaz_at(self, x: Value) -> Value:
        return ops.log(self.k) + ops.log_softplus(self._z(x))

    def log_time_for(self, log_cumhaz: Value) -> Value:
        log_k = ops.log(self.k)
        return self.mu + self.sigma * (log_k + ops.log_expm1_exp(log_cumhaz - log_k))

    def log_moment(self, order: float) -> Value:
        s = order * self.sigma
        value = order * self.mu + (s + 1) * np.log(self.k) + special.betaln(self.k - s, 1 + s)
        return np.where(self.k > s, value, np.inf)


class LogLogistic(LogBurr):
    """R(t) = 1 / (1 + exp((log t - mu) / sigma)), for t > 0: log life is logistic.

    Parameters
    ----------
    mu : float or array-like
        The log of the median life.
    sigma : float or array-like
        The scale of log time. From 1 up, the mean life is infinite.

    Examples
    --------
    >>> LogLogistic(mu=0, sigma=1).mttf().item()
    inf
    """

    name = "loglogistic"
    parameters = LogBurr.parameters[:2]
    scale_name = "mu"
    k = 1.0
