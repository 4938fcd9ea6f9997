"""Parameters for a first guess, found from a family's formulas."""

from __future__ import annotations

import numpy as np

from .base import Family
from .slope import slope_powers

# By parameter, arrays that broadcast to (kinds of peak, tries at each).
Guesses = dict[str, np.ndarray]


@np.errstate(all="ignore")
def placed(
    family: type[Family], log_age: np.ndarray, slope: np.ndarray, log_cumhaz: float = -0.37
) -> Guesses:
    """A life of about this Weibull slope, with this log H at the age; by default its median."""
    params = family.unit_params()
    params |= {p.name: np.float64(p.typical) for p in family.parameters if p.typical}
    params |= {name: slope ** (1 / power) for name, power in slope_powers(family).items()}
    stretch = log_age - family.unchecked(**params).log_time_for(np.float64(log_cumhaz))
    return {p.name: p.stretched(params[p.name], stretch) for p in family.parameters}
