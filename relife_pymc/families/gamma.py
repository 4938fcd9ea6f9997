from __future__ import annotations

from .. import ops
from ..ops import Value
from .base import Family
from .parameter import Parameter


class Gamma(Family):
    """The density is t^(k - 1) exp(-t / theta) / (Gamma(k) theta^k), with shape k and scale theta.

    >>> Gamma(k=3, theta=10).mttf().round(6).item()
    30.0
    """

    name = "gamma"
    # k is 1 / CV^2, so it ranges twice as widely as a Weibull shape on the log scale.
    parameters = (Parameter("k", "shape", spread=2.5), Parameter("theta", "scale", spread=4.0))
    k: Value
    theta: Value

    def log_pdf_at(self, x: Value) -> Value:
        return _log_kernel(x - ops.log(self.theta), self.k) - x

    def log_hazard_at(self, x: Value) -> Value:
        def body(z: Value, k: Value) -> Value:
            return _log_kernel(z, k) - z + _cumhaz(z, k)

        z = x - ops.log(self.theta)
        return ops.split(z, _far_right(self.k), body, _log_tail_hazard, self.k) - ops.log(
            self.theta
        )

    def cumhaz_at(self, x: Value) -> Value:
        return _cumhaz(x - ops.log(self.theta), self.k)

    def log_cumhaz_at(self, x: Value) -> Value:
        far_left = ops.log(self.k) - 25 / ops.sqrt(self.k) - 100 / self.k
        z = x - ops.log(self.theta)
        return ops.split(z, far_left, _log_early_cdf, lambda z, k: ops.log(_cumhaz(z, k)), self.k)

    def log_moment(self, order: float) -> Value:
        return order * ops.log(self.theta) + ops.gammaln(self.k + order) - ops.gammaln(self.k)


# Below, z = log(t / theta). The incomplete gamma functions underflow in the far tails, where a
# few levels of their continued fractions are exact.


def _far_right(k: Value) -> Value:
    return ops.log(k + 25 * ops.sqrt(k) + 100)


def _log_kernel(z: Value, k: Value) -> Value:
    return k * z - ops.exp(z) - ops.gammaln(k)


def _cumhaz(z: Value, k: Value) -> Value:
    def body(z: Value, k: Value) -> Value:
        return ops.split(
            z,
            ops.log(k),
            lambda z, k: -ops.log1p(-ops.gammainc(k, ops.exp(z))),
            lambda z, k: -ops.log(ops.gammaincc(k, ops.exp(z))),
            k,
        )

    def tail(z: Value, k: Value) -> Value:
        return _log_tail_hazard(z, k) + z - _log_kernel(z, k)

    return ops.split(z, _far_right(k), body, tail, k)


def _log_tail_hazard(z: Value, k: Value) -> Value:
    v, level = ops.exp(-z), 1.0
    for n in range(5, 0, -1):
        level = 1 + (2 * n - 1 - k) * v - n * (n - k) * v * v / level
    return ops.log(level)


def _log_early_cdf(z: Value, k: Value) -> Value:
    w, level = ops.exp(z), k + 8
    for n in range(4, 0, -1):
        level = k + 2 * n - 2 - (k + n - 1) * w / (k + 2 * n - 1 + n * w / level)
    return _log_kernel(z, k) - ops.log(level)
