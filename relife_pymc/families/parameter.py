"""What a family declares about each of its parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import ops
from ..core.checks import choice, numbers
from ..ops import Value
from .link import IDENTITY, LOG, LOGIT, Link

# role: (link, power of time in its unit)
_ROLES = {
    "shape": (LOG, 0),
    "scale": (LOG, 1),
    "log scale": (IDENTITY, 1),
    "rate": (LOG, -1),
    "hazard": (LOG, -1),
    "slope": (IDENTITY, -1),
    "location": (IDENTITY, 1),
    "threshold": (LOG, 1),
    "count": (LOG, 0),
    "fraction": (LOGIT, 0),
    "share": (LOGIT, 0),
    "real": (IDENTITY, 0),
}


@dataclass(frozen=True)
class Parameter:
    """What a family declares about one parameter. Its link, unit and default prior follow.

    Parameters
    ----------
    name : str
        The keyword that the family takes, and the row of a summary.
    role : str
        `shape` (positive, no unit), `scale` (a time), `log scale` (the log of a time), `rate`
        (1 / time), `hazard` (the coefficient of an added hazard term), `slope` (1 / time, of
        either sign), `location` (a time of either sign), `threshold` (before which nothing fails),
        `count` (of failures), `fraction` (of the units), `share` (from 0 to 1, ends
        included) or `real`.
    power : int, optional
        The power of time in its unit, if that is not the role's.
    typical, spread : float, optional
        The default prior's median, and its sd on the link's scale. For a parameter with a unit,
        the unit of time is the age of the last failure.
    edge : float, optional
        An end of the domain at which the family is still a distribution, so that an MLE may lie
        there.
    steepness : float, optional
        The power of it to which the slope of log H against log time is proportional: 1 for the
        Weibull's shape. It is found by itself for a shape that leaves H at the scale unchanged.
    """

    name: str
    role: str
    power: int | None = None
    typical: float | None = None
    spread: float | None = None
    edge: float | None = None
    steepness: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "role", choice("role", self.role, _ROLES))

    @property
    def link(self) -> Link:
        """The map of its domain to the real line: log, logit or identity."""
        return _ROLES[self.role][0]

    @property
    def bounds(self) -> tuple[float, float]:
        """The ends of its domain."""
        return self.link.bounds

    @property
    def time_power(self) -> int:
        """The power of time in its unit."""
        return _ROLES[self.role][1] if self.power is None else self.power

    @property
    def edges(self) -> tuple[float, ...]:
        """The ends of its domain that belong to it."""
        if self.role == "share":
            return self.bounds
        return () if self.edge is None else (self.edge,)

    @property
    def is_signed(self) -> bool:
        """Whether it has a unit of time, but no log to take that away."""
        return self.link is IDENTITY and bool(self.time_power) and self.role != "log scale"

    def check(self, value: Any) -> np.ndarray:
        """The value as floats, refused if outside the domain."""
        array = numbers(self.name, value)
        low, high = self.bounds
        bad = ~(
            ((array > low) & (array < high)) | (np.isin(array, self.edges) & np.isfinite(array))
        )
        if bad.any():
            domain = "from 0 to 1" if self.role == "share" else self.link.domain
            raise ValueError(f"{self.name} must be {domain}, not {array[bad].flat[0]:g}")
        return array

    def from_link(self, x: Value) -> Value:
        """The value for a linear predictor: the inverse of the log, logit or identity."""
        return self.link.from_real(x)

    def stretched(self, value: Value, log_factor: Value) -> Value:
        """The value once every life is multiplied by exp(log_factor)."""
        if self.role == "log scale":
            return value + log_factor
        return value * ops.exp(self.time_power * log_factor) if self.time_power else value
