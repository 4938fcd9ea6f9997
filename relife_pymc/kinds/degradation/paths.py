"""The shapes of a path from `start` to `limit`, which it reaches at the relative age u = t / T = 1.

Each has one parameter that bends it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ... import ops
from ...families import Parameter
from ...ops import Value

TINY, HUGE = 1e-300, 1e300
Curve = Callable[[Value, Value, Value, Value], Value]  # of that or a level; start, limit, shape


@dataclass(frozen=True)
class PathForm:
    shape: Parameter
    level: Curve  # from u, to the power that the path has, if any
    log_age: Curve  # log u: very low for a level before the start, and high for one never met
    held: float | None = None  # its shape, unless the user frees that
    by_ratio: bool = False  # it needs a start and a limit of one sign


def _log(x: Value) -> Value:
    return ops.log(ops.clip(x, TINY, HUGE))


def _power(u: Value, start: Value, limit: Value, power: Value) -> Value:
    return start + (limit - start) * u


def _power_age(level: Value, start: Value, limit: Value, power: Value) -> Value:
    return _log((level - start) / (limit - start)) / power


def _exponential(u: Value, start: Value, limit: Value, power: Value) -> Value:
    return start * ops.exp(ops.clip(ops.log(limit / start) * u, -200, 200))


def _exponential_age(level: Value, start: Value, limit: Value, power: Value) -> Value:
    return _log(_log(level / start) / ops.log(limit / start)) / power


def _plateau(u: Value, start: Value, limit: Value, overshoot: Value) -> Value:
    """It levels off beyond the limit, by `overshoot` times the way from the start to the limit."""
    rate = ops.log1p(1 / overshoot)
    return start - (limit - start) * (1 + overshoot) * ops.expm1(-rate * u)


def _plateau_age(level: Value, start: Value, limit: Value, overshoot: Value) -> Value:
    share = (level - start) / ((limit - start) * (1 + overshoot))
    used = -ops.log1p(-ops.clip(share, -HUGE, 1 - 1e-15))
    return ops.where(share < 1, _log(used / ops.log1p(1 / overshoot)), 700.0)


def _paris_power(exponent: Value) -> Value:
    """A crack's size to this power is linear in time. At 0 that is its log, which is a limit."""
    power = 1 - exponent / 2
    return ops.where(power * power < 1e-16, 1e-8, power)


def _paris(u: Value, start: Value, limit: Value, exponent: Value) -> Value:
    """Growth in proportion to size^(exponent / 2), which may run away in a finite time."""
    q = _paris_power(exponent)
    gained = u * ops.expm1(q * ops.log(limit / start))
    return start * ops.exp(ops.clip(ops.log1p(ops.clip(gained, 1e-12 - 1, HUGE)) / q, -50, 50))


def _paris_age(level: Value, start: Value, limit: Value, exponent: Value) -> Value:
    q = _paris_power(exponent)
    gained = ops.expm1(ops.clip(q * _log(level / start), -700, 600))
    return _log(gained / ops.expm1(q * ops.log(limit / start)))


_POWER = Parameter("power", "shape", typical=1.0, spread=0.7)
PATHS = {
    "power": PathForm(_POWER, _power, _power_age),
    "linear": PathForm(_POWER, _power, _power_age, held=1.0),
    "exponential": PathForm(_POWER, _exponential, _exponential_age, held=1.0, by_ratio=True),
    "plateau": PathForm(
        Parameter("overshoot", "shape", typical=1.0, spread=1.5), _plateau, _plateau_age
    ),
    "paris": PathForm(
        Parameter("exponent", "shape", typical=3.0, spread=0.6), _paris, _paris_age, by_ratio=True
    ),
}


@dataclass(frozen=True)
class Trend:
    """A path with its parameters, on the scale that is modelled: the readings', or their logs'."""

    path: PathForm
    is_log: bool
    start: Value
    limit: Value
    shape: Value

    def on_scale(self, reading: Value) -> Value:
        return _log(reading) if self.is_log else reading

    def as_reading(self, level: Value) -> Value:
        return ops.exp(level) if self.is_log else level

    def reading(self, log_age: Value, log_life: Value = 0.0) -> Value:
        power = self.shape if self.path.shape is _POWER else 1.0
        # Taken apart, many ages and many lives need few exponentials.
        origin = log_age.max() if isinstance(log_life, np.ndarray) else log_life
        u = ops.exp(ops.clip(power * (log_age - origin), -700, 100))
        u = u * ops.exp(ops.clip(power * (origin - log_life), -700, 100))
        return self.path.level(u, self.start, self.limit, self.shape)

    def level(self, log_age: Value, log_life: Value = 0.0) -> Value:
        return self.on_scale(self.reading(log_age, log_life))

    def log_age(self, level: Value) -> Value:
        return self.path.log_age(self.as_reading(level), self.start, self.limit, self.shape)

    @property
    def direction(self) -> Value:
        """1 if the readings rise to the limit, and -1 if they fall."""
        return ops.where(self.limit > self.start, 1.0, -1.0)

    @property
    def slope_at_limit(self) -> Value:
        """The size of the level's change with log age there."""
        return (
            self.direction * (self.level(np.float64(1e-4)) - self.level(np.float64(-1e-4))) / 2e-4
        )

    @property
    def is_separable(self) -> bool:
        """Whether lives only scale the path, so that an item's readings enter by a few sums."""
        return self.path.level is _power and not self.is_log

    def with_axes(self, count: int) -> Trend:
        start, limit, shape = (with_axes(x, count) for x in (self.start, self.limit, self.shape))
        return Trend(self.path, self.is_log, start, limit, shape)


def with_axes(value: Value, count: int = 1) -> Value:
    """With further last axes, unless it is a single number."""
    return value[(..., *[None] * count)] if getattr(value, "ndim", 0) else value
