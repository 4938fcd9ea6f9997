"""Sample a model's posterior, by the shortcuts that its structure allows and a check confirms."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model import Spec
from .collapse import Collapsed
from .engines import importance
from .engines.optimize import find_peaks
from .engines.target import Sample, Settings
from .sample import sample
from .targets import target_of

_CONDENSED_ERROR = 0.01  # sd of the error in log density, which bounds that of a mean, in sds
_COLLAPSED_ERROR = 0.03
_MOST_BESIDE_GROUPS = 12  # variables


def sample_posterior(
    spec: Spec, method: str, settings: Settings, rng: np.random.Generator
) -> Sample:
    if method == "auto":
        for shortcut in (_with_condensed_rows, _with_groups_collapsed):
            if found := shortcut(spec, settings, rng):
                return found
    return sample(target_of(spec), method, settings, rng)


def _some(points: np.ndarray, count: int) -> np.ndarray:
    points = points.reshape(-1, points.shape[-1])
    return points[np.linspace(0, len(points) - 1, count).astype(int)]


def _with_condensed_rows(spec: Spec, settings: Settings, rng: np.random.Generator) -> Sample | None:
    condensed = spec.likelihood.condensed()
    if condensed.n_rows > spec.likelihood.n_rows / 2:
        return None
    found = sample(target_of(spec, likelihood=condensed), "auto", settings, rng)
    values = spec.values_at(_some(found.points, 30))
    error = float(np.std(condensed.total(values) - spec.likelihood.total(values)))
    if not error < _CONDENSED_ERROR:
        return None
    found.checks["condensing_error"] = error
    found.notes.append(f"{condensed.n_rows} weighted ages stood for {spec.likelihood.n_rows}.")
    return found


def _with_groups_collapsed(
    spec: Spec, settings: Settings, rng: np.random.Generator
) -> Sample | None:
    pooled = [v.size or 1 for v in spec.variables if v.pooled]
    if len(pooled) != 1 or spec.size - pooled[0] > _MOST_BESIDE_GROUPS:
        return None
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
    for _ in range(2):  # the draws may reach where the quadrature needs more nodes
        if not _refine(collapsed, points):
            return None
        found, sound = importance.independence(importance.Adaptive(target, peaks, settings, rng))
        if not sound:
            return None
        if (error := collapsed.error(points := _some(found.points, 60))) < _COLLAPSED_ERROR:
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
    while not (error := collapsed.error(points)) < _COLLAPSED_ERROR / 2 and collapsed.nodes < 60:
        collapsed.nodes = 2 * collapsed.nodes - 1
        collapsed.trusts_guide = False
    return error < 2 * _COLLAPSED_ERROR
