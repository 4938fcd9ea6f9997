"""What a user must be told about a posterior: doubts, which warn, and notes, which are printed."""

from __future__ import annotations

import numpy as np

from ..core.checks import listing, percent
from ..families.stepped import CumulativeExposure
from ..inference.engines.target import Sample
from ..io.states import EXACT
from ..model import Spec
from ..model.heights import HeightVariable
from ..model.likelihood import take_rows
from ..model.priors import SoftUniform
from ..model.variables import Values, Variable

_POOR_LAPLACE = 0.5
_MUCH_BELOW_ZERO = 0.01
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
    doubts += _open_fractions(spec, values) + _open_counts(spec, values)
    doubts += _open_truncation(spec, values)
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


@np.errstate(all="ignore")
def about_assumptions(spec: Spec, values: Values) -> list[str]:
    """Where the model is not quite the one that its name suggests."""
    middle = {name: np.median(x[::4], axis=0, keepdims=True) for name, x in values.items()}
    life, found = spec.life(middle, spec.training), []
    if (share := float(np.max(life.share_below_zero()))) > _MUCH_BELOW_ZERO:
        found.append(
            f"{percent(share)} of the fitted distribution lies below 0, and is cut off. So mu and "
            "sigma are not those of the usual fit, which allows negative lives."
        )
    profiles = spec.observations.data.profile if isinstance(life, CumulativeExposure) else ()
    if unknown := sum(profile.known_from > 0 for profile in profiles):
        found.append(
            f"{unknown} unit(s) entered late, and their wear until then is taken to be from the "
            "stress of their first episode. Give their earlier episodes, or fit with "
            "effect='hazard', which needs no such history."
        )
    return found + _rests_on_rounding(spec, values)


def _rests_on_rounding(spec: Spec, values: Values) -> list[str]:
    """A threshold within one step of a first failure that is tied, or only a few steps old."""
    seen, name = spec.observations, spec.baseline.source.get("threshold")
    exact = seen.distinct.kind == EXACT
    if not (name and seen.rounds_failures and exact.any()):
        return []
    times, step = seen.distinct.upper[exact], seen.resolution
    first = times.min()
    is_coarse = step > first / 10 or seen.count[exact][times == first].sum() > 1
    if not is_coarse or abs(np.median(values[name]) - first) > step:
        return []
    return [
        f"The threshold and the shape depend on how the first failures were rounded. Steps of "
        f"{step:.3g} were assumed; to state the rounding, enter the failures as intervals "
        "(LifeData.from_intervals)."
    ]


def _names(variables: list[Variable]) -> str:
    return listing(dict.fromkeys(v.label or v.name for v in variables))


def _too_little_data(spec: Spec, defaults: list[Variable]) -> list[str]:
    """The cases that show without a look at the draws."""
    data = spec.observations.distinct
    if defaults and not data.n_failures and _only_height_is_free(spec):
        return [
            "There are no failures, so much of the answer comes from the default prior: the median "
            "and any upper bound. Quote only a lower bound on life."
        ]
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


def _only_height_is_free(spec: Spec) -> bool:
    return spec.size == 1 and bool(spec.baseline.heights())


def _may_vanish(spec: Spec, v: Variable) -> bool:
    """Whether the family is still a family without it, or without the term that it shapes."""
    own = [p for p in spec.family.parameters if spec.baseline.source.get(p.name) == v.name]
    return bool(own) and (bool(own[0].edges) or len(spec.family.heights()) > 1)


def _unsettled(spec: Spec, v: Variable, values: Values) -> bool:
    """Whether it is the default prior, and not the data, that bounds the variable."""
    draws = v.standard(values[v.name], values)
    if isinstance(v, HeightVariable):
        if len(spec.family.heights()) == 1:
            return False
        failures = spec.observations.typical_units.capacity * np.exp(v.log_expected_of(values))
        return bool(np.quantile(failures, 0.1) < 0.3)  # its term may have caused none
    if v.label == "group_sd" or (v.prior.name == "Beta" and v.prior.params[0] < 1):
        return False
    if v.label == "coef" and _has_empty_cells(spec):
        return True
    if v.size:
        # An effect with failures on one side only keeps half of its prior.
        widest = np.linalg.norm((draws - draws.mean(axis=0)) / v.prior.params[1], 2)
        return bool(widest > 0.35 * np.sqrt(len(draws)))
    if v.prior.name in ("Uniform", "Beta"):
        return bool(np.ptp(v.prior.cdf(np.quantile(draws, [0.16, 0.84]))) > 0.5)
    plain = Variable(v.name, v.prior, v.guess)
    real = plain.unconstrain(draws, {})
    if isinstance(v.prior, SoftUniform):
        low, high, shoulder = v.prior.params
        return bool(((real < low) | (real > high)).mean() > 0.2 and real.std() > 0.85 * shoulder)
    width = np.ptp(plain.unconstrain(v.prior.ppf(np.array([0.16, 0.84])), {}))
    return bool(
        np.ptp(np.quantile(real, [0.16, 0.84])) > (0.5 if _may_vanish(spec, v) else 0.8) * width
    )


def _has_empty_cells(spec: Spec) -> bool:
    return any(isinstance(v, HeightVariable) and v.empty_cells for v in spec.variables)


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


def _open_counts(spec: Spec, values: Values) -> list[str]:
    """Until failures slow down, a large stock of faults looks like an endless one."""
    for p in spec.family.parameters:
        name = spec.baseline.source.get(p.name)
        if p.role == "count" and name and _scale_is_default(spec):
            low, high = np.quantile(values[name], [0.05, 0.95])
            if high > 5 * low:
                return [
                    f"The data say little about {p.name!r}: failures have not slowed down enough "
                    "to bound it, so its estimate is the default prior's. Near forecasts still "
                    "hold; for the faults that remain, give a prior that you can defend."
                ]
    return []


def _scale_is_default(spec: Spec) -> bool:
    names = (*spec.family.heights(), spec.family.scale_name, "rate")
    return all(v.default for v in spec.variables if v.label in names)


def _open_truncation(spec: Spec, values: Values) -> list[str]:
    """If every unit is right-truncated, only a bend in the failures shows how many are to come."""
    limits = spec.observations.distinct.truncated_at
    if not (limits < np.inf).all() or not all(v.default for v in spec.variables):
        return []
    life = spec.life(values, take_rows(spec.training, [limits.argmax()]))
    low, high = np.quantile(life.cdf(limits.max()), [0.05, 0.95])
    if high < 5 * low:
        return []
    return [
        f"The data say little about the share of all units that fail by {limits.max():g}: from "
        f"{low:.2g} to {high:.2g} fit them, so the scale of life is the default prior's. Give the "
        "number of survivors as running units, or a prior that you can defend."
    ]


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
