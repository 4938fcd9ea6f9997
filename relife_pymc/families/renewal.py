"""The failures expected of a new system that is repaired each time, and their rate.

Under minimal repair these are H and h. Otherwise the distribution of the virtual age is carried
forward on a grid, which for perfect repair solves the renewal equation.
"""

from __future__ import annotations

import numpy as np

from ..core.checks import warn
from ..ops import Value
from .base import Family
from .numerics import log_time, take
from .repairs import repair_of

_TRIED = 16  # parameter sets on which the grid is refined
_BLOCK = 256
_FEWEST_CELLS = 32
_ONE_GRID = 4.0  # the most by which the ages that share a grid differ


@np.errstate(all="ignore")
def failures_and_rate(
    life: Family, t: np.ndarray, renewed: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The last axes of `life` are 1, for those of `t`. `renewed` makes each repair perfect."""
    if repair_of(life)[0] == "minimal" and not renewed:
        return np.asarray(life.cumulative_hazard(t)), np.asarray(life.hazard(t))
    if not np.isfinite(t).all():
        raise ValueError("the age must be finite, unless repair is minimal")
    shape = life.batch_shape
    flat = life.map(lambda value: np.broadcast_to(value, shape).reshape(-1, 1))
    ages = np.ravel(t)
    later = np.zeros((2, flat.batch_shape[0], len(ages)))
    left = ages > 0
    while left.any():
        together = left & (ages >= ages[left].max() / _ONE_GRID)
        later[:, :, together] = _later_failures(flat, ages[together], renewed)
        left &= ~together
    later = later.reshape(2, *np.broadcast_shapes(shape, np.shape(t)))
    return life.cdf(t) + later[0], life.pdf(t) + later[1]


def _later_failures(life: Family, ages: np.ndarray, renewed: bool) -> np.ndarray:
    """Failures after the first, and their rate, on a grid that is halved until they settle."""
    count = life.batch_shape[0]
    # A posterior's spread dwarfs an error that would show in a single life's digits.
    tolerance, most = (2e-5, 4096) if count <= _TRIED else (5e-3, 512)
    some = take(life, slice(None, None, -(-count // _TRIED)))
    first, cells = some.cdf(ages), _FEWEST_CELLS
    found, error = _on_grid(some, ages, cells, renewed), np.inf
    while not error < tolerance and cells < most:
        cells *= 2
        coarse, found = found, _on_grid(some, ages, cells, renewed)
        change = np.abs(found[0] - coarse[0]) / (first + found[0] + 1e-300)
        error = float(np.quantile(change.max(axis=1), 0.8))
    if not error < 0.02:
        warn(
            f"by the age {ages.max():.4g} there are so many failures that their expected number "
            f"may be off by {100 * error:.2g}%; rl.forecast_failures simulates them"
        )
    if count <= _TRIED:
        return found
    # Draws with a like q reach like virtual ages, so their tables can be cut short together.
    order = np.argsort(np.ravel(repair_of(life)[1] + np.zeros((count, 1))))
    found = np.empty((2, count, len(ages)))
    for rows in np.array_split(order, -(-count // _BLOCK)):
        found[:, rows] = _on_grid(take(life, rows), ages, cells, renewed)
    return found


def _on_grid(life: Family, ages: np.ndarray, cells: int, renewed: bool) -> np.ndarray:
    from scipy.interpolate import CubicSpline

    step = ages.max() / cells
    by_step = _march(life, step, cells + 2, *(("perfect", 0.0) if renewed else repair_of(life)))
    so_far = np.cumsum(np.pad(np.nan_to_num(by_step, posinf=1e30), [(0, 0), (1, 0)]), axis=1)
    curve = CubicSpline(np.arange(cells + 3), so_far, axis=1)
    return np.maximum([curve(ages / step), curve(ages / step, 1) / step], 0)


def _march(life: Family, step: float, steps: int, repair: str, q: Value) -> np.ndarray:
    """Failures after the first in each step, all of which are taken to come at its middle.

    `mass[:, k]` is the chance of having been repaired, and now having a virtual age of k + 1/2.
    """
    cumhaz = np.fmin(life.cumhaz_at(log_time(step / 2 * np.arange(2 * steps + 12))), 1e30)
    cumhaz = cumhaz + np.zeros(life.batch_shape)
    first = -np.diff(np.exp(-cumhaz[:, ::2]))
    used = np.maximum(np.diff(cumhaz[:, 1::2]), 1e-300)
    fails = -np.expm1(-used)
    # A steep hazard brings the failure early in the step, which leaves more of it for another.
    longer = np.where(used > 1e-4, 2 / fails - 2 / used, 1.0)
    again = cumhaz[:, 1::2] - cumhaz[:, ::2]  # failures in the half step after a repair to age k
    again[:, 0] = np.expm1(np.minimum(again[:, 0], 5))  # as new, each of which renews it too

    q = q + np.zeros((len(cumhaz), 1))
    mass, later = np.zeros((len(cumhaz), 1)), np.zeros((len(cumhaz), steps))
    for j in range(steps):
        width = mass.shape[1]
        failing = mass * fails[:, :width]
        repeated = failing.sum(axis=1, keepdims=True)
        total = repeated + first[:, [j]]
        stretch = (failing * longer[:, :width]).sum(axis=1) + first[:, j]
        if repair == "kijima2":
            ages = np.append(np.arange(1.0, width + 1), j + 0.5)
            landed = _spread(np.hstack([failing, first[:, [j]]]), q * np.minimum(ages, j + 2))
        else:
            landed = _spread(total, q * (j + 0.5))
        more = landed * again[:, : landed.shape[1]]
        later[:, j] = repeated[:, 0] + more.sum(axis=1) * stretch / (total[:, 0] + 1e-300)
        if repair == "kijima2":  # a second repair within the step takes off age again
            twice = np.minimum(more, landed)
            moved = _spread(twice, np.maximum(q * (np.arange(twice.shape[1]) + 0.25) - 0.25, 0))
            landed = _added(landed - twice, moved)
        mass = _added(np.hstack([0 * q, mass - failing]), landed)
        mass = mass[:, : np.flatnonzero(mass.max(axis=0) > 1e-9 * mass.max()).max(initial=0) + 1]
    return later


def _spread(mass: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Share each mass between the two whole places beside its own."""
    below = place.astype(np.intp)
    above = mass * (place - below)
    width = below.max() + 2
    index = (below + width * np.arange(len(mass))[:, None]).ravel()
    size = width * len(mass)
    found = np.bincount(index, (mass - above).ravel(), size)
    return (found + np.bincount(index + 1, above.ravel(), size)).reshape(-1, width)


def _added(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The sum of two tables of different widths. It reuses the wider."""
    if one.shape[1] < other.shape[1]:
        one, other = other, one
    one[:, : other.shape[1]] += other
    return one
