"""Which parameters say how steeply failures set in, as the Weibull's shape does?

The Weibull slope is the slope of log H against log time. It is measured from a family's formulas,
so that a user's family gets the same default priors as ours.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from .base import Family


@cache
def pivot_shapes(family: type[Family], term: str) -> dict[str, float]:
    """The shapes that turn a term's log H about its scale, with their powers in its slope."""
    unit = family.unit_params()

    @np.errstate(all="ignore")
    def value_and_slope(**changed: float) -> tuple[float, float]:
        life = family.unchecked(**unit | changed)
        before, here, after = life.log_term_at(term, np.array([-1e-5, 0.0, 1e-5]))
        return here, after - before

    found, (value, slope) = {}, value_and_slope()
    for p in family.parameters:
        if p.role == "shape" and slope > 0:
            new_value, new_slope = value_and_slope(**{p.name: np.exp(1.0)})
            if abs(new_value - value) < 1e-9 and new_slope > 0:
                found[p.name] = round(float(np.log(new_slope / slope)), 3)
    return {name: power for name, power in found.items() if power}


@cache
def slope_powers(family: type[Family]) -> dict[str, float]:
    """For each parameter that sets a slope, the power of it to which that is proportional."""
    powers: dict[str, float] = {}
    for term in family.heights():
        powers |= pivot_shapes(family, term)
    return powers | {p.name: p.steepness for p in family.parameters if p.steepness}


@cache
def slope_raises_level(family: type[Family], term: str) -> bool:
    """Whether `term` multiplies a term that a Weibull slope raises too, as in the Gompertz."""
    unit = family.unit_params()
    steeper = {p.name: np.float64(3) for p in family.parameters if p.steepness}

    @np.errstate(all="ignore")
    def at(**changed: float) -> float:
        return family.unchecked(**unit | changed).log_term_at(term, np.float64(0))

    doubled = at(**steeper | {term: np.float64(2)}) - at(**steeper)
    return bool(at(**steeper) != at() and np.isclose(doubled, np.log(2), rtol=0, atol=1e-9))


@cache
@np.errstate(all="ignore")
def is_power_law(family: type[Family], term: str) -> bool:
    """Whether a term's log H is straight in log time, as the Weibull's is."""
    unit = family.unchecked(**family.unit_params())
    return bool(abs(np.diff(unit.log_term_at(term, np.array([-1.0, 0, 1])), 2)[0]) < 1e-9)


@cache
@np.errstate(all="ignore")
def drifts(family: type[Family]) -> dict[str, float]:
    """The Weibull slopes that also lengthen life, as the gamma's does, with their powers in it."""
    found = {}
    for p in family.parameters:
        if family.sole_scale() and p.steepness and p.steepness > 0 and p.role == "shape":
            lives = family.unchecked(**family.unit_params() | {p.name: np.exp([8.0, 9.0])})
            found[p.name] = round(float(np.diff(lives.log_time_for(-2.0))[0]), 1)
    return found
