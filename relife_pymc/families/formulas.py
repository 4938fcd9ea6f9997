"""The life functions, from a family's hazard and cumulative hazard.

They call each other through the family, so that its own version of any of them is used.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import ops
from ..core.checks import numbers
from ..ops import Floats, Value
from . import numerics, shape

if TYPE_CHECKING:
    from .base import Family


def _at(life: Family, function: Callable[[Value], Value], t: Any, before: float) -> Value:
    """`function` at log t, and `before` at negative times."""
    if ops.is_symbolic(t, *life.leaves()):
        return function(ops.log(t))
    t = numbers("time", t)
    value = function(numerics.log_time(t))
    if (t < 0).any():
        value = np.where(t < 0, before, value)
    return broadcast(life, value, t)


def broadcast(life: Family, value: Value, *args: Value) -> Value:
    """Give a result every axis, though its formula may not use every parameter."""
    full = np.broadcast_shapes(life.batch_shape, *(np.shape(arg) for arg in args))
    return np.asarray(value if np.shape(value) == full else value + np.zeros(full))[()]


def cumulative_hazard(life: Family, t: Any) -> Floats:
    return _at(life, life.cumhaz_at, t, 0.0)


def reliability(life: Family, t: Any) -> Floats:
    return ops.exp(-life.cumulative_hazard(t))


def cdf(life: Family, t: Any) -> Floats:
    return -ops.expm1(-life.cumulative_hazard(t))


def logcdf(life: Family, t: Any) -> Floats:
    return _at(life, lambda x: ops.log_cdf(numerics.with_limits(life.log_cumhaz_at, x)), t, -np.inf)


def hazard(life: Family, t: Any) -> Floats:
    return ops.exp(_at(life, partial(numerics.with_limits, life.log_hazard_at), t, -np.inf))


def logpdf(life: Family, t: Any) -> Floats:
    return _at(life, partial(numerics.with_limits, life._log_pdf_or_zero), t, -np.inf)


def pdf(life: Family, t: Any) -> Floats:
    return ops.exp(life.logpdf(t))


def failure_rate_average(life: Family, t: Any) -> Floats:
    t = numbers("time", t, 0)
    return np.where(t > 0, life.cumulative_hazard(t) / t, life.hazard(0.0))[()]


def conditional_reliability(life: Family, further: Any, age: Any) -> Floats:
    further, age = numbers("further", further, 0), numbers("age", age, 0)
    return broadcast(life, np.exp(-numerics.added_hazard(life, age, further)), further, age)


def quantile(life: Family, p: Any) -> Floats:
    p = numbers("p", p, 0, 1)
    return broadcast(life, ops.exp(life.log_time_for(np.log(-np.log1p(-p)))), p)


def b_life(life: Family, percent: Any) -> Floats:
    return life.quantile(numbers("percent", percent, 0, 100) / 100)


def moment(life: Family, order: float) -> Floats:
    return broadcast(life, np.exp(life.log_moment(order)))


def mttf(life: Family) -> Floats:
    return life.moment(1)


def variance(life: Family) -> Floats:
    second = life.moment(2)
    found = np.where(np.isinf(second), np.inf, second - life.mttf() ** 2)
    if (is_narrow := found < 1e-3 * second).any():  # the difference has lost its digits
        found = np.where(is_narrow, numerics.narrow_variance(life), found)
    return found[()]


def mean_residual_life(life: Family, age: Any) -> Floats:
    age = numbers("age", age, 0, np.finfo(float).max)
    return broadcast(life, np.exp(numerics.log_residual_moment(life, 1.0, age)), age)


def life_mode(life: Family) -> Floats:
    return life.mode()


def change_point(life: Family) -> Floats:
    return shape.change_point(life)
