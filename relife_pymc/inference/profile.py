"""Likelihood-ratio bounds: the furthest that a quantity goes while the likelihood stays high.

The maximum of the log-likelihood, less a spring that pulls the quantity to some goal, lies on that
quantity's profile likelihood. So each bound is found by moving the goal outwards until the profile
has dropped by z^2 / 2, and no model needs to be written in terms of the quantity.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .engines.optimize import newton
from .engines.target import Density

# Of (points, size) coordinates: some quantities, as (points, quantities), each on the real line.
Quantities = Callable[[np.ndarray], np.ndarray]

# Distances are asinh(standard errors), on which scale one spring suits near and far bounds.
_SPRING = 25.0
_FURTHEST = 14.0  # 600,000 standard errors
_ENDLESS = 30.0  # a quantity that stalls after moving so far has overflowed
_AT_ONCE = 32  # quantities


@np.errstate(all="ignore")
def standard_errors(quantities: Quantities, point: np.ndarray, root: np.ndarray) -> np.ndarray:
    """By the delta method, where `root @ root.T` is the covariance of the coordinates."""
    ahead, behind = np.split(quantities(point + 1e-4 * np.vstack([root.T, -root.T])), 2)
    return np.linalg.norm(ahead - behind, axis=0) / 2e-4


@dataclass(frozen=True)
class ProfileLikelihood:
    log_likelihood: Density
    top: float  # its maximum
    start: np.ndarray  # at or near that maximum
    root: np.ndarray  # its columns are steps of about one standard error
    overflows: Callable[[np.ndarray], np.ndarray]  # which points have a parameter near 1e308
    _known_extremes: dict[float, np.ndarray] = field(default_factory=dict)

    @np.errstate(all="ignore")
    def bounds(self, quantities: Quantities, z: float) -> np.ndarray:
        """The upper bounds for a positive z, and the lower for a negative; infinite if none."""
        starts = np.tile(self.start, (quantities(self.start[None]).shape[1], 1))
        found, is_met, _ = self._search(quantities, starts, z)
        if is_met.all():
            return found
        # A quantity may be flat or infinite near the maximum, as a cdf is below a threshold, and
        # yet move elsewhere. So try again from whichever parameter's own bound takes it furthest.
        extremes, side = self._extremes(abs(z)), np.sign(z)
        unmet = np.flatnonzero(~is_met)
        best = np.fmax(side * quantities(extremes)[:, unmet], -np.inf).argmax(axis=0)
        again, *_ = self._search(lambda u: quantities(u)[:, unmet], extremes[best], z)
        found[unmet] = side * np.fmax(side * found[unmet], side * again)
        return found

    def _extremes(self, z: float) -> np.ndarray:
        """The points within the bounds at which each coordinate is lowest, and highest."""
        if z not in self._known_extremes:
            starts = np.tile(self.start, (2 * len(self.start), 1))
            self._known_extremes[z] = self._search(lambda u: np.hstack([-u, u]), starts, z)[2]
        return self._known_extremes[z]

    def _search(
        self, quantities: Quantities, starts: np.ndarray, z: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From its own start: each quantity's bound, whether the drop was met, and the point."""
        centre, scale = np.zeros((2, len(starts)))
        distinct, which = np.unique(starts, axis=0, return_inverse=True)
        for k, start in enumerate(distinct):
            own = which.ravel() == k
            centre[own] = quantities(start[None])[0, own]
            scale[own] = np.sign(z) * standard_errors(quantities, start, self.root)[own]
        found, is_met, points = centre.copy(), np.zeros(len(starts), bool), starts.copy()
        moving = np.flatnonzero(np.isfinite(centre + scale) & (scale != 0))
        for first in range(0, len(moving), _AT_ONCE):
            own = moving[first : first + _AT_ONCE]
            searches = [_Search(starts[column], abs(z), int(column)) for column in own]
            self._run(searches, lambda u: np.arcsinh((quantities(u) - centre) / scale))
            moved = np.sinh([search.reached for search in searches]) * scale[own]
            is_endless = [search.is_stalled for search in searches] & (np.abs(moved) > _ENDLESS)
            found[own] += np.where(is_endless, moved * np.inf, moved)
            is_met[own] = [search.is_done and not search.is_stalled for search in searches]
            points[own] = [search.inside for search in searches]
        return found, is_met, points

    def _run(self, searches: list[_Search], distances: Quantities) -> None:
        for _ in range(60):
            if not (going := [search for search in searches if not search.is_done]):
                break
            for search, *found in zip(going, *self._pull(going, distances), strict=True):
                search.update(*found)
        # Where floats end, the likelihood drops whatever its profile does. Look a step back.
        if far := [search for search in searches if self.overflows(search.last[None])[0]]:
            for search in far:
                search.goal = search.reached - 0.3
            for search, distance in zip(far, self._pull(far, distances)[1], strict=True):
                if _SPRING * (search.goal - distance) < 0.3:  # the profile's slope there
                    search.reached = np.inf

    def _pull(self, searches: list[_Search], distances: Quantities) -> tuple[np.ndarray, ...]:
        """For each goal, the point on the profile, its distance, and the root of twice its drop."""
        goals, columns = (
            np.array([getattr(x, name) for x in searches]) for name in ("goal", "column")
        )

        def pulled(points: np.ndarray, which: np.ndarray) -> np.ndarray:
            flat, own = points.reshape(-1, points.shape[-1]), np.repeat(which, points.shape[1])
            stretch = distances(flat)[np.arange(len(flat)), columns[own]] - goals[own]
            height = self.log_likelihood(flat) - _SPRING / 2 * stretch**2
            return np.fmax(height, -np.inf).reshape(points.shape[:2])

        starts = np.array([search.inside for search in searches])
        peaks = newton(pulled, starts, self.root, first_root=0.3 * self.root, steps=200)
        points = np.array([peak.point for peak in peaks])
        drops = np.maximum(self.top - self.log_likelihood(points), 0)
        return points, distances(points)[np.arange(len(points)), columns], np.sqrt(2 * drops)


