"""A model with groups, as a density of its few other variables.

Given those, the groups are independent, so each one's effect is integrated out by adaptive
Gauss-Hermite quadrature. That removes the funnel between the effects and their sd. The effects are
drawn afterwards, all at once, from their own conditional densities.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from ..model import Spec
from ..model.variables import Values
from .engines import importance
from .engines.optimize import find_peaks
from .engines.target import Peak, Sample, Settings, Target
from .targets import target_of

_STEP = 1e-2  # of the finite differences, in sds
_CELLS = 60_000  # draws x groups at a time
_FAR = 12.0  # sds of the groups, beyond which no effect is looked for
_DF = 5.0
_UNSETTLED = 0.003  # the most by which the effects' draws may differ from their density, in all
_MOST_STEPS = 80
_COLLAPSED_ERROR = 0.03  # sd of the error in log density, which bounds that of a mean, in sds


@cache
def _hermite(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    x, weights = np.polynomial.hermite_e.hermegauss(nodes)
    return x, np.log(weights) + x**2 / 2


class Collapsed:
    def __init__(self, spec: Spec) -> None:
        (self.pooled,) = (v for v in spec.prior.variables if v.pooled)
        self.spec, self.nodes = spec, 5
        self.trusts_guide = False  # so that no search follows it
        self.groups = self.pooled.size or 1
        self.kept = np.ones(spec.size, bool)
        self.kept[spec.coordinates.slices[self.pooled.name]] = False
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
        by_group = self.spec.evidence.by_group({**values, self.pooled.name: z}, self.groups)
        return by_group - z**2 / 2

    def learn_guide(self, peak: Peak) -> None:
        """Note what each group's data say of its effect, to first order about this peak."""
        u = peak.point + np.vstack([0 * peak.point, peak.root.T, -peak.root.T])
        self._guide, values = None, self.spec.values_at(self._whole(u))
        centre, width = self._peaks(u, values)
        sd = values["group_sd"]
        precision = np.maximum(1 / width**2 - 1, 1e-3) / sd**2
        place = centre / (precision * sd * width**2)
        design = np.column_stack([np.ones(len(u)), u])
        self._guide = np.linalg.lstsq(design, np.hstack([place, np.log(precision)]))[0]

    def _peaks(
        self, u: np.ndarray, values: Values, search: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """The peak and sd of each conditional density: from the guide, then by Newton's method."""
        centre, width = 0 * values[self.pooled.name], 1 + 0 * values[self.pooled.name]
        if self._guide is not None:
            place, log_precision = np.hsplit(self._guide[0] + u @ self._guide[1:], 2)
            sd, precision = values["group_sd"], np.exp(np.clip(log_precision, -50, 50))
            width = 1 / np.sqrt(1 + precision * sd**2)
            centre = np.clip(place * precision * sd * width**2, -_FAR, _FAR)
        return self._search(values, centre, width) if search else (centre, width)

    @np.errstate(all="ignore")
    def _search(
        self, values: Values, centre: np.ndarray, width: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Newton's method inside a bracket, since it only creeps down a steep life's wall."""
        low, high = np.full(centre.shape, -_FAR), np.full(centre.shape, _FAR)
        last, rows = np.full(centre.shape, np.inf), np.arange(len(centre))
        for _ in range(25):
            some, z = {name: value[rows] for name, value in values.items()}, centre[rows]
            h = _STEP * np.maximum(width[rows], 1e-3)
            before, here, after = (self._conditional(some, z + k * h) for k in (-1, 0, 1))
            # The prior's own curvature is 1, and the data rarely take from it.
            curvature = np.fmax((2 * here - before - after) / h**2, 0.5)
            step, width[rows] = (after - before) / (2 * h) / curvature, 1 / np.sqrt(curvature)
            is_near = np.abs(step) < 0.5 * width[rows]
            rises = np.where(np.isfinite(step), step > 0, z < 0)
            low[rows], high[rows] = np.where(rises, z, low[rows]), np.where(rises, high[rows], z)
            is_sound = (z + step > low[rows]) & (z + step < high[rows])
            is_sound &= np.abs(step) < 0.7 * last[rows]
            halfway = np.clip((low[rows] + high[rows]) / 2 - z, -1, 1)
            last[rows] = np.abs(step)
            centre[rows] = z + np.where(is_near | is_sound, step, halfway)
            if not len(rows := rows[~is_near.all(axis=1)]):
                break
        return centre, width

    @np.errstate(all="ignore")
    def log_density(self, u: np.ndarray, finer: bool = False) -> np.ndarray:
        x, log_weights = _hermite(2 * self.nodes + 1 if finer else self.nodes)
        parts = []
        for block in self._blocks(u):
            values, jacobian = self.spec.coordinates.constrain(self._whole(block))
            centre, width = self._peaks(block, values, search=finer or not self.trusts_guide)
            terms = np.array([self._conditional(values, centre + width * node) for node in x])
            top = terms.max(axis=0)
            total = np.tensordot(np.exp(log_weights), np.exp(terms - top), 1)
            marginal = (top + np.log(total * width)).sum(axis=1)
            parts.append(self.spec.prior.log_density(values) + jacobian + marginal)
        density = np.concatenate(parts)
        return np.where(density < np.inf, density, -np.inf)

    def error(self, u: np.ndarray) -> float:
        """The sd, over these points, of the quadrature's error in the log density."""
        return float(np.std(self.log_density(u) - self.log_density(u, finer=True)))

    def complete(self, u: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
        """Add the groups' effects. None if their draws cannot be trusted."""
        parts = []
        for block in self._blocks(u):
            if (z := self._draw_effects(block, rng)) is None:
                return None
            parts.append(self._whole(block, z))
        return np.vstack(parts)

    @np.errstate(all="ignore")
    def _draw_effects(self, u: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
        """By independence Metropolis from a Student t with its own width on each side.

        A group with no failure has a wall on one side and the prior's tail on the other. After n
        steps the error is at most (1 - 1 / M)^n, where M is the largest weight over the mean.
        """
        values = self.spec.values_at(self._whole(u))
        centre, width = self._peaks(u, values, search=not self.trusts_guide)
        top = self._conditional(values, centre)
        falls = (top - self._conditional(values, centre + k * width) for k in (-2, 2))
        left, right = (width * np.fmin(np.fmax(np.sqrt(2 / fall), 0.6), 4) for fall in falls)

        z, weight = centre, np.zeros(centre.shape)
        total, largest = np.zeros((2, self.groups))
        for step in range(1, _MOST_STEPS + 1):
            t = np.abs(rng.standard_t(_DF, centre.shape))
            new = centre + t * np.where(rng.random(t.shape) * (left + right) < left, -left, right)
            log_proposed = -(_DF + 1) / 2 * np.log1p(t**2 / _DF)
            new_weight = np.fmax(self._conditional(values, new) - top - log_proposed, -np.inf)
            taken = new_weight + rng.standard_exponential(t.shape) > weight
            z, weight = np.where(taken, new, z), np.where(taken, new_weight, weight)
            total += np.exp(new_weight).mean(axis=0)
            largest = np.maximum(largest, np.exp(np.quantile(new_weight, 0.98, 0, method="higher")))
            if step > 2 and (1 - (total / step / largest).min()) ** step < _UNSETTLED:
                return z
        return None


def sample_collapsed(spec: Spec, settings: Settings, rng: np.random.Generator) -> Sample | None:
    """Draws with the groups' effects integrated out; None if a check fails."""
    whole, collapsed = target_of(spec), Collapsed(spec)
    target = collapsed.target(whole)
    settings.status("integrating out the groups")
    peaks = find_peaks(target, 1 if len(spec.family.parameters) <= 2 else None, 1e-2)
    collapsed.learn_guide(peaks[0])
    steps = rng.standard_normal((20, len(target.start))) @ peaks[0].root.T
    # With many groups the other variables hardly vary, and one guide serves all their values.
    collapsed.trusts_guide = True
    collapsed.trusts_guide = collapsed.error(peaks[0].point + 1.3 * steps) < _COLLAPSED_ERROR / 2
    if settings.starts:
        starts, given = settings.starts, whole.start
        settings = replace(settings, starts=lambda _: starts(given)[:, collapsed.kept])
    points = peaks[0].point + 1.3 * steps
    for _ in range(3):  # the draws may reach where the quadrature needs more nodes
        if not _refine(collapsed, points):
            return None
        found, sound = importance.independence(importance.Adaptive(target, peaks, settings, rng))
        if not sound:
            return None
        if (error := collapsed.error(points := found.evenly_spaced(60))) < _COLLAPSED_ERROR:
            break
        collapsed.trusts_guide = False
    else:
        return None
    settings.status("drawing the groups' effects")
    chains, draws, size = found.points.shape
    if (completed := collapsed.complete(found.points.reshape(-1, size), rng)) is None:
        return None
    points = completed.reshape(chains, draws, -1)
    found = Sample.of(whole, points, found.method, **found.checks, quadrature_error=error)
    found.peaks = [collapsed.whole_peak(peak) for peak in peaks]
    found.notes.append("The groups' effects were integrated out, and drawn afterwards.")
    return found


def _refine(collapsed: Collapsed, points: np.ndarray) -> bool:
    """Add nodes until the quadrature holds at these points; False if it never does."""
    while not (error := collapsed.error(points)) < _COLLAPSED_ERROR / 2 and collapsed.nodes < 99:
        collapsed.nodes = 2 * collapsed.nodes - 1
        collapsed.trusts_guide = False
    return error < 2 * _COLLAPSED_ERROR
