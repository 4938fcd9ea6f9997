"""Tie the default priors to the design of the test, so that 95% bounds hold 95% of the time.

For a test that ends at a failure, the prior that gives exact bounds is flat in log life and in log
steepness. For one stopped at a set time with few failures, the count of failures is Poisson, and it
is Jeffreys' prior on their expected number, with log steepness flat as before. Each unit votes for
one of the two by how its watch ended, and the prior is their geometric mean by those shares.
"""

from __future__ import annotations

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ...core.profile import PROFILE
from ...families.slope import drifts, is_lifted, is_power_law, pivot_shapes, slope_powers
from ..dependent import LocallyScaledVariable, ScaledVariable
from ..height_axis import HeightAxis
from ..heights import HeightVariable, ShareVariable, TypicalUnits
from ..observations.base import Strata
from ..spec import Spec
from ..steps import average_steps
from ..terms import main_term
from ..variables import Variable

# With no failures, Jeffreys' 1/2 is the boldest bound in use and 1 is the classical one.
_NO_FAILURES = 0.75
_EMPTY_CELL = 0.65  # the same for one cell, which also has a part in the whole
_MOST_EMPTY_CELLS = 100


def match_design(spec: Spec) -> None:
    """Replace the plain default priors of effects and heights."""
    heights = _default_heights(spec)
    blend = _blend(spec, list(heights.values()))
    follow_heights = _scale_effects(spec, blend)
    others = _variables_but(spec, [*heights, *follow_heights])
    exponent = 0.5 if spec.observations.data.n_failures else _NO_FAILURES
    empty_cells = _empty_cells(spec) if len(heights) == 1 and not follow_heights else None
    for i, (name, parameter) in enumerate(heights.items()):
        axis = _axis(spec, parameter)
        own: dict[str, Any] = {"parameter": parameter, "axis": axis, "given": others}
        if blend or empty_cells or len(heights) > 1:
            own["units"] = _typical_units(spec)
        if i == 0 or spec.observations.names_modes:
            own |= {"blend": blend, "exponent": exponent, "empty_cells": empty_cells}
            _replace(spec, name, HeightVariable, **own)
        else:
            _flatten_in_log_life(spec, parameter, blend)
            # Just above the first term's exponent, which the shares must make up for.
            share = exponent + 0.1
            own |= {"exponent": share, "tail": i * share - blend * exponent}
            own |= {"given": [*others, *list(heights)[:i]], "earlier": list(heights.values())[:i]}
            _replace(spec, name, ShareVariable, **own)


def add_axes(spec: Spec) -> None:
    """Give heights their coordinates alone, which is all that a likelihood needs."""
    heights = _default_heights(spec)
    for name, parameter in heights.items():
        axis = _axis(spec, parameter)
        own: dict[str, Any] = {"parameter": parameter, "axis": axis, "blend": 0.0}
        if axis.lifted:
            own |= {"given": _variables_but(spec, list(heights)), "units": _typical_units(spec)}
        # A term of a sum may vanish, and its plain scale is the way to that edge.
        if axis.lifted or len(spec.family.heights()) == 1:
            _replace(spec, name, HeightVariable, **own)


def _default_heights(spec: Spec) -> dict[str, str]:
    """Their variables, each with the family's name for it."""
    defaults = [v.name for part in spec.parts for v in part.variables if v.default]
    return {k: name for part in spec.parts for k, name in part.heights().items() if k in defaults}


def _variables_but(spec: Spec, names: list[str]) -> list[str]:
    every = (v for part in spec.parts for v in part.variables)
    return [v.name for v in every if v.name not in names and not v.pooled]


def _scale_effects(spec: Spec, blend: float) -> list[str]:
    """Returns the effects whose priors then depend on the heights, and so cannot inform them."""
    family, source, fixed = spec.family, spec.baseline.source, spec.fixed
    steepness = slope_powers(family) if family.sole_scale() else {}
    # A hazard ratio moves a unit to another part of the baseline, which may be steeper there.
    straight = len(family.heights()) == 1 and is_power_law(family, family.heights()[0])
    follow_heights = []
    for term in spec.terms:
        for name, power in term.slope_powers(blend).items():
            powers = {source[p]: x * power for p, x in steepness.items() if p in source}
            constant = math.prod(
                fixed[p] ** (x * power) for p, x in steepness.items() if p in fixed
            )
            if power and term.target == "hazard" and not straight and spec.baseline.variables:
                given = [v.name for v in spec.baseline.variables]
                own = {"power": power, "given": given, "units": _typical_units(spec)}
                _replace(spec, name, LocallyScaledVariable, **own)
                follow_heights.append(name)
            elif power and (powers or constant != 1):
                _replace(spec, name, ScaledVariable, powers=powers, constant=constant)
    return follow_heights


