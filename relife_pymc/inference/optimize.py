"""Maxima and their curvature, from a density that is cheap in batches and has no gradient."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from .target import Density, Target

OPTIMIZERS = ("newton", "Nelder-Mead", "BFGS", "L-BFGS")
_H = 4e-3  # finite-difference step, in units of the current sd
_WIDEST = 30.0  # the largest sd that is believed, in units of the starting basis
_THINNEST = 1e-9
_PATIENCE = 8  # steps without progress
_LENGTHS = np.array([8, 3, 1.5, 1, 0.5, 0.15, 0.03, 3e-3])


@dataclass(frozen=True)
class Peak:
    point: np.ndarray
    value: float
    root: np.ndarray  # root @ root.T is the inverse of the curvature
    converged: bool
    curved: bool  # the density falls in every direction
    shortfall: float  # how many sds away the top still seems to be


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


@np.errstate(all="ignore")
def newton(
    f: Callable[[np.ndarray, np.ndarray], np.ndarray],
    starts: np.ndarray,
    basis: np.ndarray,
    tolerance: float = 1e-9,
    first_root: np.ndarray | None = None,
    move: bool = True,
) -> list[Peak]:
    """Climb from every start at once. `f(points, which)` maps (climbs, n, size) to (climbs, n).

    Differences are taken along axes that follow the curvature, so scale and correlation cost no
    precision. Each step costs two calls of `f`. Without `move`, only the curvature is found.
    """
    count, size = starts.shape
    stencil = _H * _stencil(size)
    moved = np.zeros((count, size))
    first = np.eye(size) if first_root is None else np.linalg.solve(basis, first_root)
    axes = np.tile(first, (count, 1, 1))
    value, gains = np.full(count, -np.inf), np.full(count, np.inf)
    converged, curved, stuck = np.zeros(count, bool), np.zeros(count, bool), np.zeros(count, int)
    which = np.arange(count)

    def at(steps: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return f(starts[rows, None] + (moved[rows, None] + steps) @ basis.T, rows)

    for _ in range(100):
        values = at(stencil @ axes[which].mT, which)
        value[which] = values[:, 0]
        gradient, curvature = _derivatives(values, size)
        usable = np.isfinite(curvature).all(axis=(1, 2)) & (np.abs(values).max(axis=1) < 1e140)
        axes[which[~usable]] /= 10
        stuck[which[~usable]] += 1
        if len(rows := which[usable]):
            bend, turn = np.linalg.eigh(curvature[usable])
            slope = (gradient[usable, None] @ turn)[:, 0]
            turned = axes[rows] @ turn
            reach = slope / np.maximum(np.abs(bend), 1e-4)
            gains[rows] = gain = (slope * reach).sum(axis=1)
            step = (turned @ reach[..., None])[..., 0]
            step *= move / np.maximum(np.linalg.norm(step, axis=1, keepdims=True) / 3, 1)
            # Far from the top, axes as short as the curvature says would vanish in rounding.
            scaled = np.clip(np.abs(bend) / np.maximum(gain[:, None] / 100, 1), 1 / 100, 1e8)
            u, s, _ = np.linalg.svd(turned / np.sqrt(scaled)[:, None])
            axes[rows] = u * np.minimum(s, _WIDEST)[:, None]
            trials = at(_LENGTHS[:, None] * step[:, None], rows)
            better = trials.max(axis=1) > value[rows]
            moved[rows] += (better * _LENGTHS[trials.argmax(axis=1)])[:, None] * step
            value[rows] = np.maximum(value[rows], trials.max(axis=1))
            stuck[rows] = np.where(better, 0, stuck[rows] + 1)
            flat = s[:, 0] > _WIDEST
            settled = (bend.max(axis=1) < 4) & (
                (bend.min(axis=1) > 0.25) | (flat & (bend.min(axis=1) > -1e-3))
            )
            # A peak this thin is rounding noise on the way up an endless spike.
            stuck[rows[s[:, -1] < _THINNEST]] = _PATIENCE
            converged[rows] = (
                settled & (s[:, -1] >= _THINNEST) & (gain < np.where(better, tolerance, 1e-4))
            )
            curved[rows] = ~flat & (bend.min(axis=1) > 0)
        far = np.abs(moved[which]).max(axis=1) > 1000
        which = which[~converged[which] & (stuck[which] < _PATIENCE) & ~far]
        if not len(which):
            break
    points, roots = starts + moved @ basis.T, basis @ axes
    return [
        Peak(
            points[i],
            float(value[i]),
            roots[i],
            bool(converged[i]),
            bool(curved[i]),
            gains[i] ** 0.5,
        )
        for i in range(count)
    ]


def climb(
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
        "fixed values suit the unit of time"
    )


def find_peaks(
    target: Target,
    climbs: int | None = None,
    tolerance: float = 1e-9,
    optimizer: str = "newton",
    start: np.ndarray | None = None,
) -> list[Peak]:
    """The distinct ends of several climbs: converged ones first, and then by height."""
    size = len(target.start)
    climbs = climbs or (6 if 2 < size <= 12 else 1)
    starts = scattered_starts(target, climbs) if start is None else start[None]
    rough = target.cheap or target.log_density
    if optimizer != "newton":
        starts = np.array([_scipy(target, point, optimizer) for point in starts])
    peaks = _distinct(climb(rough, starts, target.basis, 1e-2 if target.cheap else tolerance))
    if target.cheap:
        peaks = _distinct(
            [
                climb(target.log_density, p.point, target.basis, tolerance, p.root)[0]
                for p in peaks[:3]
            ]
        )
    return peaks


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
    options = (
        {"initial_simplex": 0.3 * np.eye(size + 1, size, -1)} if optimizer == "Nelder-Mead" else {}
    )
    method = "L-BFGS-B" if optimizer == "L-BFGS" else optimizer
    with np.errstate(all="ignore"):
        return (
            start
            + target.basis
            @ optimize.minimize(loss, np.zeros(size), method=method, options=options).x
        )
