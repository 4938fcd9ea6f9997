"""A model with groups, as a density of its few other variables.

Given those, the groups are independent, so each one's effect is integrated out by adaptive
Gauss-Hermite quadrature. That removes the funnel between the effects and their sd. The effects are
drawn afterwards, all at once, from their own conditional densities.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from ..inference.target import Peak, Target
from ..model import Spec
from ..model.variables import Values

_STEP = 1e-2  # of the finite differences, in sds
_CELLS = 60_000  # draws x groups at a time
_DF, _MOST_STEPS = 8.0, 12
_UNMOVED = 0.01  # the share of effects that may still be their first proposal


@cache
def _hermite(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    x, weights = np.polynomial.hermite_e.hermegauss(nodes)
    return x, np.log(weights) + x**2 / 2


class Collapsed:
    def __init__(self, spec: Spec) -> None:
        (self.pooled,) = (v for v in spec.variables if v.pooled)
        self.spec, self.nodes = spec, 5
        self.trusts_guide = False  # so that no search follows it
        self.groups = self.pooled.size or 1
        self.kept = np.ones(spec.size, bool)
        self.kept[spec.variables.slices[self.pooled.name]] = False
        self._guide: np.ndarray | None = None

    def target(self, whole: Target) -> Target:
        basis = whole.basis[np.ix_(self.kept, self.kept)]
        more = whole.more_starts
        return Target(
            self.log_density,
            whole.start[self.kept],
            basis,
            more_starts=(lambda: more()[:, self.kept]) if more else None,
            costly=True,
        )

    def _whole(self, u: np.ndarray, z: np.ndarray | float = 0.0) -> np.ndarray:
        points = np.empty((len(u), self.spec.size))
        points[:, self.kept], points[:, ~self.kept] = u, z
        return points

    def whole_peak(self, peak: Peak) -> Peak:
        """The same in all coordinates, and so wide in the effects that they do not count."""
        root = 1e3 * np.eye(self.spec.size)
        root[np.ix_(self.kept, self.kept)] = peak.root
        return replace(peak, point=self._whole(peak.point[None])[0], root=root)

    def _blocks(self, u: np.ndarray) -> list[np.ndarray]:
        return np.array_split(u, -(-len(u) * self.groups // _CELLS))

    def _conditional(self, values: Values, z: np.ndarray) -> np.ndarray:
        """The log density of each group's z, (draws, groups), up to what the groups share."""
        by_group = self.spec.likelihood.by_group({**values, self.pooled.name: z}, self.groups)
        return by_group - z**2 / 2

    def learn_guide(self, peak: Peak) -> None:
        """Note what each group's data say of its effect, to first order about this peak."""
        u = peak.point + np.vstack([0 * peak.point, peak.root.T, -peak.root.T])
        self._guide, values = None, self.spec.values_at(self._whole(u))
        centre, width = self._peaks(u, values)
        sd = values["group_sd"]
        pull, precision = centre / width**2 / sd, np.maximum(1 / width**2 - 1, 0) / sd**2
        design = np.column_stack([np.ones(len(u)), u])
        self._guide = np.linalg.lstsq(design, np.hstack([pull, precision]))[0]

    def _peaks(
        self, u: np.ndarray, values: Values, search: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """The peak and sd of each conditional density: from the guide, then by Newton's method."""
        centre, width = 0 * values[self.pooled.name], 1 + 0 * values[self.pooled.name]
        if self._guide is not None:
            pull, precision = np.hsplit(self._guide[0] + u @ self._guide[1:], 2)
            sd = values["group_sd"]
            width = 1 / np.sqrt(1 + np.maximum(precision, 0) * sd**2)
            centre = pull * sd * width**2
        rows = np.arange(len(centre))
        for _ in range(25 if search else 0):
            some, z, h = {k: v[rows] for k, v in values.items()}, centre[rows], _STEP * width[rows]
            before, here, after = (self._conditional(some, z + k * h) for k in (-1, 0, 1))
            # The prior's own curvature is 1, and the data rarely take from it.
            curvature = np.fmax((2 * here - before - after) / h**2, 0.5)
            step = np.nan_to_num((after - before) / (2 * h) / curvature)
            centre[rows], width[rows] = z + np.clip(step, -1.5, 1.5), 1 / np.sqrt(curvature)
            # Draws that are hopeless anyway need no exact value.
            rows = rows[(np.abs(step) / width[rows] > 0.7).any(1) & np.isfinite(here).all(1)]
            if not len(rows):
                break
        return centre, width

    @np.errstate(all="ignore")
    def log_density(self, u: np.ndarray, finer: bool = False) -> np.ndarray:
        x, log_weights = _hermite(2 * self.nodes + 1 if finer else self.nodes)
        parts = []
        for block in self._blocks(u):
            values, jacobian = self.spec.variables.constrain(self._whole(block))
            centre, width = self._peaks(block, values, search=finer or not self.trusts_guide)
            terms = np.array([self._conditional(values, centre + width * node) for node in x])
            top = terms.max(axis=0)
            total = np.tensordot(np.exp(log_weights), np.exp(terms - top), 1)
            marginal = (top + np.log(total * width)).sum(axis=1)
            parts.append(self.spec.variables.log_prior(values) + jacobian + marginal)
        density = np.concatenate(parts)
        return np.where(density < np.inf, density, -np.inf)

    def error(self, u: np.ndarray) -> float:
        """The sd, over these points, of the quadrature's error in the log density."""
        return float(np.std(self.log_density(u) - self.log_density(u, finer=True)))

    @np.errstate(all="ignore")
    def complete(self, u: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Add the groups' effects, by a few steps of independence Metropolis from a Student t."""
        parts = []
        for block in self._blocks(u):
            values = self.spec.values_at(self._whole(block))
            centre, width = self._peaks(block, values, search=not self.trusts_guide)
            z, weight, moves = centre, np.full(centre.shape, -np.inf), np.zeros(centre.shape)
            for _ in range(_MOST_STEPS):
                t = rng.standard_t(_DF, centre.shape)
                new = centre + width * t
                new_weight = self._conditional(values, new) + (_DF + 1) / 2 * np.log1p(t**2 / _DF)
                taken = new_weight + rng.standard_exponential(centre.shape) > weight
                z, weight = np.where(taken, new, z), np.where(taken, new_weight, weight)
                moves += taken
                if (moves < 2).mean() < _UNMOVED:
                    break
            parts.append(self._whole(block, z))
        return np.vstack(parts)