def _flatten_in_log_life(spec: Spec, height: str, blend: float) -> None:
    """A later term's prior is flat in its log H, which is flat in log life times its steepness.

    Dividing a lognormal prior of the steepness by that factor just moves it.
    """
    for shape, power in pivot_shapes(spec.family, height).items():
        for v in spec.baseline.variables:
            if (
                v.name == spec.baseline.source.get(shape)
                and v.default
                and v.prior.name == "LogNormal"
            ):
                centre, sd = v.prior.params
                v.prior = replace(v.prior, params=(centre - (1 - blend) * power * sd**2, sd))


def _blend(spec: Spec, heights: list[str]) -> float:
    """The share of Jeffreys' prior, for a model with default priors on these heights."""
    family = spec.family
    if 0 < len(heights) < len(family.heights()):
        return 1.0  # to the terms that are left, a failure by another is a stop at a set time
    if any(is_lifted(family, height) for height in heights[:1]):
        return 1.0  # no range of log height is wide enough for every steepness
    share = spec.observations.time_scale.set_time_share
    if spec.observations.names_modes:  # a failure by another mode is a stop at a set time too
        share = 1 - (1 - share) / len(family.modes)
    shapes = [spec.baseline.source.get(name) for name in slope_powers(family)]
    if any(v.name in shapes and not v.default for v in spec.baseline.variables):
        return float(share >= 0.5)  # a mean of the two would bend the user's prior on the shape
    return round(float(share), 3)


def _axis(spec: Spec, parameter: str) -> HeightAxis:
    family, time_scale = spec.family, spec.observations.time_scale
    if is_lifted(family, parameter):
        return HeightAxis(lifted=True)
    log_age, main = time_scale.log_last, main_term(spec.terms)
    if spec.needs:
        # The age about which log H turns depends on the covariates, and is only roughly known.
        # That still helps a term that may vanish, if the baseline lies at their means.
        if len(family.heights()) == 1 or main is None or not np.allclose(main.reference, main.mean):
            return HeightAxis()
        log_age = time_scale.mean_log_age + 0.5
    p = next(p for p in family.parameters if p.name == parameter)
    if not (power := p.time_power) or (p.is_signed and len(family.heights()) > 1):
        return HeightAxis()  # a count's log is log H already
    source, shapes = spec.baseline.source, pivot_shapes(family, parameter)
    shapes = shapes | {name: slope_powers(family)[name] for name in drifts(family)}
    if p.is_signed:  # a location, which moves in steps of the spread
        spread = {source[name]: x for name, x in slope_powers(family).items() if name in source}
        return HeightAxis(origin=np.exp(log_age), sign=-1.0, steepness=spread, reach=4.0)
    knee = None
    # At an age that no unit is known to have reached, H may have any order of magnitude.
    reached = spec.needs or np.exp(log_age) <= spec.observations.distinct.lower.max() * (1 + 1e-9)
    if reached and len(family.heights()) > 1 and is_power_law(family, parameter):
        # About the H that the data can just tell from none.
        failures = max(spec.observations.data.n_failures, 1)
        used = time_scale.log_used if spec.needs else log_age - np.log(time_scale.life)
        knee = used - np.log(3 * failures) / 2
    return HeightAxis(
        origin=power * log_age,
        sign=-float(np.sign(power)),
        steepness={source[shape]: x for shape, x in shapes.items() if shape in source},
        drift={source[shape]: x for shape, x in drifts(family).items() if shape in source},
        knee=knee,
    )


def _typical_units(spec: Spec) -> TypicalUnits:
    typical = spec.observations.typical_units
    return _units(spec, typical, typical.count / typical.capacity)


def _units(spec: Spec, typical: Strata, weights: np.ndarray) -> TypicalUnits:
    matrices: dict[str, np.ndarray] = {}
    for term in spec.terms:
        matrices |= term.average(spec.training, typical.means)
    matrices |= average_steps(spec.training, typical.means)
    return TypicalUnits(typical.log_ages, weights, matrices, typical.log_entries)


def _empty_cells(spec: Spec) -> TypicalUnits | None:
    """The units whose lives the main formula could lengthen at no cost to any failure."""
    main, observations = main_term(spec.terms), spec.observations
    if (
        main is None
        or not all(v.default for v in main.variables)
        or PROFILE in observations.covariates
    ):
        return None
    cell, freedom = main.free_cells(observations.distinct.failed)
    if not 0 < cell.max() <= _MOST_EMPTY_CELLS:
        return None
    count = np.where(cell > 0, observations.count, 0)
    typical = Strata(observations.strata()[0], cell, count, observations.distinct.entry)
    cells = len(typical.count)
    if not cells:
        return None
    return _units(spec, typical, np.full(cells, _EMPTY_CELL * min(freedom / cells, 1)))


def _replace(spec: Spec, name: str, kind: type[Variable], **more: Any) -> None:
    for part in spec.parts:
        for i, v in enumerate(part.variables):
            if v.name == name:
                same = {field.name: getattr(v, field.name) for field in fields(v)}
                part.variables[i] = kind(**same, **more)
