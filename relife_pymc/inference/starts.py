"""Where to start the optimiser, so that no peak of a sum of hazards, or of a mixture, is missed.

A sum has a peak for each way of sharing the failures among its terms: one term takes the
late failures, steeply or gently, and the others take the early ones.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from ..families.numerics import bisect
from ..families.slope import pivot_shapes, slope_powers
from ..model import Spec
from ..model.priors import OpaquePrior
from ..model.variables import Values
from .engines.optimize import optimise
from .engines.target import Density

_LATE = (0.5, 1.5, 4.0, 12.0, 40.0)  # Weibull slopes of the term that is tried in each role
_EARLY = (0.5, 1.0, 2.5)
_SHARES = (0.03, 0.25, 0.6, 0.95)  # of the failures, for that term
_MOST_GUESSES = 16


def extra_starts(spec: Spec, density: Density, likelihood: Density | None) -> np.ndarray:
    """Starts from each assignment of terms, from the peaks of `likelihood`, and from odd priors."""
    starts = _best_of_own_guesses(spec, density)
    if len(spec.family.heights()) > 1:
        starts = np.vstack([starts, _best_of_each_assignment(spec, density)])
    if likelihood and len(starts):
        # A few steps only: the likelihood may rise for ever, and a start need not be exact.
        peaks = optimise(likelihood, starts, spec.directions(), 1e-2, steps=4)
        ends = np.array([peak.point for peak in peaks])
        # One that went up a spike has left all that the prior allows.
        starts = np.vstack([starts, ends[density(ends) > density(starts) - 5]])
    starts = np.vstack([starts, *_across_opaque_priors(spec)])
    return starts[np.isfinite(density(starts))] if len(starts) else starts


@np.errstate(all="ignore")
def _best_of_each_assignment(spec: Spec, density: Density) -> np.ndarray:
    family, source = spec.family, spec.baseline.source
    levels, time_scale = family.heights(), spec.observations.time_scale
    late, late_slope, early_slope, share = (
        np.array(column)[:, None]
        for column in zip(*product(levels, _LATE, _EARLY, _SHARES), strict=True)
    )
    values = {name: np.tile(x, (len(late), 1)) for name, x in spec.coordinates.guess().items()}
    params = spec.baseline.params(values)
    for p in family.parameters:
        owner = next((level for level in levels if p.name in pivot_shapes(family, level)), None)
        if p.name in source and p.name in slope_powers(family):
            # A Weibull slope that turns about no scale is tried in both roles for every term.
            slope = late_slope
            if owner:
                slope = np.where(late == owner, late_slope, early_slope)
            unit = np.exp(p.time_power * time_scale.log_last)
            params[p.name] = unit * slope ** (1 / slope_powers(family)[p.name])

    failures = max(spec.observations.n_failures, 0.5)
    for p in family.parameters:
        if p.name in levels and p.name in source:
            own_share = np.where(late == p.name, share, (1 - share) / (len(levels) - 1))
            params[p.name] = _level_for(spec, params, p.name, failures * own_share)
    values |= {variable: params[name] + 0 * share for name, variable in source.items()}
    return _best_of_each_kind(spec, density, values, len(levels) * len(_LATE))


@np.errstate(all="ignore")
def _best_of_own_guesses(spec: Spec, density: Density) -> np.ndarray:
    """From a family's own guesses, such as a mixture's members centred on several failure ages."""
    data = spec.observations.exposure
    if not spec.family.can_spike or not data.n_failures:
        return np.zeros((0, spec.size))
    ages, count = data.typical_ages[data.failed], data.count[data.failed]
    ages = np.quantile(ages, np.linspace(0, 1, 41), weights=count, method="inverted_cdf")
    guesses = spec.family.first_guesses(np.log(ages), data.n_failures / data.count.sum())
    if not guesses:
        return np.zeros((0, spec.size))
    kinds, tries = np.broadcast_shapes(*map(np.shape, guesses.values()))
    values = {name: np.tile(x, (kinds * tries, 1)) for name, x in spec.coordinates.guess().items()}
    for name, variable in spec.baseline.source.items():
        if name in guesses:
            values[variable] = np.broadcast_to(guesses[name], (kinds, tries)).reshape(-1, 1)
    starts = _best_of_each_kind(spec, density, values, kinds)
    return starts[np.argsort(-density(starts))[:_MOST_GUESSES]] if len(starts) else starts


def _best_of_each_kind(spec: Spec, density: Density, values: Values, kinds: int) -> np.ndarray:
    """`values` has an equal run of tries for each kind."""
    points = spec.coordinates.unconstrain(values)
    found = np.where(np.isfinite(points).all(axis=1), density(np.nan_to_num(points)), -np.inf)
    found = found.reshape(kinds, -1)
    best = np.arange(kinds) * found.shape[1] + found.argmax(axis=1)
    return np.unique(points[best[np.isfinite(found.max(axis=1))]], axis=0)


def _level_for(spec: Spec, params: dict, name: str, failures: np.ndarray) -> np.ndarray:
    """The value of a level at which its term is expected to give these many failures."""
    p = next(p for p in spec.family.parameters if p.name == name)
    units = spec.observations.strata

    def expected(real: np.ndarray) -> np.ndarray:
        life = spec.family.unchecked(**params | {name: p.from_link(real)})
        return np.exp(life.log_term_at(name, units.log_ages)) @ units.count[:, None]

    centre = spec.observations.time_scale.centre(p) + 0 * failures
    rising = p.time_power < 0  # a rate raises the hazard, and a scale lowers it
    far = 60 * spec.observations.time_scale.unit(p)
    found = bisect(
        lambda x: (expected(x) > failures) == rising, centre - far, centre + far, steps=16
    )
    return p.from_link(found)


def _across_opaque_priors(spec: Spec) -> list[np.ndarray]:
    """A prior that we know only by its density may have several peaks of its own."""
    starts = []
    for v in spec.prior.variables:
        if isinstance(v.prior, OpaquePrior) and not v.size:
            guess = spec.coordinates.guess()
            for value in v.prior.ppf([0.005, 0.03, 0.1, 0.25, 0.45, 0.55, 0.75, 0.9, 0.97, 0.995]):
                starts.append(spec.coordinates.unconstrain(guess | {v.name: np.array([value])}))
    return [start for start in starts if np.isfinite(start).all()]
