"""The default prior of a threshold: a beta distribution on the ages before the first failure."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ... import ops
from ...ops import Value
from .named import Prior


@dataclass(frozen=True, eq=False, repr=False)
class ScaledBeta(Prior):
    """x / end is Beta(a, b). `params` are a, b and end."""

    def __post_init__(self) -> None:
        pass  # its name is none of PyMC's

    @property
    def bounds(self) -> tuple[Value, Value]:
        return np.float64(0), np.float64(self.params[2])

    @property
    def is_native(self) -> bool:
        return False

    def logpdf(self, x: Value) -> Value:
        a, b, end = map(float, self.params)
        share = ops.clip(x / end, 1e-300, 1 - 1e-16)
        density = (a - 1) * ops.log(share) + (b - 1) * ops.log1p(-share) - special.betaln(a, b)
        return ops.where((x < 0) | (x > end), -np.inf, density - np.log(end))

    def cdf(self, x: Value) -> np.ndarray:
        a, b, end = self.params
        return special.betainc(a, b, np.clip(x / end, 0, 1))

    def ppf(self, p: Value) -> np.ndarray:
        a, b, end = self.params
        return end * special.betaincinv(a, b, p)

    def dist(self, shape: tuple[int, ...] | None = None) -> Any:
        raise ValueError(f"PyMC has no {self.name} of its own; see fit.model")

    def __repr__(self) -> str:
        a, b, end = self.params
        return f"{end:.4g} x Beta({a:.4g}, {b:.4g})"
