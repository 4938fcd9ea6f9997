from __future__ import annotations

import numpy as np
from scipy import special

from .. import ops
from ..ops import Value
from .base import Family
from .parameter import Parameter


class GeneralizedGamma(Family):
    """The generalized gamma in Prentice's form, for t > 0.

    With w = (log t - mu) / sigma and k = 1 / q^2, k exp(q w) is a gamma variable of shape k. So
    q = 1 is the Weibull, q = sigma the gamma, q = 0 the lognormal and q = -1 the inverse Weibull.
    For q < 0, moments of order -1 / (sigma q) and above are infinite.

    Parameters
    ----------
    mu : float or array-like
        The mode of log life.
    sigma : float or array-like
        Its spread, above 0.
    q : float or array-like
        Its skew, of either sign.

    References
    ----------
    Prentice (1974), A log gamma model and its maximum likelihood estimation, Biometrika 61.

    Examples
    --------
    >>> GeneralizedGamma(mu=0, sigma=0.5, q=1).reliability(1).round(4).item()
    0.3679
    """

    name = "generalized_gamma"
    parameters = (
        Parameter("mu", "log scale"),
        Parameter("sigma", "shape"),
        Parameter("q", "real", typical=0.5, spread=1.5),
    )
    scale_name = "mu"
    mu: Value
    sigma: Value
    q: Value

    def _w(self, x: Value) -> Value:
        return (x - self.mu) / self.sigma

    def _tail(self, x: Value) -> tuple[Value, Value, Value]:
        """Whether x is past the mode, w's log density, and the log of the outer tail over that."""
        w = self._w(x)
        side = ops.where(w > 0, 1.0, -1.0)
        return w > 0, _log_density(w, self.q), _log_mills(side * w, side * self.q)

    def log_pdf_at(self, x: Value) -> Value:
        return _log_density(self._w(x), self.q) - x - ops.log(self.sigma)

    def log_hazard_at(self, x: Value) -> Value:
        is_late, density, mills = self._tail(x)
        standard = ops.where(is_late, -mills, density - ops.log1mexp(density + mills))
        return standard - x - ops.log(self.sigma)

    def log_cumhaz_at(self, x: Value) -> Value:
        is_late, density, mills = self._tail(x)
        return ops.where(is_late, ops.log(-density - mills), ops.log_cumhaz(density + mills))

    def log_moment(self, order: float) -> Value:
        # Stirling's series for both gamma functions, whose large terms cancel near q = 0.
        a, v = order * self.sigma * self.q, self.q**2
        y = np.log1p(a)
        bend = np.where(a == 0, 0.5, (1 + a) * (y / a) ** 2 * _excess(-y))
        value = order * self.mu + (order * self.sigma) ** 2 * bend - y / 2
        return np.where(a > -1, value + _stirling(v / (1 + a)) - _stirling(v), np.inf)


def _excess(y: Value) -> Value:
    """(exp(y) - 1 - y) / y^2."""
    is_small = abs(y) < 0.02
    near, far = ops.where(is_small, y, 0.0), ops.where(is_small, 1.0, y)
    series = 1 / 120 + near * (1 / 720 + near / 5040)
    series = 1 / 2 + near * (1 / 6 + near * (1 / 24 + near * series))
    return ops.where(is_small, series, (ops.expm1(far) - far) / far**2)


def _stirling(v: Value) -> Value:
    """The error of Stirling's formula for log Gamma(1 / v)."""

    def series(v: Value) -> Value:
        return v * (1 / 12 - v**2 * (1 / 360 - v**2 * (1 / 1260 - v**2 / 1680)))

    def direct(v: Value) -> Value:
        return ops.gammaln(1 / v) + (1 / v - 0.5) * ops.log(v) + 1 / v - np.log(2 * np.pi) / 2

    return ops.split(v, 0.04, series, direct)


def _log_density(w: Value, q: Value) -> Value:
    return -(w**2) * _excess(q * w) - (_stirling(q**2) + np.log(2 * np.pi) / 2)


# A double-exponential rule on (0, inf). The incomplete gamma function fails as q nears 0 and in the
# far tails, and has no cheap gradient.
_V = np.arange(-3.3, 7.0, 0.15)
_NODES = np.exp(_V - np.exp(-_V))
_WEIGHTS = 0.15 * _NODES * (1 + np.exp(-_V))


def _log_mills(w: Value, q: Value) -> Value:
    """The log of the mass beyond w, over the density there, for w >= 0."""
    if ops.is_symbolic(w, q):
        return _by_quadrature(w, q)
    w, q = np.broadcast_arrays(w, q)
    k, tail = 1 / q**2, np.zeros(w.shape)
    u = k * np.exp(q * w)
    for side, function in ((q > 0.03, special.gammaincc), (q < -0.03, special.gammainc)):
        tail[side] = function(k[side], u[side])
    found = np.array(np.log(tail) - _log_density(w, q))
    hard = ~((tail > 1e-200) & (u > 1e-300))
    found[hard] = _by_quadrature(w[hard], q[hard])
    return found


def _by_quadrature(w: Value, q: Value) -> Value:
    y = ops.clip(q * w, -np.inf, 600.0)
    slope, bend = w * (1 + y * _excess(y)), ops.exp(y)  # of the log density
    length = 1 / (slope + ops.exp(y / 2) + ops.clip(q, 0.0, np.inf))
    s = length[..., None] * _NODES
    further = ops.clip((q + 0 * w)[..., None] * s, -np.inf, 50.0)
    fall = slope[..., None] * s + bend[..., None] * s * s * _excess(further)
    return ops.log(length * (ops.exp(-fall) * _WEIGHTS).sum(axis=-1))
