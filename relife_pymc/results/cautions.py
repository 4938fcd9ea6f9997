"""What a user must be told about a posterior: doubts, which warn, and notes, which are printed."""

from __future__ import annotations

import numpy as np

from .._checks import listing, percent
from ..inference.target import Sample
from ..model import Spec
from ..model.heights import HeightVariable
from ..model.priors import SoftUniform
from ..model.variables import Values, Variable

_POOR_LAPLACE = 0.5
_MINOR_PEAK = 0.05  # of the mass
_MEND = "Give priors that you can defend (rl.between), or use fixed=."


def about_sampling(sample: Sample) -> list[str]:
    found = []
    if faults := sample.faults():
        advice = "use more draws, tighter priors (rl.between) or a simpler model"
        if sample.method in ("sir", "metropolis", "hmc"):
            advice = "use more draws, or method='auto'"
        found.append(f"Do not trust this fit yet: {'; '.join(faults)}. To mend it, {advice}.")
    if (share := sample.checks.get("importance_efficiency", 1)) < _POOR_LAPLACE:
        found.append(
            f"The Laplace approximation is poor here (importance efficiency {share:.2f}); "
            "use method='auto'."
        )
    return found


def about_peaks(spec: Spec, sample: Sample) -> list[str]:
    """Two separate explanations of the data, whether or not the draws reached both."""
    peaks = [peak for peak in sample.peaks if peak.converged and peak.curved]
    if len(peaks) < 2:
        return []
    points = sample.points.reshape(-1, spec.size)
    masses = np.array([peak.value + np.linalg.slogdet(peak.root)[1] for peak in peaks])
    distances = np.array(
        [np.square((points - p.point) @ np.linalg.inv(p.root).T).sum(axis=1) for p in peaks]
    )
    # Heavy tails, so that a narrow peak does not claim the outskirts of a wide one.
    scores = np.array([peak.value for peak in peaks])[:, None] - 4 * np.log1p(distances / 8)
    nearest = scores.argmax(axis=0)
    drawn = np.bincount(nearest, minlength=len(peaks)) / len(points)
    estimated = np.exp(masses - np.logaddexp.reduce(masses))
    tops = spec.table(spec.values_at(np.array([peak.point for peak in peaks])))
    first = int(drawn.argmax())
    for other in np.argsort(-np.maximum(drawn, estimated)):
        missed = (
            sample.method not in ("independence", "sir") and drawn[other] < estimated[other] / 5
        )
        share = estimated[other] if missed else drawn[other]
        if other == first or share < _MINOR_PEAK:
            continue
        if missed:
            sds = np.sqrt([np.diag(p.root @ p.root.T) for p in (peaks[first], peaks[other])])
            gaps = np.abs(peaks[first].point - peaks[other].point) / sds.sum(axis=0)
        else:
            gaps = _gaps(points[nearest == first], points[nearest == other])
        if gaps.max() > 2:
            with np.errstate(all="ignore"):
                j = np.nanargmax(
                    np.abs(tops[first] - tops[other]) / np.abs(tops[[first, other]]).sum(0)
                )
            advice = (
                "The draws miss the second; use method='auto'."
                if missed
                else "A median may stand for neither: look at the draws, or settle it with priors."
            )
            return [
                f"The posterior has two modes: {spec.labels[j]} is near {tops[first, j]:.3g} in "
                f"one and {tops[other, j]:.3g} in the other, which holds {percent(share)}. {advice}"
            ]
    return []


