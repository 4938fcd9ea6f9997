"""Quantiles and moments for any family, over thousands of parameter draws at once.

SciPy's element-wise solvers would do, at several times the cost of a whole fit.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from .. import ops
from ..core.checks import warn
from ..ops import Value

if TYPE_CHECKING:
    from .base import Family

FAR = 1e5  # this log time stands for infinity, and its negative for zero


def log_time(t: np.ndarray) -> np.ndarray:
    return np.clip(np.log(np.maximum(t, 0.0)), -FAR, FAR)


def with_limits(function: Callable[[Value], Value], x: Value) -> Value:
    """A log-valued function, with its limits at times zero and infinity."""
    value = function(x)
    if ops.is_symbolic(value) or not (np.abs(x) == FAR).any():
        return value
    drift = value - function(x / 2)
    return np.where((np.abs(x) == FAR) & (np.abs(drift) > 1e-6), drift * np.inf, value)


def added_hazard(life: Family, age: np.ndarray, further: np.ndarray) -> np.ndarray:
    """H(age + further) - H(age)."""
    start, end = log_time(age), log_time(age + further)
    added = np.exp(life.log_cumhaz_between(start, end))
    lost = (end - start < 1e-7) | np.isnan(added)  # to rounding, or to overflow
    if lost.any():
        direct = further * np.exp(life.log_hazard_at((start + end) / 2))
        added = np.where(lost, np.where(further > 0, direct, 0.0), added)
    return added


def take(life: Family, rows: Value) -> Family:
    return life.map(lambda value: value[rows])


def for_each(function: Callable[..., np.ndarray], life: Family, *args: Value) -> Value:
    """Apply a function of (n, 1) columns to the family and `args`, broadcast, block by block."""
    full = np.broadcast_shapes(life.batch_shape, *(np.shape(arg) for arg in args))

    def column(value: Value) -> np.ndarray:
        return np.broadcast_to(value, full).reshape(-1, 1)

    def block(start: int) -> np.ndarray:
        rows = slice(start, start + 512)
        return function(take(flat, rows), *(c[rows] for c in columns)).ravel()

    flat, columns = life.map(column), [column(arg) for arg in args]
    with np.errstate(all="ignore"):
        parts = [block(start) for start in range(0, max(int(np.prod(full)), 1), 512)]
    return np.concatenate(parts).reshape(full)[()]


def _newton_step(life: Family, x: Value, target: Value) -> tuple[Value, Value]:
    level = life.log_cumhaz_at(x)
    return level - target, (target - level) * ops.exp(level - x - life.log_hazard_at(x))


def invert(life: Family, target: Value) -> Value:
    """The log time at which log H reaches `target`: Newton's method inside a bracket."""
    if ops.is_symbolic(target, *life.leaves()):
        return _invert_symbolic(life, target)
    full = np.broadcast_shapes(life.batch_shape, np.shape(target))
    x, low, high = np.zeros(full), np.full(full, -np.inf), np.full(full, np.inf)
    last, done = np.full(full, np.inf), np.broadcast_to(np.isinf(target), full)
    for turn in range(200):
        gap, step = _newton_step(life, x, target)
        low, high = np.where(gap < 0, x, low), np.where(gap < 0, high, x)
        reach = 8.0 * 2.0 ** min(turn, 20)
        new = x + np.clip(step, -reach, reach)
        closed = np.isfinite(high - low)
        slow = closed & (np.abs(step) > last / 2)
        fallback = np.where(closed, (low + high) / 2, np.where(gap < 0, x + reach, x - reach))
        stalled = (new == x) & (np.abs(gap) > 1e-6)
        new = np.where((new >= low) & (new <= high) & ~slow & ~stalled, new, fallback)
        last, x = np.abs(new - x), np.where(done, x, new)
        done = done | (last <= 1e-13 * (1 + np.abs(x))) | (np.abs(x) > FAR)
        if done.all():
            break
    return np.where(np.isinf(target), target, np.where(np.abs(x) > FAR, x * np.inf, x))


def _invert_symbolic(life: Family, target: Value) -> Value:
    from pytensor.gradient import disconnected_grad

    x: Value = np.float64(0)
    for _ in range(12):
        x = x + ops.clip(_newton_step(life, x, target)[1], -20.0, 20.0)
    # One more step from the frozen root has the root's exact gradient.
    x = disconnected_grad(x)
    return x + _newton_step(life, x, target)[1]


def _log_tail_index(life: Family) -> Value:
    """log(a), where R(t) falls like t^-a as far out as the family's formula can be evaluated."""
    found: Value = np.nan
    for x in (FAR, 600.0, 200.0):
        slope = np.fmax(life.log_cumhaz_between(x / 2, x), -np.inf) - np.log(x / 2)
        found = np.where(np.isnan(found) & np.isfinite(life.log_cumhaz_at(x)), slope, found)
        if not np.isnan(found).any():
            break
    return found


