"""The likelihood of an item's readings, with its life integrated out.

Given log T, the readings are Gaussian about the trend. Each item's peak in log T is found by a few
Gauss-Newton steps, and Gauss-Hermite nodes about that peak do the integral. Arrays end in the axes
(items, nodes, readings), and may be NumPy's or PyTensor's.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ... import ops
from ...families import Family
from ...families.numerics import FAR
from ...model.likelihood import Rows
from ...ops import Value
from .family import SPREADS, Degrading, taken_apart
from .paths import Trend, with_axes

MOST_SHARING, MOST_OCCASIONS = 256, 100  # the items and times for which shifts can be shared
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(11)
_LOG_WEIGHTS = np.log(_WEIGHTS) + _SCORES**2 / 2
_STEP = 1e-5


@dataclass(frozen=True)
class ItemRows(Rows):
    """Items with about as many readings each. Shorter histories are padded."""

    log_time: np.ndarray
    value: np.ndarray  # on the scale that is modelled
    seen: np.ndarray  # 1 for a reading, and 0 for padding
    # Brownian motion at these times has independent parts along `axes`, with these variances.
    axes: np.ndarray
    variances: np.ndarray
    late_log_time: np.ndarray  # the means of its last readings, from which a search starts
    late_value: np.ndarray
    occasion: np.ndarray  # of each reading, from 0
    absent: Collection[str] = ()  # those of `SPREADS` that are held at 0

    @classmethod
    def of(cls, items: np.ndarray, owner: np.ndarray, time: np.ndarray, value: np.ndarray) -> Self:
        """From readings that are sorted by their `owner`, each of which is among the `items`."""
        row, place = (
            np.searchsorted(items, owner),
            np.arange(len(owner)) - np.searchsorted(owner, owner),
        )

        def padded(values: Any) -> np.ndarray:
            table = np.zeros((len(items), place.max() + 1))
            table[row, place] = values
            return table

        times, values, seen = padded(time), padded(value), padded(1.0)
        # Padding gets a part of its own, which sorts after all the others.
        together = np.minimum(times[:, :, None], times[:, None, :])
        last = 2 * times.sum(axis=1, keepdims=True) + 1
        variances, axes = np.linalg.eigh(
            together + np.eye(seen.shape[1]) * (last * (1 - seen))[:, None]
        )
        late = seen * (times >= 0.75 * times.max(axis=1, keepdims=True))
        late /= late.sum(axis=1, keepdims=True)
        log_time = np.log(np.maximum(times, 1e-300))
        occasion = padded(np.unique(time, return_inverse=True)[1]).astype(np.intp)
        late_means = (late * log_time).sum(axis=1), (late * values).sum(axis=1)
        return cls(
            items,
            np.ones(len(items)),
            log_time,
            values,
            seen,
            axes,
            variances.clip(0),
            *late_means,
            occasion,
        )

    @property
    def width(self) -> int:
        return self.seen.shape[1]

    def log_probability(self, life: Family) -> Value:
        own, shift = taken_apart(life)
        items, centre = Histories.of(self, own, shift), own.centre + shift
        peak, cost = items.peak(centre, own.width), 0.0
        if "occasion_sd" not in self.absent:
            shifts, cost = items.likeliest_shifts(peak, own.params["occasion_sd"])
            items = Histories(self, items.trend, items.spreads, shifts)
            peak = items.peak(centre, own.width)
        x = with_axes(peak.log_life) + with_axes(peak.sd) * _SCORES
        by_node = own.log_density_of_trend(x, shift) + items.log_likelihood(x)
        total = ops.logsumexp(ops.clip(by_node, -1e300, np.inf) + _LOG_WEIGHTS) + ops.log(peak.sd)
        if own.may_never_fail:
            flat = items.log_likelihood(FAR + 0 * x[..., :1])[..., 0]
            total = ops.logaddexp(total, flat - own.inner_lives()[0].cumhaz_at(FAR))
        return total - cost


class LifePeak(NamedTuple):
    """Where an item's readings and a normal prior put its log T."""

    log_life: Value
    sd: Value
    prior_precision: Value
    prior_slope: Value


