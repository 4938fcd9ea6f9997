"""What an engine takes and gives."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .convergence import convergence

MIN_ESS = 400
MAX_R_HAT = 1.01
MAX_PARETO_K = 0.7
_LEAST_CHECKED = 4000  # draws, over all chains

Density = Callable[[Any], Any]
Gradient = Callable[[np.ndarray, bool], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Target:
    log_density: Density  # (n, size) points to n values; or a PyTensor vector to a scalar
    start: np.ndarray
    basis: np.ndarray  # columns: steps from `start` over which the density may change much
    monitor: Callable[[np.ndarray], np.ndarray] = lambda u: u  # whose convergence counts
    cheap: Density | None = None  # a likeness of a costly density, to find the way with
    more_starts: Callable[[], np.ndarray] | None = None  # for a density with several peaks
    # Of points, and whether it must be exact: the log density and its gradient.
    gradient: Gradient | None = None
    cheap_gradient: Gradient | None = None
    costly: bool = False  # so that an ample sample is a smaller one
    one_peak: bool = False  # so that one search is enough


@dataclass(frozen=True)
class Peak:
    point: np.ndarray
    value: float
    root: np.ndarray  # root @ root.T is the inverse of the curvature
    converged: bool
    curved: bool  # the density falls in every direction
    shortfall: float  # how many sds away the top still seems to be


@dataclass(frozen=True)
class Settings:
    draws: int = 1000
    chains: int = 4
    tune: int | None = None
    thin: int | None = None
    optimizer: str = "newton"
    target_accept: float | None = None
    cores: int | None = None
    progressbar: bool = True
    persist: bool = False  # chains that are merely too short are run again, for longer
    status: Callable[[str], None] = lambda text: None
    # Given the mode, one starting point for each chain.
    starts: Callable[[np.ndarray], np.ndarray] | None = None

    @property
    def checked_draws(self) -> int:
        """For each chain. The checks need long chains, even if the user wants few draws."""
        return max(self.draws, math.ceil(_LEAST_CHECKED / self.chains))

    def would_gain_from_more(self, sample: Sample) -> bool:
        """Whether longer chains, thinned more, are allowed and could pass the checks."""
        allowed = self.persist and not self.thin and self.chains * self.draws >= 2 * MIN_ESS
        return allowed and bool(sample.faults()) and not sample.checks.get("divergences")


@dataclass(frozen=True)
class Geometry:
    centre: np.ndarray
    root: np.ndarray  # of the covariance
    typical: np.ndarray | None = None  # rough draws; chains that start there disagree if trapped


@dataclass
class Sample:
    points: np.ndarray  # (chain, draw, size)
    method: str
    convergence: np.ndarray  # bulk ESS, tail ESS and R-hat of each monitored quantity
    checks: dict[str, float] = field(default_factory=dict)  # pareto_k, divergences, ...
    stats: dict[str, np.ndarray] = field(default_factory=dict)  # by (chain, draw)
    notes: list[str] = field(default_factory=list)
    peaks: list[Peak] = field(default_factory=list)  # that the search found, highest first

    @classmethod
    def of(cls, target: Target, points: np.ndarray, method: str, **checks: float) -> Sample:
        chains, draws, size = points.shape
        monitored = target.monitor(points.reshape(-1, size)).T.reshape(-1, chains, draws)
        return cls(points, method, convergence(monitored), checks)

    def shortened(self, target: Target, draws: int) -> Sample:
        """The first draws of each chain, with their own convergence."""
        if draws >= self.points.shape[1]:
            return self
        return Sample.of(target, self.points[:, :draws], self.method, **self.checks)

    @property
    def min_ess(self) -> float:
        return float(self.convergence[:, :2].min())

    def evenly_spaced(self, count: int) -> np.ndarray:
        """So many of the draws, as (count, size) coordinates."""
        points = self.points.reshape(-1, self.points.shape[-1])
        return points[np.linspace(0, len(points) - 1, count).astype(int)]

    def faults(self) -> list[str]:
        """The checks that failed."""
        found = []
        if not self.min_ess >= MIN_ESS:
            found.append(f"the effective sample size is {self.min_ess:.0f}, below {MIN_ESS}")
        if not (r_hat := self.convergence[:, 2].max()) <= MAX_R_HAT:
            found.append(f"R-hat is {r_hat:.3f}, above {MAX_R_HAT}")
        if (k := self.checks.get("pareto_k", 0)) > MAX_PARETO_K:
            found.append(f"Pareto k is {k:.2f}, above {MAX_PARETO_K}")
        if divergences := self.checks.get("divergences", 0):
            found.append(f"{divergences:.0f} transitions diverged")
        return found
