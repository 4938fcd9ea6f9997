from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .. import ops
from ..ops import Value
from .base import Family
from .parameter import Parameter


class Gamma(Family):
    """The density is t^(k - 1) exp(-t / theta) / (Gamma(k) theta^k), for t > 0.

    Parameters
    ----------
    k : float or array-like
        The shape: above 1 the hazard rises, and below 1 it falls.
    theta : float or array-like
        The scale, in the unit of time.

    Examples
    --------
    >>> Gamma(k=3, theta=10).mttf().round(6).item()
    30.0
    """

    name = "gamma"
    # The spread of log life is about 1 / sqrt(k).
    parameters = (Parameter("k", "shape", steepness=0.5), Parameter("theta", "scale"))
    scale_name = "theta"
    k: Value
    theta: Value

    def log_pdf_at(self, x: Value) -> Value:
        return _log_kernel(x - ops.log(self.theta), self.k) - x

    def log_hazard_at(self, x: Value) -> Value:
        def body(z: Value, k: Value) -> Value:
            return _log_kernel(z, k) - z + _cumhaz(z, k)

        z = x - ops.log(self.theta)
        return ops.split(z, _right_tail(self.k), body, _log_tail_hazard, self.k) - ops.log(
            self.theta
        )

    def cumhaz_at(self, x: Value) -> Value:
        return _cumhaz(x - ops.log(self.theta), self.k)

    def log_cumhaz_at(self, x: Value) -> Value:
        z = x - ops.log(self.theta)
        return ops.split(
            z, _left_tail(self.k), _log_early_cumhaz, lambda z, k: ops.log(_cumhaz(z, k)), self.k
        )

    def log_moment(self, order: float) -> Value:
        return order * ops.log(self.theta) + ops.gammaln(self.k + order) - ops.gammaln(self.k)


# Below, z = log(t / theta). The incomplete gamma function loses its digits in the tails, where it
# is the density times a smooth integral. Unlike a continued fraction, that compiles quickly.
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(20)


def _left_tail(k: Value) -> Value:
    return ops.log(k) - 3 / ops.sqrt(k) - 2 / k


def _right_tail(k: Value) -> Value:
    return ops.log(k + 3 * ops.sqrt(k) + 4)


def _log_kernel(z: Value, k: Value) -> Value:
    return k * z - ops.exp(z) - ops.gammaln(k)


def _cumhaz(z: Value, k: Value) -> Value:
    def body(z: Value, k: Value) -> Value:
        return -ops.log1p(-ops.gammainc(k, ops.exp(z)))

    def tail(z: Value, k: Value) -> Value:
        return _log_tail_hazard(z, k) + z - _log_kernel(z, k)

    return ops.split(z, _right_tail(k), body, tail, k)


def _laguerre(integrand: Callable[..., Value], *args: Value) -> Value:
    """The integral of exp(-u) integrand(u, *args) over u > 0."""
    if ops.is_symbolic(*args):
        columns = (x[..., None] if ops.is_symbolic(x) else np.expand_dims(x, -1) for x in args)
        return (integrand(_NODES, *columns) * _WEIGHTS).sum(axis=-1)
    return sum(w * integrand(u, *args) for u, w in zip(_NODES, _WEIGHTS, strict=True))


def _log_tail_hazard(z: Value, k: Value) -> Value:
    def integrand(u: Value, step: Value, k: Value) -> Value:
        return ops.exp((k - 1) * (ops.log1p(u * step) - u * step))

    decay = 1 - (k - 1) * ops.exp(-z)  # of the density, at t
    return ops.log(decay / _laguerre(integrand, ops.exp(-z) / decay, k))


def _log_early_cumhaz(z: Value, k: Value) -> Value:
    def integrand(u: Value, w: Value, decay: Value) -> Value:
        return ops.exp(-w * (ops.expm1(-u / decay) + u / decay))

    w = ops.exp(z)
    decay = k - w  # of the density of log time, going back from t
    return ops.log_cumhaz(_log_kernel(z, k) + ops.log(_laguerre(integrand, w, decay) / decay))
