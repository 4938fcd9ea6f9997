"""What a family declares about each of its parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import ops
from .._checks import choice, numbers
from ..ops import Value

# role: (lower bound, upper bound, power of time in its unit)
_ROLES = {
    "shape": (0.0, np.inf, 0),
    "scale": (0.0, np.inf, 1),
    "log scale": (-np.inf, np.inf, 1),
    "rate": (0.0, np.inf, -1),
    "hazard": (0.0, np.inf, -1),
    "fraction": (0.0, 1.0, 0),
    "real": (-np.inf, np.inf, 0),
}


@dataclass(frozen=True)
class Parameter:
    """A parameter's name and role, from which its domain, unit and default prior follow.

    Roles: `shape` (positive, no unit), `scale` (a time), `log scale` (the log of a time),
    `rate` (1 / time), `hazard` (the coefficient of an added hazard term), `fraction`, `real`.

    `power` overrides the power of time in the unit. `typical` and `spread` override the default
    prior's median (of a parameter with no unit) and its sd on the log scale. `edge` is an end of
    the domain at which the family is still a distribution, so that an MLE may lie there.
    """

    name: str
    role: str
    power: int | None = None
    typical: float | None = None
    spread: float | None = None
    edge: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "role", choice("role", self.role, _ROLES))

    @property
    def bounds(self) -> tuple[float, float]:
        return _ROLES[self.role][:2]

    @property
    def time_power(self) -> int:
        return _ROLES[self.role][2] if self.power is None else self.power

    def check(self, value: Any) -> np.ndarray:
        """The value as floats, refused if outside the domain."""
        array = numbers(self.name, value)
        low, high = self.bounds
        bad = ~(((array > low) & (array < high)) | ((array == self.edge) & np.isfinite(array)))
        if bad.any():
            domain = "finite" if low < 0 else "positive and finite" if high > 1 else "in (0, 1]"
            raise ValueError(f"{self.name} must be {domain}, not {array[bad].flat[0]:g}")
        return array

    def from_link(self, x: Value) -> Value:
        """The value for a linear predictor: the inverse of the log, logit or identity."""
        low, high = self.bounds
        return x if low < 0 else ops.exp(x) if high > 1 else ops.sigmoid(x)

    def stretched(self, value: Value, log_factor: Value) -> Value:
        """The value once every life is multiplied by exp(log_factor)."""
        if self.role == "log scale":
            return value + log_factor
        return value * ops.exp(self.time_power * log_factor) if self.time_power else value
