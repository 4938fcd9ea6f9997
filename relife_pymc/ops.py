"""Functions that take NumPy arrays or PyTensor variables, so that a formula is written once.

Each keeps its relative accuracy, and a finite gradient, in the far tails.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

Value = Any  # a number, a NumPy array or a PyTensor variable
Floats = np.ndarray | np.float64  # what NumPy gives, for many values or one
Numbers = np.ndarray | float  # a float for one value

LOG_2 = math.log(2)
_ROOT_2 = math.sqrt(2)
_TINY = -36.0  # exp of this is lost when added to 1


def is_symbolic(*values: Value) -> bool:
    """Whether any value is a PyTensor variable (without importing PyTensor)."""
    for value in values:  # noqa: SIM110  (any() is slower, and every formula comes here)
        if hasattr(value, "owner"):
            return True
    return False


def _both(name: str, numeric: Callable[..., Value]) -> Callable[..., Value]:
    def function(*args: Value) -> Value:
        if is_symbolic(*args):
            import pytensor.tensor as pt

            return getattr(pt, name)(*args)
        return numeric(*args)

    function.__name__ = name
    return function


exp = _both("exp", np.exp)
expm1 = _both("expm1", np.expm1)
log = _both("log", np.log)
log1p = _both("log1p", np.log1p)
sqrt = _both("sqrt", np.sqrt)
where = _both("where", np.where)
clip = _both("clip", np.clip)
erfc = _both("erfc", special.erfc)
erfcx = _both("erfcx", special.erfcx)
gammaln = _both("gammaln", special.gammaln)
gammainc = _both("gammainc", special.gammainc)


def split(
    x: Value, at: Value, below: Callable[..., Value], above: Callable[..., Value], *args: Value
) -> Value:
    """`below(x, *args)` where x < at, else `above(x, *args)`.

    Neither sees the other's side, where its overflow would spoil the gradient.
    """
    low = x < at
    if is_symbolic(x, at, *args):
        return where(low, below(where(low, x, at), *args), above(where(low, at, x), *args))
    if not np.any(low):
        return above(x, *args)
    if np.all(low):
        return below(x, *args)
    low, *arrays = np.broadcast_arrays(low, x, *args)
    out = np.empty(low.shape)
    for side, function in ((low, below), (~low, above)):
        out[side] = function(*(array[side] for array in arrays))
    return out


def logaddexp(a: Value, b: Value) -> Value:
    """log(exp(a) + exp(b))."""
    if is_symbolic(a, b):
        high, low = where(a > b, a, b), where(a > b, b, a)
        return high + log1p(exp(low - high))
    # Several times faster than np.logaddexp. fmin mends the NaN of two equal infinities.
    return np.maximum(a, b) + np.log1p(np.exp(np.fmin(-np.abs(a - b), 0.0)))


def logsumexp(x: Value) -> Value:
    """log(sum(exp(x))) over the last axis."""
    if not is_symbolic(x) and x.shape[-1] < 16:  # NumPy is slow along a short last axis
        x = np.moveaxis(x, -1, 0).copy()
        top = x.max(axis=0)
        return top + np.log(np.exp(x - top).sum(axis=0))
    top = x.max(axis=-1, keepdims=True)
    return top[..., 0] + log(exp(x - top).sum(axis=-1))


def softplus(x: Value) -> Value:
    """log(1 + exp(x))."""
    return logaddexp(x, 0.0)


def sigmoid(x: Value) -> Value:
    """1 / (1 + exp(-x))."""
    return exp(-softplus(-x))


def log_softplus(x: Value) -> Value:
    """log(log(1 + exp(x)))."""
    return split(x, _TINY, lambda x: x, lambda x: log(softplus(x)))


def log_expm1_exp(x: Value) -> Value:
    """log(exp(exp(x)) - 1), the inverse of `log_softplus`."""
    return split(x, _TINY, lambda x: x, lambda x: exp(x) + log(-expm1(-exp(x))))


def log1mexp(x: Value) -> Value:
    """log(1 - exp(x)) for x <= 0."""
    return split(x, -LOG_2, lambda x: log1p(-exp(x)), lambda x: log(-expm1(x)))


def log_cdf(log_cumhaz: Value) -> Value:
    """log F from log H."""
    return split(log_cumhaz, _TINY, lambda x: x, lambda x: log1mexp(-exp(clip(x, -50.0, 50.0))))


def log_cumhaz(log_cdf: Value) -> Value:
    """log H from log F."""
    return split(log_cdf, _TINY, lambda x: x, lambda x: log(-log1mexp(x)))


def log_ndtr(z: Value) -> Value:
    """The log of the standard normal cdf."""
    if not is_symbolic(z):
        return special.log_ndtr(z)
    return split(
        z,
        0.0,
        lambda z: log(erfcx(-z / _ROOT_2) / 2) - z * z / 2,
        lambda z: log1p(-erfc(z / _ROOT_2) / 2),
    )