def _gaps(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The distance between two clouds in each coordinate, over the sum of their facing sds."""
    (low, middle, high), theirs = (np.quantile(x, [0.16, 0.5, 0.84], axis=0) for x in (one, other))
    facing = np.where(
        theirs[1] > middle,
        high - middle + theirs[1] - theirs[0],
        middle - low + theirs[2] - theirs[1],
    )
    return np.abs(theirs[1] - middle) / np.maximum(facing, 1e-300)


@np.errstate(all="ignore")
def about_priors(spec: Spec, values: Values) -> tuple[list[str], list[str]]:
    """Doubts where a prior, not the data, gives the answer or fights them; and notes."""
    defaults = [v for v in spec.variables if v.default and not v.pooled]
    if doubts := _too_little_data(spec, defaults):
        return doubts, []
    values = {name: value[:: max(len(value) // 1000, 1)] for name, value in values.items()}
    conflicts = [v for v in spec.variables if not v.pooled and _conflicts(v, values)]
    loose = [v for v in defaults if v.label and v not in conflicts and _unsettled(spec, v, values)]
    spare = [v for v in loose if _may_vanish(spec, v)]
    notes = []
    if spare:
        notes.append(
            f"The data say little about {_names(spare)}, so a simpler family may do as well."
        )
    if weak := [v for v in loose if v not in spare]:
        doubts.append(
            f"The data say little about {_names(weak)}: the default prior drives it. {_MEND}"
        )
    doubts += _open_fractions(spec, values)
    if given := [v for v in conflicts if not v.default]:
        doubts.append(
            f"The data conflict with the prior of {_names(given)}, "
            "which pulls the estimate. Check the unit of time, or give a wider prior."
        )
    if ours := [v for v in conflicts if v.default]:
        doubts.append(
            f"The data conflict with the default prior of {_names(ours)}, "
            "which pulls the estimate. Give a wider prior, or use another family."
        )
    return doubts, notes


def _names(variables: list[Variable]) -> str:
    return listing(dict.fromkeys(v.label or v.name for v in variables))


def _too_little_data(spec: Spec, defaults: list[Variable]) -> list[str]:
    """The cases that show without a look at the draws."""
    data = spec.observations.distinct
    if defaults and not data.n_failures:
        return [f"There are no failures, so the answer comes from the default prior. {_MEND}"]
    if defaults and data.counts["left"] == data.n_units:
        return [f"Every unit was found failed, so the answer comes from the default prior. {_MEND}"]
    # Without a single scale, the rates between them set the shape.
    shaping = [v for p, v in spec.baseline.source.items() if p != spec.family.scale_name]
    if not (shapes := [v for v in defaults if v.name in shaping]):
        return []
    drives = f"the default prior drives the shape ({_names(shapes)})."
    if data.n_failures == 1:
        return [f"With one failure, {drives} {_MEND}"]
    times = data.upper[data.failed]
    if np.ptp(times) == 0 and not data.entry.any():
        if not data.counts["exact"]:
            return [f"Every failure was found at {times[0]:g}, so {drives} {_MEND}"]
        advice = "If that is when they were found, enter them as intervals"
        return [
            f"Every failure is at {times[0]:g}, so {drives} {advice} (LifeData.from_intervals)."
        ]
    return []


def _may_vanish(spec: Spec, v: Variable) -> bool:
    """Whether the family is still a family without it, or without the term that it shapes."""
    own = [p for p in spec.family.parameters if spec.baseline.source.get(p.name) == v.name]
    return bool(own) and (own[0].edge is not None or len(spec.family.heights()) > 1)


def _unsettled(spec: Spec, v: Variable, values: Values) -> bool:
    """Whether it is the default prior, and not the data, that bounds the variable."""
    draws = v.standard(values[v.name], values)
    if isinstance(v, HeightVariable):
        if len(spec.family.heights()) == 1:
            return False
        failures = spec.observations.data.n_units * np.exp(v.log_expected_of(values))
        return bool(np.quantile(failures, 0.1) < 0.3)  # its term may have caused none
    if v.label == "group_sd" or v.prior.name == "Beta":
        return False
    if v.label == "coef" and any(getattr(other, "empty_cells", None) for other in spec.variables):
        return True
    if v.size:
        # An effect with failures on one side only keeps half of its prior.
        widest = np.linalg.norm((draws - draws.mean(axis=0)) / v.prior.params[1], 2)
        return bool(widest > 0.35 * np.sqrt(len(draws)))
    plain = Variable(v.name, v.prior, v.guess)
    real = plain.unconstrain(draws, {})
    if isinstance(v.prior, SoftUniform):
        low, high, shoulder = v.prior.params
        return bool(((real < low) | (real > high)).mean() > 0.2 and real.std() > 0.85 * shoulder)
    width = np.ptp(plain.unconstrain(v.prior.ppf(np.array([0.16, 0.84])), {}))
    return bool(
        np.ptp(np.quantile(real, [0.16, 0.84])) > (0.5 if _may_vanish(spec, v) else 0.8) * width
    )


def _open_fractions(spec: Spec, values: Values) -> list[str]:
    """Until failures level off, a small fraction that fails soon looks like all failing late."""
    found = []
    for p in spec.family.parameters:
        name = spec.baseline.source.get(p.name)
        if p.role == "fraction" and name and spec.variables[name].default:
            low, high = np.quantile(values[name], [0.05, 0.95])
            if high > 0.8 and low < high / 3:
                found.append(
                    f"The data say little about {p.name!r}: the likelihood is nearly flat from "
                    f"{low:.2g} up to 1, so its estimate is the default prior's. Failures have not "
                    f"levelled off; drop the fraction, or give it a prior that you can defend."
                )
    return found


def _conflicts(v: Variable, values: Values) -> bool:
    """The prior moves the posterior by a good part of an sd, from far out in its tail."""
    if isinstance(v, HeightVariable):
        return False
    draws = v.standard(values[v.name], values)
    place = v.prior.cdf(np.median(draws, axis=0))
    far = np.minimum(place, 1 - place) < 0.005
    if not far.any():
        return False
    plain = Variable(v.name, v.prior, v.guess)
    real = plain.unconstrain(draws, {})
    scores = (real - real.mean(axis=0)) / real.std(axis=0)
    # A prior that is flat in the parameter, or in its log, is in conflict with nothing.
    densities = v.prior.logpdf(draws), plain.log_prior_of_coordinate({v.name: draws})
    pulls = [np.abs((scores * (x - x.mean(axis=0))).mean(axis=0)) for x in densities]
    return bool((far & (np.minimum(*pulls) > (1.0 if v.default else 0.5))).any())
