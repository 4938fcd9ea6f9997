"""A prior that is flat over a wide range, and that enough data can still leave."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ... import ops
from ...families.link import IDENTITY, LOG, Link
from ...ops import Value
from .named import Prior

LINKS = {"SoftUniform": IDENTITY, "SoftLogUniform": LOG}


@dataclass(frozen=True, eq=False, repr=False)
class SoftUniform(Prior):
    """Flat on the link's scale between two limits, with half a normal curve beyond each.

    `params` are the two limits and the curves' sd, all on the link's scale.
    """

    def __post_init__(self) -> None:
        if self.name not in LINKS:
            raise ValueError(f"unknown prior {self.name!r}")

    @property
    def _link(self) -> Link:
        return LINKS[self.name]

    @property
    def bounds(self) -> tuple[Value, Value]:
        return self._link.bounds

    @property
    def is_native(self) -> bool:
        return False

    @property
    def _areas(self) -> tuple[float, float]:
        """Under the two curves together, and under the whole, at a height of 1."""
        low, high, sd = self.params
        return sd * np.sqrt(2 * np.pi), high - low + sd * np.sqrt(2 * np.pi)

    def logpdf(self, x: Value) -> Value:
        low, high, sd = map(float, self.params)
        real = self._link.to_real(x)
        beyond = (real - ops.clip(real, low, high)) / sd
        density = -(beyond**2) / 2 - np.log(self._areas[1])
        return density - real if self._link is LOG else density

    def cdf(self, x: Value) -> np.ndarray:
        (low, high, sd), (curves, whole) = self.params, self._areas
        real = self._link.to_real(x)
        within = np.clip(real, low, high)
        return (within - low + curves * special.ndtr((real - within) / sd)) / whole

    def ppf(self, p: Value) -> np.ndarray:
        (low, high, sd), (curves, whole) = self.params, self._areas
        flat = np.clip(p * whole - curves / 2, 0, high - low)
        return self._link.from_real(low + flat + sd * special.ndtri((p * whole - flat) / curves))

    def dist(self, shape: tuple[int, ...] | None = None) -> Any:
        raise ValueError(f"PyMC has no {self.name} of its own; see fit.model")

    def __repr__(self) -> str:
        low, high = self._link.from_real(np.array(self.params[:2]))
        return f"{self.name}({low:.4g}, {high:.4g})"
