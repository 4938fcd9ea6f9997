"""The coordinate in which engines move a height.

With few failures, log scale and log shape form a funnel, and two terms of a hazard form an L. The
axis straightens both. It changes no answer, only the speed of finding it.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .. import ops
from ..ops import Value
from .variables import Values


def log_product(powers: dict[str, float], known: Values) -> Value:
    return sum(power * ops.log(known[name]) for name, power in powers.items())


@dataclass(frozen=True)
class HeightAxis:
    """The height's link is origin + w / steepness, where w is nearly log H at the last failure."""

    origin: float = 0.0
    sign: float = 1.0  # -1 where a larger value lowers the hazard
    steepness: dict[str, float] = field(default_factory=dict)  # powers of variables
    drift: dict[str, float] = field(default_factory=dict)  # powers of 1 + those that move life too
    lifted: bool = False  # the origin is wherever H is 1, which another variable moves
    knee: float | None = None  # of w: above it the coordinate is H, in which terms add, not log H
    reach: float | None = None  # of w: beyond it the coordinate is log w, for a ridge that runs off

    def centre(self, known: Values) -> Value:
        moved = sum(power * ops.log1p(known[name]) for name, power in self.drift.items())
        return self.origin + self.sign * moved

    def to_link(self, u: Value, origin: Value, known: Values) -> tuple[Value, Value]:
        """The link's value, and the log of its derivative."""
        log_slope = -log_product(self.steepness, known)
        width = self.sign * ops.exp(log_slope)
        if self.reach:
            far = u / self.reach
            w = self.reach * (ops.exp(far) - ops.exp(-far)) / 2
            return origin + w * width, log_slope + ops.logaddexp(far, -far) - ops.LOG_2
        if self.knee is None:
            return origin + u * width, log_slope
        log_softplus = ops.log_softplus(u)
        log_slope = log_slope - ops.softplus(-u) - log_softplus
        return origin + (self.knee + log_softplus) * width, log_slope

    def from_link(self, real: Value, origin: Value, known: Values) -> Value:
        w = self.sign * (real - origin) * np.exp(log_product(self.steepness, known))
        if self.reach:
            return self.reach * np.arcsinh(w / self.reach)
        return w if self.knee is None else ops.log_expm1_exp(np.asarray(w - self.knee))