class Histories:
    """Some items' readings, under given parameters."""

    def __init__(
        self, rows: ItemRows, trend: Trend, spreads: Mapping[str, Value], shifts: Value = 0.0
    ) -> None:
        """`spreads` has those that are not 0; the wander is a variance for each unit of time."""
        self.rows, self.trend, self.spreads = rows, trend, spreads
        self._wide, self._seen = trend.with_axes(2), rows.seen[:, None]
        floor = (1e-7 * (np.ptp(rows.value) or 1.0)) ** 2  # for one reading with no noise
        variance = with_axes(spreads.get("noise", 0.0), 2) ** 2 + floor + 0 * self._seen
        if "wander" in spreads:
            variance = variance + with_axes(spreads["wander"], 2) * rows.variances[:, None]
        self._weights = 1 / ops.sqrt(variance)
        log_variances = ops.log(2 * np.pi * variance) * self._seen
        self._constant = -log_variances.sum(axis=-1) / 2
        # The directions in which an item's start and its plateau vary, if they do.
        self._start_part: Value = None
        self._bend_part: Value = None
        self._values = self.target = rows.value[:, None] - shifts
        self.bend, self._bend_size = 0 * self._seen, 0.0
        if "start_sd" in spreads:
            self._start_part, log_size = _shared_part(self._scaled(self._seen), spreads["start_sd"])
            self._constant = self._constant - log_size
        self._sums: tuple[Value, Value, Value] | None = None
        if trend.is_separable:
            # The residual is y - c g, with c = (the latest age / T)^power.
            self._latest = rows.log_time.max(axis=1, keepdims=True)
            y = self.whitened(self._values - self._wide.start)
            g = self.whitened(
                self._wide.level((rows.log_time - self._latest)[:, None]) - self._wide.start
            )
            size = _dot(g, g) + 1e-200
            best = _dot(y, g) / size
            rest = y - with_axes(best) * g
            self._sums = size, best, _dot(rest, rest)

    @classmethod
    def of(cls, rows: ItemRows, life: Degrading, shift: Value) -> Self:
        spreads = {x: life.params[x] for x in SPREADS if x in life.params and x not in rows.absent}
        if "wander" in spreads:
            spreads["wander"] = life.wander_rate(shift)
        return cls(rows, life.trend, spreads)

    @classmethod
    def apart(cls, rows: ItemRows, life: Degrading, shift: Value) -> Self:
        """To an item on its own, a shift of an occasion is more noise."""
        noise = np.hypot(life.params["noise"], life.params["occasion_sd"])
        return cls.of(rows, life.unchecked(**life.params | {"noise": noise}), shift)

    def _scaled(self, values: Value) -> Value:
        values = values * self._seen
        return (values @ self.rows.axes if "wander" in self.spreads else values) * self._weights

    def whitened(self, values: Value) -> Value:
        """Readings, turned so that all but the item's life makes them independent."""
        values = self._scaled(values)
        for part in (self._start_part, self._bend_part):
            if part is not None:
                values = _without(values, part)
        return values

    def levels(self, x: Value) -> Value:
        """The trend at each reading, for each log T."""
        return self._wide.level(self.rows.log_time[:, None], x[..., None])

    def residuals(self, x: Value) -> Value:
        return self.whitened(self.target - self.levels(x))

    def _with_slope(self, x: Value, levels: Value) -> tuple[Value, Value]:
        """The residuals, and their change with log T."""
        slope = (self.levels(x + _STEP) - levels) / _STEP
        return self.whitened(self.target - levels), self.whitened(slope)

    def _bend_about(self, x: Value, own: Value) -> Value:
        """Take each plateau as linear in its log overshoot, near its `own` excess of that."""
        wide = self.trend.with_axes(2)
        self._wide = replace(wide, shape=wide.shape * ops.exp(own[..., None]) * (1 + _STEP))
        nudged = self.levels(x)
        self._wide = replace(wide, shape=wide.shape * ops.exp(own[..., None]))
        levels = self.levels(x)
        self.bend = (nudged - levels) / _STEP
        self.target = self._values + own[..., None] * self.bend
        self._bend_part = None  # the last one has no part in whitening the new one
        self._bend_part, self._bend_size = _shared_part(
            self.whitened(self.bend), self.spreads["overshoot_sd"]
        )
        return levels

    def _reach(self, x: Value) -> Value:
        return ops.exp(ops.clip(with_axes(self.trend.shape) * (self._latest - x), -700, 100))

    def log_likelihood(self, x: Value) -> Value:
        """For each of some log T. Where plateaus differ, `peak` must come first."""
        if self._sums:
            size, best, rest = self._sums
            return self._constant - (rest + size * (self._reach(x) - best) ** 2) / 2
        residuals = self.residuals(x)
        return self._constant - self._bend_size - _dot(residuals, residuals) / 2

    def peak(self, centre: Value, width: Value, steps: int = 3) -> LifePeak:
        rows, centre, width = self.rows, with_axes(centre), with_axes(width)
        alone = rows.late_log_time - ops.clip(self.trend.log_age(rows.late_value), -12, 4)
        x = ops.clip(alone[..., None], centre - 8 * width - 2, centre + 4 * width + 2)
        precision, own, differ = 1 / width**2, 0 * x, "overshoot_sd" in self.spreads
        if differ:  # a late reading may then tell of the plateau, and not of the life
            x = ops.clip(x, centre - 2 * width, centre + 2 * width)
        for _ in range(steps):
            if self._sums:
                (size, best, _), reach = self._sums, self._reach(x)
                slope = -with_axes(self.trend.shape) * reach
                pull, curvature = size * (best - reach) * slope, size * slope**2
            else:
                levels = self._bend_about(x, own) if differ else self.levels(x)
                residuals, slope = self._with_slope(x, levels)
                pull, curvature = _dot(residuals, slope), _dot(slope, slope)
            step = (pull + precision * (centre - x)) / (curvature + precision)
            # Only a step towards shorter lives can overshoot, and not before the prior's centre.
            step = ops.clip(step, ops.where(centre - x < -1, centre - x, -1), np.inf)
            x = x + step
            if differ:
                rest = _dot(self.whitened(self.bend), residuals - step[..., None] * slope)
                own = ops.clip(with_axes(self.spreads["overshoot_sd"]) ** 2 * rest, -8, 8)
        sd = 1 / ops.sqrt(curvature + precision)
        return LifePeak(x[..., 0], sd[..., 0], precision, precision * (centre - x))

    def likeliest_shifts(self, peak: LifePeak, sd: Value) -> tuple[Value, Value]:
        """Each reading's shift, and each item's equal part of their cost in log-likelihood.

        This is Laplace's method for the shifts, with the trend linear in log T about each peak.
        """
        count, x = self.rows.occasion.max() + 1, peak.log_life[..., None]
        is_at = 1.0 * (self.rows.occasion[:, None] == np.arange(count)[:, None])
        marks = self.whitened(is_at)
        residuals, slope = self._with_slope(x, self.levels(x))
        own_sd = 1 / ops.sqrt(_dot(slope, slope) + peak.prior_precision)
        absorbed = _dot(marks, slope) * own_sd  # by the item's own life
        information = (marks @ marks.mT).sum(axis=-3) - absorbed.mT @ absorbed
        unspent = (_dot(residuals, slope) + peak.prior_slope) * own_sd
        sd = (sd + 0 * peak.sd)[..., :1]
        pull = sd * (_dot(marks, residuals) - absorbed * unspent).sum(axis=-2)
        # The last factor keeps rounding from making the matrix singular.
        matrix = np.eye(count) + sd[..., None] ** 2 * information * (1 + 1e-9 * np.eye(count))
        if ops.is_symbolic(matrix):
            from pytensor.tensor import linalg
        else:
            from numpy import linalg
        solved = linalg.solve(matrix, pull[..., None])[..., 0]
        cost = (_dot(solved, solved) + linalg.slogdet(matrix)[1]) / (2 * len(is_at))
        return (sd * solved)[..., None, None, :] @ is_at, cost[..., None]


def _dot(a: Value, b: Value) -> Value:
    return (a * b).sum(axis=-1) if ops.is_symbolic(a, b) else np.einsum("...i,...i->...", a, b)


def _shared_part(direction: Value, sd: Value) -> tuple[Value, Value]:
    """For a random multiple of `direction`: what `_without` needs, and the log of its factor."""
    square = with_axes(sd) ** 2
    factor = ops.sqrt(1 + square * _dot(direction, direction))
    return direction * ops.sqrt(square / (factor * (1 + factor)))[..., None], ops.log(factor)


def _without(values: Value, part: Value) -> Value:
    return values - _dot(values, part)[..., None] * part
