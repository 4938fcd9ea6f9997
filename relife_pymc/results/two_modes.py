"""Does the posterior hold two separate explanations of the data?"""

from __future__ import annotations

import numpy as np
from scipy import special

from ..core.checks import percent
from ..inference.engines.target import Peak, Sample
from ..model import Spec
from ..model.priors import ScaledBeta

_LEAST_MASS = 0.05
_LEAST_GAP = 2.0  # between two peaks, in the sum of their sds


def about_peaks(spec: Spec, sample: Sample) -> list[str]:
    peaks = [peak for peak in sample.peaks if peak.converged and peak.curved]
    peaks = [peak for peak in peaks if not _is_the_priors(spec, peak)]
    if len(peaks) < 2:
        return []
    points = sample.points.reshape(-1, spec.size)
    nearest = _nearest_peak(points, peaks)
    drawn = np.bincount(nearest, minlength=len(peaks)) / len(points)
    estimated = special.softmax([peak.value + np.linalg.slogdet(peak.root)[1] for peak in peaks])
    # These propose at every peak, so their shares are right. A chain may stay at one.
    visits_all = sample.method in ("independence", "population", "sir")
    main = int(drawn.argmax())
    for other in np.argsort(-np.maximum(drawn, estimated)):
        if other == main:
            continue
        if not visits_all and drawn[other] < estimated[other] / 5:
            share, advice = estimated[other], "The draws miss the second; use method='auto'."
            apart = _peaks_are_apart(peaks[main], peaks[other])
        else:
            share = drawn[other]
            advice = "A median may stand for neither: look at the draws, or settle it with priors."
            apart = share > 0 and _draws_are_apart(
                points[nearest == main], points[nearest == other]
            )
        if share >= _LEAST_MASS and apart:
            contrast = _contrast(spec, peaks[main], peaks[other])
            return [
                f"The posterior has two modes: {contrast}, which holds {percent(share)}. {advice}"
            ]
    return []


def _is_the_priors(spec: Spec, peak: Peak) -> bool:
    """A threshold's default prior has a peak at 0, which gives nearly the same lives as any."""
    thresholds = [v for v in spec.prior.variables if isinstance(v.prior, ScaledBeta)]
    return any(spec.values_at(peak.point)[v.name] < v.prior.bounds[1] / 20 for v in thresholds)


def _nearest_peak(points: np.ndarray, peaks: list[Peak]) -> np.ndarray:
    """By heavy-tailed bumps, so that a narrow peak does not claim the outskirts of a wide one."""
    scores = []
    for peak in peaks:
        distance = np.square((points - peak.point) @ np.linalg.inv(peak.root).T).sum(axis=1)
        scores.append(peak.value - 4 * np.log1p(distance / 8))
    return np.argmax(scores, axis=0)


def _peaks_are_apart(one: Peak, other: Peak) -> bool:
    sds = np.linalg.norm(one.root, axis=1) + np.linalg.norm(other.root, axis=1)
    return bool((np.abs(one.point - other.point) > _LEAST_GAP * sds).any())


def _draws_are_apart(one: np.ndarray, other: np.ndarray) -> bool:
    """In some coordinate, by the sds of the sides that face each other."""
    for below, above in ((one, other), (other, one)):
        low_middle, low_edge = np.quantile(below, [0.5, 0.84], axis=0)
        high_edge, high_middle = np.quantile(above, [0.16, 0.5], axis=0)
        sds = (low_edge - low_middle) + (high_middle - high_edge)
        if (high_middle - low_middle > _LEAST_GAP * sds).any():
            return True
    return False


@np.errstate(all="ignore")
def _contrast(spec: Spec, one: Peak, other: Peak) -> str:
    """The parameter that differs most between two peaks."""
    a, b = spec.table(spec.values_at(np.array([one.point, other.point])))
    j = np.nanargmax(np.abs(a - b) / (np.abs(a) + np.abs(b)))
    return f"{spec.labels[j]} is near {a[j]:.3g} in one and {b[j]:.3g} in the other"
