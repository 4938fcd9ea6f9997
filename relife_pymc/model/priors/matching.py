"""Default priors that match the design of the test, so that 95% bounds hold 95% of the time.

For a test stopped at a failure (Type II censoring), the prior that gives exact bounds is flat in
log life and in the log of the Weibull slope. For one stopped at a set time (Type I) with few
failures, their count is Poisson, and it is Jeffreys' prior on their expected number, with the
slope's as before. The default is the geometric mean of the two, weighted by the share c of the
units that were stopped at a set time. `conditional` has the densities.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.profile import PROFILE
from ...families.slope import is_power_law, pivot_shapes, slope_powers, slope_raises_level
from ..exposure import Strata, ramp
from ..steps import average_steps, has_steps
from ..structure import Structure
from ..terms import main_term
from .conditional import (
    ConditionalPrior,
    LateEntrySlope,
    LaterTermPrior,
    LevelPrior,
    Scaled,
    ScaledByLocalSlope,
    StickBreaking,
    TypicalUnits,
)
from .named import Prior

# Failures that a prior adds to the count. With none observed, Jeffreys' 1/2 gives the least
# conservative bound in use, and 1 gives the classical one.
JEFFREYS, NO_FAILURES = 0.5, 0.75
_EMPTY_CELL = 0.65  # the same for one cell, which also has a part in the whole
_MOST_EMPTY_CELLS = 100


def matching_priors(model: Structure) -> dict[str, ConditionalPrior]:
    """By variable, the default priors that depend on other variables."""
    c = jeffreys_weight(model)
    effects = _effects(model, c)
    weights = _weights(model)
    # An effect whose prior depends on the levels cannot also be given in theirs.
    later = [name for name, prior in effects.items() if isinstance(prior, ScaledByLocalSlope)]
    return {**effects, **weights, **_slopes(model), **_levels(model, c, later)}


def jeffreys_weight(model: Structure) -> float:
    """c: the weight of Jeffreys' prior."""
    family, terms = model.family, list(model.default_levels.values())
    if 0 < len(terms) < len(family.heights()):
        return 1.0  # to the terms that are left, a failure by another is a stop at a set time
    if terms and slope_raises_level(family, terms[0]):
        return 1.0  # no range of log level is wide enough for every slope
    share = model.observations.time_scale.set_time_share
    if model.observations.names_modes:  # a failure by another mode is a stop at a set time too
        share = 1 - (1 - share) / len(family.modes)
    shapes = model.variables_of(slope_powers(family))
    if any(not model.variables[name].default for name in shapes):
        share = ramp(share, 0.4, 0.5)  # a mean of the two bends the user's prior on the shape
    return round(float(share), 3)


def _slopes(model: Structure) -> dict[str, ConditionalPrior]:
    """Under late entry, the default shapes that are otherwise flat on the log scale."""
    time_scale, powers = model.observations.time_scale, slope_powers(model.family)
    found: dict[str, ConditionalPrior] = {}
    for p in model.family.parameters if time_scale.entry_slope else ():
        name = model.baseline.source.get(p.name)
        if name and model.variables[name].prior.name == "SoftLogUniform":
            found[name] = LateEntrySlope(
                power=powers[p.name],
                log_unit=float(p.time_power * time_scale.log_last),
                knee=time_scale.entry_slope,
            )
    return found


def _weights(model: Structure) -> dict[str, ConditionalPrior]:
    """A mixture's weights, if its baseline has made them a Dirichlet."""
    names = model.family.weights
    is_dirichlet = any(v.earlier_weights for v in model.variables.values())
    return dict.fromkeys(names, StickBreaking()) if is_dirichlet else {}