class _Search:
    """The goal for one quantity, which moves out until the bound is passed, and then closes in."""

    def __init__(self, start: np.ndarray, z: float, column: int) -> None:
        self.z, self.column = z, column
        self.inside = self.last = start  # the furthest point within the bound; the latest point
        self.goal = np.arcsinh(z) + z * np.hypot(1, z) / _SPRING  # right for a quadratic profile
        self.low, self.high = (0.0, 0.0), (np.inf, np.inf)  # goals either side, with their roots
        self.reached, self.tries = 0.0, 0
        self.is_done = self.is_stalled = False

    def update(self, point: np.ndarray, distance: float, root: float) -> None:
        self.last, self.tries = point, self.tries + 1
        if abs(root - self.z) < 1e-3:  # the spring's force is the profile's slope, for a last step
            slope = max(_SPRING * (self.goal - distance), 1e-3)
            self.reached, self.is_done = distance + (self.z**2 - root**2) / (2 * slope), True
            self.inside = point
            return
        if root < self.z:
            self.is_stalled = distance < self.reached + 1e-7 and self.high[0] == np.inf
            self.inside, self.low = point, (self.goal, root)
            self.reached = distance if distance < _FURTHEST else np.inf
        else:
            self.high = (self.goal, root)
        (low, low_root), (high, high_root) = self.low, self.high
        if high == np.inf:
            self.goal += np.clip(self.goal * (self.z / max(root, 1e-9) - 1), 1e-3, 1.5)
        else:  # a secant, with a bisection now and then in case the profile bends
            share = (self.z - low_root) / (high_root - low_root) if self.tries % 4 else 0.5
            self.goal = low + share * (high - low)
        self.is_stalled = self.is_stalled or high - low < 1e-9
        self.is_done = self.is_stalled or self.reached == np.inf
