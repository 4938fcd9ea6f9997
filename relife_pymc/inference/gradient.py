"""The posterior's gradient, without a compiler and at a cost that does not grow with a formula.

A row depends on a term's coefficients only through its shift. So one finite difference in the shift
gives every row's slope, and a product with the design gives every coefficient's.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..model import Spec
from ..model.likelihood import Likelihood
from ..model.terms import main_term

_STEP = 1e-6


@np.errstate(all="ignore")
def density_and_gradient(
    spec: Spec, likelihood: Likelihood, u: np.ndarray, exact: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The log posterior of (n, size) coordinates, and its gradient.

    Unless `exact`, that leaves out how the prior of the hazard's level changes with the
    coefficients. A sampler that accepts by the density may use such a gradient.
    """
    values, jacobian = spec.coordinates.constrain(u)
    prior = spec.prior.log_density(values) + jacobian
    # Under a profile a row has a shift for each step, so the main formula takes the long way.
    stepped = main_term(spec.terms) if spec.has_profiles else None
    terms = [term for term in spec.terms if term is not stepped]
    total, slopes = likelihood.total_and_slopes(values, terms, _STEP)
    density, change = prior + total, np.zeros(u.shape)
    one_by_one: list[int] = []
    for v in spec.prior.variables:
        part = spec.coordinates.slices[v.name]
        if not v.size or v.name not in slopes:
            one_by_one += range(part.start, part.stop)
            continue
        # Each element of a vector has a coordinate of its own, so all can be nudged at once.
        axis = spec.coordinates.axes[v.name]
        before, jacobian_before = axis.constrain(u[:, part], values)
        after, jacobian_after = axis.constrain(u[:, part] + _STEP, values)
        change[:, part] = slopes[v.name] * (after - before)
        if exact:
            change[:, part] += _prior_after_each_nudge(spec, u, part) - prior[:, None]
        else:
            log_factor = partial(spec.prior.log_factor, v, known=values)
            change[:, part] += log_factor(after) - log_factor(before)
            change[:, part] += jacobian_after - jacobian_before
    if one_by_one:
        after = spec.log_density(_nudged(u, one_by_one), True, likelihood).reshape(-1, len(u))
        change[:, one_by_one] = (after - density).T
    return np.where(density < np.inf, density, -np.inf), np.nan_to_num(change / _STEP)


def _nudged(u: np.ndarray, columns: Sequence[int]) -> np.ndarray:
    """A copy of the points for each column, with that column nudged; one below the other."""
    copies = np.tile(u, (len(columns), 1, 1))
    for copy, column in zip(copies, columns, strict=True):
        copy[:, column] += _STEP
    return copies.reshape(-1, u.shape[1])


def _prior_after_each_nudge(spec: Spec, u: np.ndarray, part: slice) -> np.ndarray:
    moved = _nudged(u, range(part.start, part.stop))
    values, jacobian = spec.coordinates.constrain(moved)
    return (spec.prior.log_density(values) + jacobian).reshape(-1, len(u)).T
