"""What a user must be told about a posterior."""

from __future__ import annotations

import numpy as np

from .._checks import listing
from ..inference.target import Sample
from ..model import Spec
from ..model.variables import Values, Variable

_POOR_LAPLACE = 0.5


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


def about_priors(spec: Spec, values: Values, points: np.ndarray) -> list[str]:
    """Where the prior, not the data, gives the answer; and where the two conflict."""
    data = spec.observations.distinct
    defaults = [v for v in spec.variables if v.default and not v.pooled]
    # Without a single scale, the rates between them set the shape.
    scale = spec.family.scale_parameter()
    shaping = {spec.baseline.source.get(p.name) for p in spec.family.parameters if p is not scale}
    shapes = [v.label or v.name for v in defaults if v.name in shaping]
    mend = "Give priors that you can defend (rl.between), or use fixed=."
    if not data.n_failures:
        if not defaults:
            return []
        return [f"There are no failures, so the answer comes from the default prior. {mend}"]

    found = []
    times = data.upper[data.failed]
    if shapes and data.n_failures == 1:
        found.append(
            f"With one failure, the default prior drives the shape ({listing(shapes)}). {mend}"
        )
    elif shapes and np.ptp(times) == 0 and not data.entry.any():
        found.append(
            f"Every failure is at {times[0]:g}, so the default prior drives the shape "
            f"({listing(shapes)}). "
            "If that is when they were found, enter them as intervals (LifeData.from_intervals)."
        )
    elif weak := [v.label or v.name for v in defaults if _unmoved(v, values)]:
        found.append(
            f"The data say little about {listing(weak)}: the default prior drives it. {mend}"
        )
    if clash := [
        v.label or v.name
        for v in spec.variables
        if not v.pooled and _conflicts(spec, v, values, points)
    ]:
        found.append(
            f"The data conflict with the prior of {listing(clash)}, "
            "which pulls the estimate. Check the unit of time, or give a wider prior."
        )
    return found


def _unmoved(v: Variable, values: Values) -> bool:
    """The posterior is nearly as wide as the prior, in some direction."""
    if v.label is None or v.name == "group_sd":
        return False
    if v.size:
        # An effect with failures on one side only keeps half of its prior.
        return bool(
            np.linalg.norm((values[v.name] - values[v.name].mean(axis=0)) / v.prior.params[1], 2)
            > 0.45 * np.sqrt(len(values[v.name]))
        )
    plain = Variable(v.name, v.prior, v.guess)
    width = np.ptp(plain.unconstrain(v.prior.ppf(np.array([0.16, 0.84])), {}))
    return bool(
        np.ptp(np.quantile(plain.unconstrain(values[v.name], {}), [0.16, 0.84])) > 0.85 * width
    )


def _conflicts(spec: Spec, v: Variable, values: Values, points: np.ndarray) -> bool:
    """The prior moves the posterior by half an sd or more, from far out in its tail."""
    place = v.prior.cdf(np.median(values[v.name], axis=0))
    far = np.minimum(place, 1 - place) < 0.005
    if not (v.default or far.any()):
        return False
    u = points[:, spec.variables.slices[v.name]]
    with np.errstate(all="ignore"):
        plain = v.prior.logpdf(values[v.name])
        # A prior that is flat in the parameter, or in its log, is in conflict with nothing.
        pulls = [
            ((u - u.mean(axis=0)) * (density - density.mean(axis=0))).mean(axis=0) / u.std(axis=0)
            for density in (plain, v.log_prior_of_coordinate(values))
        ]
    # A default is meant to be weak, so it may not pull far even from within its bulk.
    limit = np.where(far, 0.5, 1.0 if v.default else np.inf)
    return bool((np.abs(pulls).min(axis=0) > limit).any())
