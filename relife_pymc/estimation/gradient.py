"""The posterior's gradient, without a compiler and at a cost that does not grow with a formula.

A row depends on a term's coefficients only through its shift. So one finite difference in the shift
gives every row's slope, and a product with the design gives every coefficient's.
"""

from __future__ import annotations

import numpy as np

from ..model import Spec
from ..model.likelihood import Likelihood

_STEP = 1e-6


@np.errstate(all="ignore")
def density_and_gradient(
    spec: Spec, likelihood: Likelihood, u: np.ndarray, exact: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The log posterior of (n, size) coordinates, and its gradient.

    Unless `exact`, that leaves out how a height's prior changes with the coefficients. A sampler
    that accepts by the density may use such a gradient.
    """
    variables, slices = spec.variables, spec.variables.slices
    values, jacobian = variables.constrain(u)
    prior = variables.log_prior(values) + jacobian
    total, by_variable = likelihood.total_and_slopes(values, spec.terms, _STEP)
    gradient = np.zeros(u.shape)

    def nudged(column: int | slice) -> np.ndarray:
        moved = u.copy()
        moved[:, column] += _STEP
        return moved

    for v in variables:
        part = slices[v.name]
        if not v.size:
            gradient[:, part.start] = spec.log_density(nudged(part.start), True, likelihood)
            gradient[:, part.start] = (gradient[:, part.start] - prior - total) / _STEP
            continue
        # Each element of a vector has a coordinate and a prior of its own.
        value, log_slope = v.constrain(u[:, part], values)
        gradient[:, part] = by_variable[v.name] * (
            v.constrain(u[:, part] + _STEP, values)[0] - value
        )
        if exact:
            moved = np.vstack([nudged(column) for column in range(part.start, part.stop)])
            others, other_jacobian = variables.constrain(moved)
            changed = variables.log_prior(others) + other_jacobian
            gradient[:, part] += changed.reshape(v.size, -1).T - prior[:, None]
        else:
            after, after_slope = v.constrain(u[:, part] + _STEP, values)
            gradient[:, part] += v.log_prior(after, values) - v.log_prior(value, values)
            gradient[:, part] += after_slope - log_slope
        gradient[:, part] /= _STEP
    density = prior + total
    return np.where(density < np.inf, density, -np.inf), np.nan_to_num(gradient)
