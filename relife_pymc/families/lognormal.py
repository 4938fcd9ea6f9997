from __future__ import annotations

import numpy as np
from scipy import special

from .. import ops
from ..ops import Value
from .base import Family
from .parameter import Parameter

_LOG_ROOT_2PI = np.log(2 * np.pi) / 2


class LogNormal(Family):
    """R(t) = Phi((mu - log t) / sigma), for t > 0: log life is normal.

    Parameters
    ----------
    mu : float or array-like
        The mean of log life, which is the log of the median life.
    sigma : float or array-like
        The standard deviation of log life.

    Examples
    --------
    >>> LogNormal(mu=0, sigma=2).reliability(1).item()
    0.5
    """

    name = "lognormal"
    parameters = (Parameter("mu", "log scale"), Parameter("sigma", "shape"))
    scale_name = "mu"
    mu: Value
    sigma: Value

    def _z(self, x: Value) -> Value:
        return (x - self.mu) / self.sigma

    def log_pdf_at(self, x: Value) -> Value:
        return -(self._z(x) ** 2) / 2 - x - (ops.log(self.sigma) + _LOG_ROOT_2PI)

    def log_hazard_at(self, x: Value) -> Value:
        return standard_log_hazard(self._z(x)) - x - ops.log(self.sigma)

    def cumhaz_at(self, x: Value) -> Value:
        return -ops.log_ndtr(-self._z(x))

    def log_cumhaz_at(self, x: Value) -> Value:
        return standard_log_cumhaz(self._z(x))

    def log_time_for(self, log_cumhaz: Value) -> Value:
        z = ops.split(
            log_cumhaz, -36.0, special.ndtri_exp, lambda h: -special.ndtri_exp(-np.exp(h))
        )
        return self.mu + self.sigma * z

    def log_moment(self, order: float) -> Value:
        return order * self.mu + (order * self.sigma) ** 2 / 2


def standard_log_hazard(z: Value) -> Value:
    """Of the standard normal."""
    scaled = ops.split(
        z,
        0.0,
        lambda z: -z * z / 2 - ops.log_ndtr(-z),
        lambda z: -ops.log(ops.erfcx(z / np.sqrt(2)) / 2),
    )
    return scaled - _LOG_ROOT_2PI


def standard_log_cumhaz(z: Value) -> Value:
    return ops.split(z, -9.0, ops.log_ndtr, lambda z: ops.log(-ops.log_ndtr(-z)))
