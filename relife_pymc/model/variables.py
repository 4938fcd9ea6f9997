"""A free variable of a model, and its map from the real line."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import ops
from ..ops import Value
from .priors import Prior


@dataclass(eq=False)
class Variable:
    name: str
    prior: Prior
    guess: Any  # where to start looking for the mode
    default: bool = False  # the prior is ours, not the user's
    size: int | None = None  # None for a scalar
    dim: str | None = None
    above: str | None = None  # a variable that this one must exceed
    note: str = ""

    @cached_property
    def _closed(self) -> tuple[bool, bool]:
        low, high = self.prior.bounds
        return bool(np.isfinite(low).all()), bool(np.isfinite(high).all())

    def constrain(self, u: Value, floor: Value = None) -> tuple[Value, Value]:
        """The value for a coordinate, and the log of its derivative."""
        low, high = self.prior.bounds
        closed_low, closed_high = self._closed
        if floor is not None:
            low, closed_low = ops.where(floor > low, floor, low), True
        if closed_low and closed_high:
            slope = ops.log(high - low) - ops.softplus(u) - ops.softplus(-u)
            return low + (high - low) * ops.sigmoid(u), slope
        if closed_low or closed_high:
            return (low + ops.exp(u) if closed_low else high - ops.exp(u)), u
        return u, 0 * u

    def unconstrain(self, value: Value, floor: Value = None) -> Value:
        """The inverse of `constrain`; not finite outside the prior's support."""
        low, high = self.prior.bounds
        closed_low, closed_high = self._closed
        if floor is not None:
            low, closed_low = np.maximum(floor, low), True
        with np.errstate(all="ignore"):
            if closed_low or closed_high:
                return (np.log(value - low) if closed_low else 0) - (
                    np.log(high - value) if closed_high else 0
                )
        return np.asarray(value, float)
