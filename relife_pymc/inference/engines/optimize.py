"""Maxima and their curvature, from a density that is cheap in batches and has no gradient."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize

from .target import Density, Gradient, Peak, Target

OPTIMIZERS = ("newton", "Nelder-Mead", "BFGS", "L-BFGS")
_H = 4e-3  # finite-difference step, in units of the current sd
_GRADIENT_H = 0.02  # the same for differences of a gradient, which is itself one
_WIDEST = 30.0  # the largest sd that is believed, in units of the starting basis
_THINNEST = 1e-9
_PATIENCE = 8  # steps without progress
_SLOW, _HOPELESS = 15, 30.0  # steps; log density
_LENGTHS = np.array([8, 3, 1.5, 1, 0.5, 0.15, 0.03, 3e-3])

Batched = Callable[[np.ndarray, np.ndarray], np.ndarray]


@cache
def _stencil(size: int) -> np.ndarray:
    eye = np.eye(size)
    i, j = np.triu_indices(size, 1)
    half = np.vstack([eye, eye[i] + eye[j]])
    return np.vstack([np.zeros(size), half, -half])


def _derivatives(values: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Gradients and negated Hessians from values on the stencil."""
    ahead, behind = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
    second = -(ahead + behind) / _H**2
    i, j = np.triu_indices(size, 1)
    curvature = second[:, :size, None] * np.eye(size)
    curvature[:, i, j] = curvature[:, j, i] = (second[:, size:] - second[:, i] - second[:, j]) / 2
    return (ahead - behind)[:, :size] / (2 * _H), curvature


