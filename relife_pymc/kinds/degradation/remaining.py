"""What is left of the life of an item that has been measured."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ... import ops
from ...families import Family
from ...families.numerics import FAR
from ...ops import Value
from .family import Degrading, taken_apart
from .likelihood import Histories, ItemRows
from .paths import Trend, with_axes

_GRID = np.sinh(np.linspace(-2.8, 2.8, 41))  # sds about an item's peak, for drawing its log T
_CELLS = 400_000  # draws x items x nodes x readings at a time


class Passage(Family):
    """The time for a drifting, wandering level to close a gap: the inverse Gaussian."""

    log_mean: Value
    cv: Value  # the coefficient of variation

    def log_cumhaz_at(self, x: Value) -> Value:
        half = np.clip(x - self.log_mean, -600, 600) / 2
        z, far = 2 * np.sinh(half) / self.cv, 2 * np.cosh(half) / self.cv
        mirrored = np.log(special.erfcx(far / np.sqrt(2)) / 2) - z * z / 2
        return ops.log_cumhaz(np.minimum(np.logaddexp(special.log_ndtr(z), mirrored), 0))

    def log_hazard_at(self, x: Value) -> Value:
        half = np.clip(x - self.log_mean, -600, 600) / 2
        z = 2 * np.sinh(half) / self.cv
        return self.cumhaz_at(x) - z * z / 2 - x - half - np.log(self.cv * np.sqrt(2 * np.pi))

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        ratio = rng.wald(1.0, np.clip(self.cv, 1e-6, 1e3) ** -2.0)
        return np.where(np.abs(self.log_mean) < 300, ratio, 1.0) * np.exp(
            np.where(self.log_mean < 300, self.log_mean, np.inf)
        )


class ItemState(NamedTuple):
    """For each draw and item, one draw of its true state at its last reading."""

    trend: Trend  # with the item's own shape
    log_life: np.ndarray  # of that trend
    offset: np.ndarray  # of its level from the trend
    age: np.ndarray
    wander: np.ndarray  # the variance for each unit of time

    def level_at(self, age: np.ndarray) -> np.ndarray:
        """Without any further wander."""
        return self.trend.level(np.log(np.maximum(age, 1e-300)) - self.log_life) + self.offset

    @np.errstate(all="ignore")
    def passage(self) -> Passage:
        """The trend is taken as straight from now to the limit, which is exact for a line."""
        trend = self.trend
        limit = trend.on_scale(trend.limit)
        gap = trend.direction * (limit - self.level_at(self.age))
        left = np.exp(self.log_life + trend.log_age(limit - self.offset)) - self.age
        log_mean = np.where(gap > 0, np.log(np.maximum(left, 1e-200)), -FAR).clip(-690, 690)
        cv = np.where((gap > 0) & (log_mean < 300), np.sqrt(self.wander * left) / gap, 0)
        return Passage.unchecked(log_mean=log_mean, cv=np.fmax(cv, 1e-6))


@np.errstate(all="ignore")
def _some_states(
    rows: ItemRows, life: Family, draws: int, rng: np.random.Generator
) -> tuple[np.ndarray, ...]:
    own, shift = taken_apart(life.map(lambda p: np.broadcast_to(p, (draws, len(rows.index)))))
    items = Histories.apart(rows, own, shift)
    noise = items.spreads["noise"]
    x = _log_lives(items, own, shift, rng)[..., None]
    spreads = items.spreads
    # Given T all is Gaussian: a draw from the prior, corrected by its readings' misfit.
    time, last = np.exp(rows.log_time) * rows.seen, np.exp(rows.log_time.max(axis=1))
    normal = rng.standard_normal
    gaps = np.diff(time, prepend=0).clip(0)
    wandered = np.sqrt(with_axes(spreads["wander"]) * gaps) * normal((draws, *time.shape))
    offsets = with_axes(spreads["start_sd"] * normal(noise.shape)) + wandered.cumsum(axis=-1)
    sd, bend = spreads.get("overshoot_sd", 0 * noise), items.bend[..., 0, :]
    bent = sd * normal(noise.shape)
    imagined = offsets + with_axes(noise) * normal(offsets.shape) + with_axes(bent) * bend
    with_offset = with_axes(spreads["start_sd"]) ** 2 + with_axes(spreads["wander"]) * time
    misfit = items.residuals(x) - items.whitened(imagined[:, :, None])

    def correction(covariance: np.ndarray) -> np.ndarray:
        return (items.whitened(covariance[..., None, :]) * misfit).sum(axis=(-1, -2))

    offset, bent = offsets[..., -1] + correction(with_offset), bent + sd**2 * correction(bend)
    # The plateau was taken as linear in its overshoot, which the offset makes up for.
    linear = rows.value - (items.target - items.levels(x))[:, :, 0] + with_axes(bent) * bend
    trend, shape = own.trend, own.trend.shape * np.exp(bent)
    offset += linear[:, np.arange(len(last)), rows.seen.sum(axis=1).astype(int) - 1]
    offset -= replace(trend, shape=shape).level(np.log(last) - x[..., 0])
    return trend.start, trend.limit, shape, x[..., 0], offset, spreads["wander"]


def _log_lives(
    items: Histories, own: Degrading, shift: Value, rng: np.random.Generator
) -> np.ndarray:
    peak, edges = items.peak(own.centre + shift, own.width, steps=8), _GRID
    x = with_axes(peak.log_life) + with_axes(peak.sd) * (edges[1:] + edges[:-1]) / 2
    mass = own.log_density_of_trend(x, shift) + items.log_likelihood(x)
    mass = mass + np.log(with_axes(peak.sd) * np.diff(edges))
    if own.may_never_fail:
        (life,) = own.map(with_axes).inner_lives()
        flat = items.log_likelihood(FAR + 0 * x[..., :1]) - life.cumhaz_at(FAR)
        mass = np.concatenate([mass, flat], axis=-1)
    cell = (np.nan_to_num(mass, nan=-np.inf) + rng.gumbel(size=mass.shape)).argmax(axis=-1)
    inner = np.minimum(cell, len(edges) - 2)
    score = edges[inner] + rng.random(cell.shape) * np.diff(edges)[inner]
    return np.where(cell == inner, peak.log_life + peak.sd * score, 690.0)


def draw_states(rows: ItemRows, life: Family, draws: int, rng: np.random.Generator) -> ItemState:
    """`life` has parameters that broadcast to (draws, items)."""
    size = (draws, len(rows.index))
    whole = life.map(lambda p: np.broadcast_to(p, size))
    step = max(_CELLS // (len(_GRID) * rows.seen.size), 1)
    parts = [
        _some_states(rows, whole.map(lambda p, i=i: p[i : i + step]), min(step, draws - i), rng)  # type: ignore[misc]
        for i in range(0, draws, step)
    ]
    start, limit, shape, log_life, offset, wander = map(np.vstack, zip(*parts, strict=True))
    trend = replace(taken_apart(life)[0].trend, start=start, limit=limit, shape=shape)
    return ItemState(trend, log_life, offset, np.exp(rows.log_time.max(axis=1)), wander)
