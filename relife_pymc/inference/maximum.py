"""The best true maximum of a model's density: inside the domain, or on an edge that it allows."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from ..model import Spec
from .engines.optimize import find_peaks, optimise
from .engines.target import Density, Peak, Target

_ON_EDGE = 2e-5  # of log density: an estimate within 0.006 standard errors of the edge


@dataclass(frozen=True)
class Maximum:
    point: np.ndarray
    value: float
    root: np.ndarray  # one column for each direction in which the maximum is curved
    edges: dict[str, float] = field(default_factory=dict)  # by parameter
    idle: tuple[str, ...] = ()  # parameters that have no effect at those edges
    beaten: bool = False  # the density is higher elsewhere, without a maximum

    def delta(self, spec: Spec) -> tuple[np.ndarray, np.ndarray]:
        """The reported parameters, and their covariance by the delta method."""
        step = 1e-4 * self.root.T
        points = self.point + np.vstack([np.zeros(len(self.point)), step, -step])
        with np.errstate(all="ignore"):
            table = spec.table(spec.values_at(points))
            ahead, behind = np.split(table[1:], 2)
            slopes = (ahead - behind) / 2e-4
            value = table[0]
            for j, name in enumerate(spec.labels):
                if name in self.edges or name in self.idle:
                    value[j], slopes[:, j] = self.edges.get(name, np.nan), np.nan
            return value, slopes.T @ slopes


def best_maximum(spec: Spec, target: Target, optimizer: str = "newton") -> Maximum | None:
    """None if every search runs off. One up an endless spike never converges, so never wins."""
    peaks = find_peaks(target, 24 if len(spec.baseline.source) > 2 else 3, optimizer=optimizer)
    found = [confirm(spec, target, peak) for peak in peaks]
    best = max((m for m in found if m), key=lambda m: m.value, default=None)
    # Where spikes are passed over, a higher plateau must not be: the peak is then a chance bump.
    level = max((peak.value for peak in peaks if peak.shortfall < 0.1), default=-np.inf)
    if best and spec.family.can_spike and level > best.value + 1e-2:
        return None
    # A term that has vanished sits on a plateau, which a higher point anywhere discredits.
    if best and best.idle and max(peak.value for peak in peaks) > best.value + 1e-3:
        return replace(best, beaten=True)
    return best


def confirm(spec: Spec, target: Target, peak: Peak) -> Maximum | None:
    """The maximum that a search ended at, if it is one."""
    if not peak.converged:
        return None
    if _is_strict(target.log_density, peak):
        return Maximum(_polished(target.log_density, peak), peak.value, peak.root)
    places = {
        p: spec.coordinates.slices[spec.baseline.source[p.name]].start
        for p in spec.family.parameters
        if p.name in spec.baseline.source
    }
    eye = np.eye(spec.size)
    point, edges = peak.point, {}
    for p, j in places.items():
        # Far enough that the term vanishes even under a small shape; failing that, near enough
        # that nothing overflows.
        for edge, distance in product(p.edges, (300, 25)):
            there = point + eye[j] * (-distance if edge == 0 else distance)
            if abs(target.log_density(there[None])[0] - peak.value) < _ON_EDGE:
                point, edges[p.name] = there, edge
                break
    idle = tuple(
        p.name
        for p, j in places.items()
        if p.name not in edges and _same_model(spec, point, point + 0.3 * target.basis[:, j])
    )
    held = [j for p, j in places.items() if p.name in edges or p.name in idle]
    # Only an edge can leave a parameter idle. Otherwise the search has run off to a flat limit.
    if len(held) == spec.size or (idle and not edges):
        return None
    # Just inside an edge the density is flat in a parameter's log, but curved in the parameter.
    side = np.zeros(spec.size)  # +1 where the domain lies above the edge, -1 where below
    for p, j in places.items():
        if p.edges:
            nearest = p.edges[0] if point[j] < 0 else p.edges[-1]
            side[j] = 1 if nearest == 0 else -1
    basis = np.delete(target.basis * np.where(side, 8, 1), held, axis=1)

    def moved(y: np.ndarray) -> np.ndarray:
        step = y @ basis.T
        return point + np.where(side, side * np.log1p(np.maximum(step, -1 + 1e-12)), step)

    def density(y: np.ndarray) -> np.ndarray:
        return target.log_density(moved(y))

    rest = optimise(density, np.zeros(basis.shape[1]), np.eye(basis.shape[1]))[0]
    if not (rest.converged and _is_strict(density, rest)):
        return None
    slope = np.where(side, side / (1 + basis @ rest.point), 1)
    return Maximum(moved(rest.point), rest.value, slope[:, None] * basis @ rest.root, edges, idle)


def _polished(density: Density, peak: Peak) -> np.ndarray:
    """One more Newton step by shorter differences, since a skewed peak biases the search's own."""
    step = 5e-4 * peak.root.T
    ahead, behind = np.split(density(peak.point + np.vstack([step, -step])), 2)
    slope = (ahead - behind) / 1e-3
    return peak.point + peak.root @ slope if np.abs(slope).max() < 1e-3 else peak.point


def _is_strict(density: Density, peak: Peak) -> bool:
    """A bent ridge looks curved to finite differences, but less so the shorter they are."""
    if not peak.curved:
        return False
    step = 1e-3 * peak.root.T
    values = density(peak.point + np.vstack([0 * peak.point, step, -step]))
    ahead, behind = np.split(values[0] - values[1:], 2)
    return bool(((ahead + behind) / 1e-6 > 0.4).all())


@np.errstate(all="ignore")
def _same_model(spec: Spec, a: np.ndarray, b: np.ndarray) -> bool:
    """Whether two points give one distribution, also where there are no data to tell."""
    matrices = {name: value[..., :20] for name, value in spec.training.items()}
    times = (
        np.log(spec.observations.exposure.last_seen.max()) + np.linspace(-12, 3, 31)[:, None, None]
    )
    values = spec.values_at(np.array([a, b]))
    if abs(np.diff(spec.likelihood.total(values))[0]) > 1e-4:  # as by what a repair does
        return False
    levels = spec.life(values, matrices).log_cumhaz_at(times) + np.zeros((2, 1))
    return bool(np.allclose(levels[:, 0], levels[:, 1], rtol=0, atol=1e-6))
