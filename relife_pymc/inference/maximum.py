"""The best true maximum of a model's density: inside the domain, or on an edge that it allows."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..model import Spec
from .optimize import Peak, climb, find_peaks
from .target import Target


@dataclass(frozen=True)
class Maximum:
    point: np.ndarray
    value: float
    root: np.ndarray  # one column for each direction in which the maximum is curved
    edges: dict[str, float] = field(default_factory=dict)  # by parameter
    idle: tuple[str, ...] = ()  # parameters that have no effect at those edges

    def delta(self, spec: Spec) -> tuple[np.ndarray, np.ndarray]:
        """The reported parameters, and their covariance by the delta method."""
        step = 1e-4 * self.root.T
        points = self.point + np.vstack([np.zeros(len(self.point)), step, -step])
        with np.errstate(all="ignore"):
            table = spec.table(spec.constrain(points)[0])
            ahead, behind = np.split(table[1:], 2)
            slopes = (ahead - behind) / 2e-4
            value = table[0]
            for j, name in enumerate(spec.labels):
                if name in self.edges or name in self.idle:
                    value[j], slopes[:, j] = self.edges.get(name, np.nan), np.nan
            return value, slopes.T @ slopes


def best_maximum(spec: Spec, target: Target, optimizer: str = "newton") -> Maximum | None:
    """None if every climb runs off. A climb up an endless spike never converges, so never wins."""
    climbs = 24 if len(spec.source) > 2 else 3
    found = [confirm(spec, target, p) for p in find_peaks(target, climbs, optimizer=optimizer)]
    return max((m for m in found if m), key=lambda m: m.value, default=None)


def confirm(spec: Spec, target: Target, peak: Peak) -> Maximum | None:
    """The maximum that a climb ended at, if it is one."""
    if not peak.converged:
        return None
    if peak.curved:
        return Maximum(peak.point, peak.value, peak.root)

    def moved(point: np.ndarray, j: int, by: float) -> np.ndarray:
        return point + by * np.eye(len(point))[j]

    def change(point: np.ndarray) -> float:
        return float(target.log_density(point[None])[0] - peak.value)

    places = {
        p: spec.slices[spec.source[p.name]].start
        for p in spec.family.parameters
        if p.name in spec.source
    }
    point, edges = peak.point, {}
    for p, j in places.items():
        # Far enough that the term vanishes even under a small shape; failing that, near enough
        # that nothing overflows.
        for distance in (300, 25) if p.edge is not None else ():
            there = moved(point, j, -distance if p.edge == 0 else distance)
            if abs(change(there)) < 1e-6 and p.edge is not None:
                point, edges[p.name] = there, p.edge
                break
    if not edges:
        return None
    idle = tuple(
        p.name
        for p, j in places.items()
        if p.name not in edges
        and all(abs(change(moved(point, j, by))) < 1e-6 for by in (-0.3, 0.3))
    )
    held = [j for p, j in places.items() if p.name in edges or p.name in idle]
    basis = np.delete(target.basis, held, axis=1)
    if not basis.shape[1]:
        return Maximum(point, peak.value, basis, edges, idle) if spec.data.n_failures else None
    size = basis.shape[1]
    rest = climb(lambda y: target.log_density(point + y @ basis.T), np.zeros(size), np.eye(size))[0]
    if not (rest.converged and rest.curved):
        return None
    return Maximum(point + basis @ rest.point, rest.value, basis @ rest.root, edges, idle)