class _Searches:
    """The state of several searches. Positions and axes are in units of the basis."""

    def __init__(
        self,
        f: Batched,
        starts: np.ndarray,
        basis: np.ndarray,
        axes: np.ndarray,
        gradient: Gradient | None,
    ) -> None:
        self.gradient = gradient
        count = len(starts)
        self.f, self.starts, self.basis = f, starts, basis
        self.moved = np.zeros(starts.shape)
        self.axes = np.tile(axes, (count, 1, 1))  # columns: about one sd each
        self.value = np.full(count, -np.inf)
        self.distance = np.full(count, np.inf)  # to the top, squared, in sds
        self.converged, self.curved = np.zeros((2, count), bool)
        self.stuck = np.zeros(count, int)

    def evaluate(self, steps: np.ndarray, rows: np.ndarray) -> np.ndarray:
        points = self.starts[rows, None] + (self.moved[rows, None] + steps) @ self.basis.T
        return self.f(points, rows)

    def measure(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The searches that have finite derivatives, with their gradients and curvatures."""
        size = self.moved.shape[1]
        if self.gradient:
            values, gradient, curvature = self.differentiate_gradient(self.gradient, rows)
        else:
            values = self.evaluate(_H * _stencil(size) @ self.axes[rows].mT, rows)
            gradient, curvature = _derivatives(values, size)
        self.value[rows] = values[:, 0]
        usable = np.isfinite(curvature).all(axis=(1, 2)) & (np.abs(values).max(axis=1) < 1e140)
        self.axes[rows[~usable]] /= 10
        self.stuck[rows[~usable]] += 1
        return rows[usable], gradient[usable], curvature[usable]

    def differentiate_gradient(
        self, function: Gradient, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As the stencil does, from one gradient for each axis instead of a value for each pair."""
        size, axes = self.moved.shape[1], self.basis @ self.axes[rows]
        centres = self.starts[rows] + self.moved[rows] @ self.basis.T
        points = centres[:, None] + _GRADIENT_H * np.eye(size + 1, size, -1) @ axes.mT
        values, gradients = function(points.reshape(-1, size), True)
        gradients = gradients.reshape(points.shape) @ axes
        curvature = (gradients[:, :1] - gradients[:, 1:]) / _GRADIENT_H
        return values.reshape(len(rows), -1), gradients[:, 0], (curvature + curvature.mT) / 2

    def line_search(self, rows: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Move to the best of several multiples of the step. Returns which searches rose."""
        trials = self.evaluate(_LENGTHS[:, None] * step[:, None], rows)
        rose = trials.max(axis=1) > self.value[rows]
        length = np.where(rose, _LENGTHS[trials.argmax(axis=1)], 0.0)
        self.moved[rows] += length[:, None] * step
        self.value[rows] = np.maximum(self.value[rows], trials.max(axis=1))
        self.stuck[rows] = np.where(rose, 0, self.stuck[rows] + 1)
        return rose

    def advance(self, rows: np.ndarray, tolerance: float, move: bool) -> None:
        """One Newton step, after which the axes follow the new curvature."""
        rows, gradient, curvature = self.measure(rows)
        if not len(rows):
            return
        eigenvalues, eigenvectors = np.linalg.eigh(curvature)
        directions = self.axes[rows] @ eigenvectors
        step, distance = _newton_step(gradient, eigenvalues, eigenvectors, directions)
        self.axes[rows], widths = _rescaled_axes(directions, eigenvalues, distance)
        rose = self.line_search(rows, step if move else 0 * step)

        least, most = eigenvalues.min(axis=1), eigenvalues.max(axis=1)
        flat = widths[:, 0] > _WIDEST
        axes_fit = (most < 4) & ((least > 0.25) | (flat & (least > -1e-3)))
        # A peak this thin is rounding noise on the way up an endless spike.
        spike = widths[:, -1] < _THINNEST
        self.stuck[rows[spike]] = _PATIENCE
        self.distance[rows] = distance
        self.converged[rows] = axes_fit & ~spike & (distance < np.where(rose, tolerance, 1e-4))
        self.curved[rows] = ~flat & (least > 0)

    def unfinished(self) -> np.ndarray:
        ran_off = np.abs(self.moved).max(axis=1) > 1000
        return np.flatnonzero(~self.converged & (self.stuck < _PATIENCE) & ~ran_off)


def _newton_step(
    gradient: np.ndarray, eigenvalues: np.ndarray, eigenvectors: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A step uphill, at most 3 long, and the squared distance to the top."""
    slopes = (gradient[:, None] @ eigenvectors)[:, 0]
    lengths = slopes / np.maximum(np.abs(eigenvalues), 1e-4)
    step = (directions @ lengths[..., None])[..., 0]
    step /= np.maximum(np.linalg.norm(step, axis=1, keepdims=True) / 3, 1)
    return step, (slopes * lengths).sum(axis=1)


def _rescaled_axes(
    directions: np.ndarray, eigenvalues: np.ndarray, distance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Axes along which the curvature is about 1, and their lengths, longest first."""
    # Far from the top, axes as short as the curvature says would vanish in rounding.
    eased = np.abs(eigenvalues) / np.maximum(distance[:, None] / 100, 1)
    axes, widths, _ = np.linalg.svd(directions / np.sqrt(np.clip(eased, 1 / 100, 1e8))[:, None])
    return axes * np.minimum(widths, _WIDEST)[:, None], widths


@np.errstate(all="ignore")
def newton(
    f: Batched,
    starts: np.ndarray,
    basis: np.ndarray,
    tolerance: float = 1e-9,
    first_root: np.ndarray | None = None,
    move: bool = True,
    steps: int = 100,
    competing: bool = False,
    gradient: Gradient | None = None,
) -> list[Peak]:
    """Search from all starts at once. `f(points, which)` maps (searches, n, size) to (searches, n).

    Differences are taken along axes that follow the curvature, so scale and correlation cost no
    precision. Each step costs two calls of `f`. Without `move`, only the curvature is found.
    Among `competing`, a slow search that is far below a finished one is given up.
    """
    axes = np.eye(len(basis.T)) if first_root is None else np.linalg.solve(basis, first_root)
    searches = _Searches(f, starts, basis, axes, gradient)
    for step in range(steps):
        rows = searches.unfinished()
        if competing and step >= _SLOW and searches.converged.any():
            rows = rows[searches.value[rows] > searches.value[searches.converged].max() - _HOPELESS]
        if not len(rows):
            break
        searches.advance(rows, tolerance, move)
    return [
        Peak(
            point=starts[i] + basis @ searches.moved[i],
            value=float(searches.value[i]),
            root=basis @ searches.axes[i],
            converged=bool(searches.converged[i]),
            curved=bool(searches.curved[i]),
            shortfall=searches.distance[i] ** 0.5,
        )
        for i in range(len(starts))
    ]


def optimise(
    density: Density, starts: np.ndarray, basis: np.ndarray, *args: Any, **kwargs: Any
) -> list[Peak]:
    """`newton` on one density."""

    def f(points: np.ndarray, _: np.ndarray) -> np.ndarray:
        return density(points.reshape(-1, points.shape[-1])).reshape(points.shape[:2])

    return newton(f, np.atleast_2d(starts), basis, *args, **kwargs)


def scattered_starts(target: Target, count: int) -> np.ndarray:
    """The best point of each of `count` clouds around the start; the same on every call."""
    size = len(target.start)
    noise = np.random.default_rng(0).standard_normal((count, 96 if count == 1 else 24, size))
    noise[0, 0] = 0
    noise[0, 1:12] *= 0.3
    for width in (1.5, 4.0, 12.0):
        clouds = target.start + width * noise @ target.basis.T
        values = (target.cheap or target.log_density)(clouds.reshape(-1, size)).reshape(count, -1)
        usable = values.max(axis=1) > -1e100
        if usable.any():
            return clouds[np.arange(count), values.argmax(axis=1)][usable]
    raise ValueError(
        "the data have zero probability at every starting point tried; check that the priors and "
        "fixed values allow every failure, and suit the unit of time"
    )


def find_peaks(
    target: Target,
    searches: int | None = None,
    tolerance: float = 1e-9,
    optimizer: str = "newton",
    start: np.ndarray | None = None,
) -> list[Peak]:
    """The distinct ends of several searches: converged ones first, and then by height."""
    size = len(target.start)
    searches = searches or (6 if 2 < size <= 12 and not target.one_peak else 1)
    starts = scattered_starts(target, searches) if start is None else np.array([start])
    if start is None and target.more_starts:
        starts = np.vstack([starts, target.more_starts()])
    rough = target.cheap or target.log_density
    if optimizer != "newton":
        starts[:searches] = [_scipy(target, point, optimizer) for point in starts[:searches]]
    # A gradient pays once the stencil has more points than it takes.
    gradient, rough_gradient = (
        (target.gradient, target.cheap_gradient) if size > 6 else (None, None)
    )
    first_tolerance = 0.1 if target.cheap else tolerance
    peaks = optimise(
        rough, starts, target.basis, first_tolerance, competing=True, gradient=rough_gradient
    )
    if target.cheap:
        peaks = [
            optimise(
                target.log_density, p.point, target.basis, tolerance, p.root, gradient=gradient
            )[0]
            for p in _distinct(peaks)[:3]
        ]
    return _distinct(peaks)


def _distinct(peaks: list[Peak]) -> list[Peak]:
    kept: list[Peak] = []
    for peak in sorted(peaks, key=lambda p: (not p.converged, -p.value)):
        gaps = (np.linalg.lstsq(k.root, peak.point - k.point, rcond=1e-300)[0] for k in kept)
        if all(np.linalg.norm(gap) > 0.5 for gap in gaps):
            kept.append(peak)
    return kept


def _scipy(target: Target, start: np.ndarray, optimizer: str) -> np.ndarray:
    def loss(y: np.ndarray) -> float:
        return min(-target.log_density((start + target.basis @ y)[None])[0], 1e100)

    size = len(start)
    options = {}
    if optimizer == "Nelder-Mead":
        options["initial_simplex"] = 0.3 * np.eye(size + 1, size, -1)
    method = "L-BFGS-B" if optimizer == "L-BFGS" else optimizer
    with np.errstate(all="ignore"):
        found = optimize.minimize(loss, np.zeros(size), method=method, options=options)
    return start + target.basis @ found.x
