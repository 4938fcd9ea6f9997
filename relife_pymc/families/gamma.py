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


# Below, z = log(t / theta). The incomplete gamma function loses its digits in the tails, where
# continued fractions converge fast.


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


def _log_tail_hazard(z: Value, k: Value) -> Value:
    v, level = ops.exp(-z), 1.0
    for n in range(24, 0, -1):
        level = 1 + (2 * n - 1 - k) * v - n * (n - k) * v * v / level
    return ops.log(level)


def _log_early_cumhaz(z: Value, k: Value) -> Value:
    w, level = ops.exp(z), k + 48
    for n in range(24, 0, -1):
        level = k + 2 * n - 2 - (k + n - 1) * w / (k + 2 * n - 1 + n * w / level)
    return ops.log_cumhaz(_log_kernel(z, k) - ops.log(level))
