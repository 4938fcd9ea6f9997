"""The shape of a hazard or density, found on a grid so that it needs no formula."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .. import ops
from ..ops import Value
from .numerics import FAR, bisect, for_each

if TYPE_CHECKING:
    from .base import Family

HAZARD_SHAPES = ("constant", "increasing", "decreasing", "bathtub", "unimodal", "other")
AGEING_CLASSES = ("exponential", "NBU", "NWU", "neither")
_REACH = 74.0  # the grid spans 32 decades or more on each side of the median
_NOISE = 1e-10


def _grid(life: Family, points: int = 241) -> np.ndarray:
    """Log times, dense where units fail: one row for each parameter set."""
    half = ops.log_cumhaz(ops.log_cdf(life.log_cumhaz_at(FAR)) - ops.LOG_2)
    centre = life.log_time_for(half)
    width = np.exp(half - centre - life.log_hazard_at(centre))
    span = np.arcsinh(_REACH * np.maximum(width, 1) / width)
    return centre + width * np.sinh(span * np.linspace(-1, 1, points))


def _pick(array: np.ndarray, index: np.ndarray) -> np.ndarray:
    return np.take_along_axis(array, np.clip(index, 0, array.shape[1] - 1)[:, None], axis=1)


def _slopes(values: np.ndarray) -> np.ndarray:
    """The sign of each step along a row; 0 for one that is lost in rounding."""
    change = np.diff(values, axis=1)
    noise = _NOISE * (1 + np.minimum(np.abs(values[:, 1:]), np.abs(values[:, :-1])))
    return (change > noise).astype(int) - (change < -noise)


def _refine(f: Callable[[Value], Value], low: Value, high: Value, sign: Value) -> np.ndarray:
    """The minimum (sign 1) or maximum (sign -1) of f between two log times."""
    step = 1e-4 * (high - low)
    return bisect(lambda x: sign * (f(x + step) - f(x - step)) > 0, low, high)


def _turn(life: Family, x: np.ndarray) -> np.ndarray:
    """The log time of the hazard's first turn, or NaN."""
    slopes = _slopes(life.log_hazard_at(x) + 0 * x)
    first = _pick(slopes, np.argmax(slopes != 0, axis=1))
    opposed = slopes * first < 0
    after = np.argmax(opposed, axis=1)
    index = np.arange(slopes.shape[1])
    before = np.where((slopes == first) & (index < after[:, None]), index, 0).max(axis=1)
    turn = _refine(life.log_hazard_at, _pick(x, before), _pick(x, after + 1), -first)
    return np.where(opposed.any(axis=1, keepdims=True), turn, np.nan)


def change_point(life: Family) -> Value:
    return for_each(lambda part: np.exp(_turn(part, _grid(part))), life)


def hazard_shape(life: Family) -> Value:
    def classify(part: Family) -> np.ndarray:
        x = _grid(part)
        slopes = _slopes(part.log_hazard_at(x) + 0 * x)
        rises, falls = slopes > 0, slopes < 0
        peak = (np.maximum.accumulate(rises, axis=1) & falls).any(axis=1)
        dip = (np.maximum.accumulate(falls, axis=1) & rises).any(axis=1)
        cases = [peak & dip, peak, dip, falls.any(axis=1), rises.any(axis=1)]
        return np.array(HAZARD_SHAPES)[np.select(cases, [5, 4, 3, 2, 1], 0)]

    return for_each(classify, life)


def density_mode(life: Family) -> Value:
    def find(part: Family) -> np.ndarray:
        x = _grid(part)
        density = np.fmax(part.log_pdf_at(x), -np.inf)
        best = density.argmax(axis=1)
        peak = _refine(part.log_pdf_at, _pick(x, best - 1), _pick(x, best + 1), -1)
        return np.where(part.logpdf(0.0) >= part.log_pdf_at(peak) - _NOISE, 0.0, np.exp(peak))

    return for_each(find, life)


def ageing_class(life: Family) -> Value:
    def classify(part: Family) -> np.ndarray:
        # New is better than used where H(s + t) >= H(s) + H(t) for all s and t.
        x = _grid(part, 41)
        level = part.log_cumhaz_at(x)
        s, t = np.triu_indices(x.shape[1])
        apart = ops.logaddexp(level[:, s], level[:, t])
        gain = part.log_cumhaz_at(ops.logaddexp(x[:, s], x[:, t])) - apart
        noise = _NOISE * (1 + np.abs(apart))
        return np.array(AGEING_CLASSES)[
            (gain > noise).any(axis=1) + 2 * (gain < -noise).any(axis=1)
        ]

    return for_each(classify, life)


def hazard_crossing(life: Family, level: float, upward: bool) -> tuple[Value, Value]:
    """When the hazard first crosses `level` (NaN if never), and whether it is ever below."""

    def over(part: Family, x: np.ndarray) -> np.ndarray:
        return part.log_hazard_at(x) + 0 * x > np.log(level)

    def scan(part: Family) -> tuple[np.ndarray, np.ndarray]:
        x = _grid(part)
        # With the turning point on the grid, a shallow dip below the level is not missed.
        x = np.sort(np.hstack([x, np.fmax(_turn(part, x), x[:, :1])]), axis=1)
        return x, over(part, x)

    def find(part: Family) -> np.ndarray:
        x, above = scan(part)
        crosses = (above[:, 1:] == upward) & (above[:, :-1] != upward)
        index = crosses.argmax(axis=1)
        root = bisect(lambda x: over(part, x) == upward, _pick(x, index), _pick(x, index + 1))
        # One array carries both answers: -1 marks a hazard that is always above the level.
        none = np.where(above.all(axis=1), -1.0, np.nan)
        return np.where(crosses.any(axis=1), np.exp(root[:, 0]), none)

    found = for_each(find, life)
    return np.where(found == -1, np.nan, found), found != -1