def _effects(model: Structure, c: float) -> dict[str, ConditionalPrior]:
    """An effect's sd is multiplied by a power of the Weibull slope, which its term gives."""
    family, fixed, terms = model.family, model.fixed, model.family.heights()
    slope = slope_powers(family) if family.sole_scale() else {}
    # A hazard ratio moves a unit to another part of the baseline, which may be steeper there.
    has_one_slope = len(terms) == 1 and is_power_law(family, terms[0])
    baseline = [v.name for v in model.baseline.variables]
    found: dict[str, ConditionalPrior] = {}
    for term in model.terms:
        own = c
        if has_steps(model.training) and term is main_term(model.terms):
            # Steps of stress and wear-out mimic each other, which costs the slope a degree of
            # freedom. One factor of the slope, from the level and the effects, gives it back.
            own = max(c, (1 - c) / max(sum(v.size or 0 for v in term.variables), 1))
        for name, power in term.slope_powers(own).items():
            powers = model.variables_of({p: x * power for p, x in slope.items()})
            constant = math.prod(fixed[p] ** (x * power) for p, x in slope.items() if p in fixed)
            if power and term.target == "hazard" and not has_one_slope and baseline:
                units = typical_units(model)
                found[name] = ScaledByLocalSlope(given=baseline, power=power, units=units)
            elif power and (powers or constant != 1):
                found[name] = Scaled(given=list(powers), powers=powers, constant=constant)
    return found


def _levels(model: Structure, c: float, later: list[str]) -> dict[str, ConditionalPrior]:
    """The first level sets the number of failures, and each later one its term's share."""
    names, terms = list(model.default_levels), list(model.default_levels.values())
    added = JEFFREYS if model.observations.n_failures else NO_FAILURES
    empty_cells = _empty_cells(model) if len(names) == 1 and not later else None
    if not (c or empty_cells or len(names) > 1):
        return {name: LevelPrior(term=terms[0], jeffreys_weight=0.0) for name in names}
    others, units = model.variables_but([*names, *later]), typical_units(model)
    found: dict[str, ConditionalPrior] = {}
    for i, (name, term) in enumerate(model.default_levels.items()):
        shared: dict[str, Any] = {"term": term, "units": units, "slopes": model.slopes_of(term)}
        if i == 0 or model.observations.names_modes:
            found[name] = LevelPrior(
                given=others,
                jeffreys_weight=c,
                added_failures=added,
                empty_cells=empty_cells,
                **shared,
            )
        else:
            each = added + 0.1  # just above the first term's, which the shares must make up for
            found[name] = LaterTermPrior(
                given=[*others, *names[:i]],
                added_failures=each,
                tail=i * each - c * added,
                earlier=terms[:i],
                **shared,
            )
    return found


def shape_priors_of_later_terms(model: Structure) -> dict[str, Prior]:
    """The part B^(1 - c) for the later terms of a sum of hazards.

    Such a term's level is flat in its log H, and log H is log life times the slope b. To be flat in
    log life instead, its prior needs the factor b^-(1 - c). That turns a LogNormal(m, s) on b into
    LogNormal(m - (1 - c) s^2, s): with c = 0 and s = 1, a median of 2 becomes 2 / e.
    """
    c, found = jeffreys_weight(model), {}
    later = [] if model.observations.names_modes else list(model.default_levels.values())[1:]
    for term in later:
        for name, power in model.variables_of(pivot_shapes(model.family, term)).items():
            v = model.variables[name]
            if v.default and v.prior.name == "LogNormal":
                m, s = v.prior.params
                found[name] = replace(v.prior, params=(m - (1 - c) * power * s**2, s))
    return found


def typical_units(model: Structure) -> TypicalUnits:
    strata = model.observations.strata
    return _units(model, strata, strata.count / strata.capacity)


def _units(model: Structure, strata: Strata, weights: np.ndarray) -> TypicalUnits:
    matrices: dict[str, np.ndarray] = {}
    for term in model.terms:
        matrices |= term.average(model.training, strata.means)
    matrices |= average_steps(model.training, strata.means)
    return TypicalUnits(strata.log_ages, weights, matrices, strata.log_entries)


def _empty_cells(model: Structure) -> TypicalUnits | None:
    """The units whose lives the main formula could lengthen at no cost to any failure."""
    main, rows = main_term(model.terms), model.observations.exposure
    if main is None or PROFILE in model.observations.covariates:
        return None
    if not all(v.default for v in main.variables):
        return None
    cell, freedom = main.free_cells(rows.failed)
    if not 0 < cell.max() <= _MOST_EMPTY_CELLS:
        return None
    strata = Strata(rows.typical_ages, cell, np.where(cell > 0, rows.weights, 0), rows.entry)
    if not (cells := len(strata.count)):
        return None
    return _units(model, strata, np.full(cells, _EMPTY_CELL * min(freedom / cells, 1)))
