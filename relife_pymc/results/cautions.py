"""What a user must be told about a posterior: warnings, and notes that are only printed."""

from __future__ import annotations

import numpy as np

from ..core.checks import listing
from ..inference.engines.target import Sample
from ..model import Spec
from ..model.coordinates import Axis
from ..model.priors import ScaledBeta, SoftUniform
from ..model.priors.conditional import LevelPrior
from ..model.variables import Values, Variable

_POOR_LAPLACE = 0.5
ADVICE = "Give priors that you can defend (rl.between), or use fixed=."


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
    """Warnings where a prior, not the data, gives the answer or fights them; and notes."""
    defaults = [v for v in spec.prior.variables if v.default and not v.pooled]
    checks = spec.kind.checks(spec)
    if warnings := checks.sparse_data(defaults):
        return warnings, []
    values = {name: value[:: max(len(value) // 1000, 1)] for name, value in values.items()}
    conflicts = [v for v in spec.prior.variables if not v.pooled and _conflicts(spec, v, values)]
    asked = [
        v for v in defaults if v.label and v not in conflicts and v.name not in checks.nuisance
    ]
    loose = [v for v in asked if _unsettled(spec, v, values)]
    spare = [v for v in loose if _may_vanish(spec, v)]
    notes = []
    if spare:
        notes.append(
            f"The data say little about {labels_of(spare)}, so a simpler family may do as well."
        )
    if weak := [v for v in loose if v not in spare]:
        warnings.append(
            f"The data say little about {labels_of(weak)}: the default prior drives it. {ADVICE}"
        )
    warnings += _open_fractions(spec, values) + _open_counts(spec, values)
    warnings += checks.priors(values)
    if given := [v for v in conflicts if not v.default]:
        warnings.append(
            f"The data conflict with the prior of {labels_of(given)}, "
            "which pulls the estimate. Check the unit of time, or give a wider prior."
        )
    if ours := [v for v in conflicts if v.default]:
        warnings.append(
            f"The data conflict with the default prior of {labels_of(ours)}, "
            "which pulls the estimate. Give a wider prior, or use another family."
        )
    return warnings, notes


def labels_of(variables: list[Variable]) -> str:
    return listing(dict.fromkeys(v.label or v.name for v in variables))


def _may_vanish(spec: Spec, v: Variable) -> bool:
    """Whether the family is still a family without it, or without the term that it shapes."""
    own = [p for p in spec.family.parameters if spec.baseline.source.get(p.name) == v.name]
    return bool(own) and (bool(own[0].edges) or len(spec.family.heights()) > 1)


def _unsettled(spec: Spec, v: Variable, values: Values) -> bool:
    """Whether it is the default prior, and not the data, that bounds the variable."""
    draws = spec.prior.standardised(v, values)
    if isinstance(level := spec.prior.factors[v.name], LevelPrior):
        if len(spec.family.heights()) == 1:
            return False
        log_h = level.log_h(v, v.link.to_real(draws), values, spec.life_given)
        failures = spec.observations.strata.capacity * np.exp(log_h)
        return bool(np.quantile(failures, 0.1) < 0.3)  # its term may have caused none
    if v.label == "group_sd" or (v.prior.name == "Beta" and v.prior.params[0] < 1):
        return False
    if v.label == "coef" and _has_empty_cells(spec):
        return True
    if v.size:
        # An effect with failures on one side only keeps half of its prior.
        widest = np.linalg.norm((draws - draws.mean(axis=0)) / v.prior.params[1], 2)
        return bool(widest > 0.35 * np.sqrt(len(draws)))
    if v.prior.name in ("Uniform", "Beta", "ScaledBeta", "HalfNormal"):
        return bool(np.ptp(v.prior.cdf(np.quantile(draws, [0.16, 0.84]))) > 0.5)
    plain = Axis(Variable(v.name, v.prior, v.guess))
    real = plain.unconstrain(draws, {})
    if isinstance(v.prior, SoftUniform):
        low, high, shoulder = v.prior.params
        return bool(((real < low) | (real > high)).mean() > 0.2 and real.std() > 0.85 * shoulder)
    width = np.ptp(plain.unconstrain(v.prior.ppf(np.array([0.16, 0.84])), {}))
    return bool(
        np.ptp(np.quantile(real, [0.16, 0.84])) > (0.5 if _may_vanish(spec, v) else 0.8) * width
    )


def _has_empty_cells(spec: Spec) -> bool:
    return any(isinstance(p, LevelPrior) and p.empty_cells for p in spec.prior.factors.values())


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
    return all(v.default for v in spec.prior.variables if v.label in names)


def _conflicts(spec: Spec, v: Variable, values: Values) -> bool:
    """The prior moves the posterior by a good part of an sd, from far out in its tail."""
    if isinstance(spec.prior.factors[v.name], LevelPrior) or isinstance(v.prior, ScaledBeta):
        return False
    draws = spec.prior.standardised(v, values)
    place = v.prior.cdf(np.median(draws, axis=0))
    far = np.minimum(place, 1 - place) < 0.005
    if not far.any():
        return False
    plain = Axis(Variable(v.name, v.prior, v.guess))
    real = plain.unconstrain(draws, {})
    scores = (real - real.mean(axis=0)) / real.std(axis=0)
    # A prior that is flat in the parameter, or in its log, is in conflict with nothing.
    log_density = v.prior.logpdf(draws)
    densities = log_density, log_density + plain.constrain(real, {})[1]
    pulls = [np.abs((scores * (x - x.mean(axis=0))).mean(axis=0)) for x in densities]
    return bool((far & (np.minimum(*pulls) > (1.0 if v.default else 0.5))).any())