def log_residual_moment(life: Family, order: float, age: Value) -> Value:
    """log E[(T - age)^order | T > age]."""
    start = log_time(np.asarray(age))
    used = life.cumhaz_at(start)
    endless = _log_tail_index(life) <= np.log(order) + 1e-9
    # So deep in the tail, H(t) - H(age) is lost to rounding, and the hazard is all but constant.
    spent = used > 1e7
    end = life.log_time_for(np.log1p(used))
    centre = end + ops.log1mexp(start - end)
    width = np.fmax(np.exp(-centre - life.log_hazard_at(end)), 1e-6)  # any steeper is a step
    skip = endless | spent | ~np.isfinite(centre)
    if life.breaks():
        value = for_each(partial(_integrate_by_piece, order), life, start, used)
    else:
        value = for_each(partial(_integrate, order), life, start, used, centre, width, skip)
    local = ops.gammaln(order + 1) - order * life.log_hazard_at(start)
    return np.where(endless | (centre == np.inf), np.inf, np.where(skip, local, value))


# Tanh-sinh nodes on (0, 1), which bear an infinite slope at either end.
_V = np.arange(-18, 19) / 6
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_V)))
_WEIGHTS = np.pi / 6 * np.cosh(_V) * _NODES * _NODES[::-1]
_GAINS = np.array([0.003, 0.3, 2, 8, 30, 120, 600])  # of H, at which pieces end too


def _integrate_by_piece(order: float, life: Family, start: Value, used: Value) -> np.ndarray:
    """The same, in pieces that end wherever the hazard jumps."""
    ends = life.log_time_for(np.log(used + _GAINS))
    breaks = [np.clip(x, start, ends[:, -1:]) for x in life.breaks()]
    x = np.minimum(np.hstack([ends, *breaks]), FAR)
    y = x + ops.log1mexp(np.minimum(start - x, 0))
    floor = y[:, :1] - 30 / order
    total = np.zeros(used.shape)
    for low, high in pairwise(np.sort(np.hstack([floor, np.fmax(y, floor)])).T[..., None]):
        if (high > low).any():
            y = low + (high - low) * _NODES
            values = np.exp(order * y + used - life.cumhaz_at(ops.logaddexp(start, y)))
            total += (high - low) * (values @ _WEIGHTS)[:, None]
    return np.log(order * total)


def _integrate(order: float, life: Family, *columns: np.ndarray) -> np.ndarray:
    """log of the integral of r y^r R(age + y) / R(age) d(log y).

    The trapezoid rule in v, for log y = centre + width sinh(v), halving the step until it settles.
    """
    start, used, centre, width, skip = columns
    aged = (start > -FAR).any()

    def integrand(rows: np.ndarray, v: np.ndarray) -> np.ndarray:
        y = centre[rows] + width[rows] * np.sinh(v)
        x = ops.logaddexp(start[rows], y) if aged else y
        value = order * y - take(life, rows).cumhaz_at(x) + np.log(np.cosh(v))
        return np.fmax(value, -np.inf)

    out = np.zeros(len(start))
    rows = every = np.flatnonzero(~skip[:, 0])
    if not len(rows):
        return out
    step, v = 1.0, np.arange(-20.0, 21.0)
    coarse = integrand(rows, v)
    top = np.zeros((len(start), 1))
    top[rows] = coarse.max(axis=1, keepdims=True)
    alive = np.flatnonzero((coarse > top[rows] - 36).any(axis=0))
    low, high = v[alive[0]] - 1, v[alive[-1]] + 1
    out[rows] = np.exp(coarse - top[rows]).sum(axis=1)
    while len(rows) and step > 1e-4:
        middles = np.arange(low + step / 2, high, step)
        step /= 2
        added = sum(
            np.exp(integrand(rows, part) - top[rows]).sum(axis=1)
            for part in np.array_split(middles, 1 + len(middles) // 1024)
        )
        before, out[rows] = out[rows], out[rows] / 2 + step * added
        # The error is far below the last change: it squares with each halving.
        rows = rows[(np.abs(out[rows] - before) > 2e-7 * out[rows]) | (step > 0.2)]
    if len(rows):
        warn(f"the integral did not settle for {len(rows)} parameter sets; expect few exact digits")
    out[every] = np.log(order * out[every]) + (top + used + np.log(width))[every, 0]
    return out


def bisect(
    rising: Callable[[np.ndarray], np.ndarray], low: Value, high: Value, steps: int = 52
) -> np.ndarray:
    """Where the flag `rising(x)` turns from False at `low` to True at `high`."""
    for _ in range(steps):
        middle = (low + high) / 2
        past = rising(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return (low + high) / 2


def narrow_variance(life: Family) -> np.ndarray:
    """The variance of a life with little spread, by quadrature over log H."""
    y = np.arange(-40.0, 4.0, 0.2).reshape(-1, *[1] * len(life.batch_shape))
    weights = np.exp(y - np.exp(y))
    weights /= weights.sum()
    ages = np.exp(life.log_time_for(y))
    return (weights * (ages - (weights * ages).sum(axis=0)) ** 2).sum(axis=0)
