"""Tie the default priors to the design of the test, so that 95% bounds hold 95% of the time.

For a test that ends at a failure, the prior that gives exact bounds is flat in log life and in log
steepness. For one stopped at a set time with few failures, the count of failures is Poisson, and it
is Jeffreys' prior on their expected number, with log steepness flat as before. Each unit votes for
one of the two by how its watch ended, and the prior is their geometric mean by those shares.
"""

from __future__ import annotations

import math
from dataclasses import fields
from typing import Any

import numpy as np

from ..families.steepness import is_lifted, is_power_law, pivots, steepness_powers
from .dependent import HeightVariable, ScaledVariable, Units
from .height_axis import HeightAxis
from .observations.base import TypicalUnits
from .priors import SoftUniform
from .spec import Spec
from .terms import main_term
from .variables import Variable

# With no failures, Jeffreys' 1/2 is the boldest bound in use and 1 is the classical one.
_NO_FAILURES = 0.75
_EMPTY_CELL = 0.65  # the same for one cell, which also has a part in the whole
_MOST_EMPTY_CELLS = 100


def match_design(spec: Spec, for_likelihood: bool) -> None:
    """Replace the plain defaults of heights and effects. A likelihood needs only coordinates."""
    blend = 0.0 if for_likelihood else _blend(spec)
    if not for_likelihood:
        _scale_effects(spec, blend)
    plain = {v.name: v for part in spec.parts for v in part.variables}
    heights = {k: p for part in spec.parts for k, p in part.heights().items() if plain[k].default}
    others = [name for name, v in plain.items() if name not in heights and not v.pooled]
    empty_cells = None if for_likelihood or len(heights) != 1 else _empty_cells(spec)
    for name, parameter in heights.items():
        axis = _axis(spec, parameter)
        if axis.lifted or not for_likelihood:
            _replace(
                spec,
                name,
                HeightVariable,
                parameter=parameter,
                blend=blend,
                exponent=0.5 if spec.observations.data.n_failures else _NO_FAILURES,
                given=others,
                units=_typical_units(spec) if blend or axis.lifted or empty_cells else None,
                empty_cells=empty_cells,
                axis=axis,
            )


def _scale_effects(spec: Spec, blend: float) -> None:
    source, fixed, steepness = spec.baseline.source, spec.fixed, _steepness(spec)
    for term in spec.terms:
        for name, power in term.steepness_powers(blend).items():
            powers = {source[p]: x * power for p, x in steepness.items() if p in source}
            constant = math.prod(
                fixed[p] ** (x * power) for p, x in steepness.items() if p in fixed
            )
            if power and (powers or constant != 1):
                _replace(spec, name, ScaledVariable, powers=powers, constant=constant)


def _blend(spec: Spec) -> float:
    """The share of Jeffreys' prior."""
    if not spec.family.sole_scale():
        return 1.0  # to each term of a hazard, a failure by another is a stop at a set time
    share = spec.observations.time_scale.set_time_share
    shapes = [spec.baseline.source.get(name) for name in _steepness(spec)]
    if any(v.name in shapes and not v.default for v in spec.baseline.variables):
        return float(share >= 0.5)  # a mean of the two would bend the user's prior on the shape
    return round(float(share), 3)


def _steepness(spec: Spec) -> dict[str, float]:
    """The powers of parameters whose product is the steepness of a life that has just one."""
    return steepness_powers(spec.family) if spec.family.sole_scale() else {}


def _axis(spec: Spec, parameter: str) -> HeightAxis:
    family, time_scale = spec.family, spec.observations.time_scale
    if is_lifted(family, parameter):
        return HeightAxis(lifted=True)
    if spec.needs:
        return HeightAxis()  # the age about which log H turns depends on the covariates
    power = next(p.time_power for p in family.parameters if p.name == parameter)
    source, shapes = spec.baseline.source, pivots(family, parameter)
    knee = None
    if len(family.heights()) > 1 and is_power_law(family, parameter):
        # About the H that the data can just tell from none.
        failures = max(spec.observations.data.n_failures, 1)
        knee = time_scale.log_last - np.log(time_scale.life) - np.log(3 * failures) / 2
    return HeightAxis(
        origin=power * time_scale.log_last,
        sign=-float(np.sign(power)),
        steepness={source[shape]: x for shape, x in shapes.items() if shape in source},
        knee=knee,
    )


def _typical_units(spec: Spec) -> Units:
    typical = spec.observations.typical_units
    return _units(spec, typical, typical.count / typical.count.sum())


def _units(spec: Spec, typical: TypicalUnits, weights: np.ndarray) -> Units:
    coded: dict[str, np.ndarray] = {}
    for term in spec.terms:
        coded |= term.average(spec.training, typical.means)
    return Units(typical.log_ages, weights, coded)


def _empty_cells(spec: Spec) -> Units | None:
    """The units whose lives the main formula could lengthen at no cost to any failure."""
    main, observations = main_term(spec.terms), spec.observations
    if main is None or not all(v.default for v in main.variables):
        return None
    cell, freedom = main.free_cells(observations.distinct.failed)
    if not 0 < cell.max() <= _MOST_EMPTY_CELLS:
        return None
    count = np.where(cell > 0, observations.count, 0)
    typical = TypicalUnits(observations.strata()[0], cell, count)
    cells = len(typical.count)
    return (
        _units(spec, typical, np.full(cells, _EMPTY_CELL * min(freedom / cells, 1)))
        if cells
        else None
    )


def _replace(spec: Spec, name: str, kind: type[Variable], **more: Any) -> None:
    for part in spec.parts:
        for i, v in enumerate(part.variables):
            if v.name == name:
                same = {field.name: getattr(v, field.name) for field in fields(v)}
                part.variables[i] = kind(**same, **more)


def describe_defaults(spec: Spec) -> list[str]:
    """The matching priors in plain words; nothing for a model that has none."""
    words = []
    for v in spec.variables:
        name = v.name
        if isinstance(v.prior, SoftUniform):
            words.append(
                f"{name} is flat on the log scale between those limits, and fades beyond them"
            )
        elif isinstance(v, HeightVariable) and not v.blend:
            words.append(
                f"{name} is nearly flat in log life, as suits a test that ends at a failure"
            )
        elif isinstance(v, HeightVariable):
            text = f"the prior of {name} adds {v.blend * v.exponent:.2g} of a failure to the count"
            if spec.family.sole_scale() and spec.observations.data.n_failures:
                share = spec.observations.time_scale.set_time_share
                text += f", since {share:.0%} of the units were stopped at a set time"
            words.append(text)
        if isinstance(v, HeightVariable) and v.empty_cells:
            words.append(f"a cell with no failure gets up to {_EMPTY_CELL} of one")
    return [f"In words, by default: {'; '.join(words)}."] if words else []
