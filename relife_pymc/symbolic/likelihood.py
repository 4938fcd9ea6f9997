"""A likelihood whose lives have PyMC variables for parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .. import ops
from ..families import Family
from ..families.symbolic import checked, named_dist
from ..model.likelihood import Likelihood, Rows
from ..ops import Value

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable


def of_rows(life: Family, rows: np.ndarray, size: int) -> Family:
    """The lives of some rows, from parameters with one value, or one for each of `size` rows."""

    def pick(value: Value) -> Value:
        shape = value.type.shape if ops.is_symbolic(value) else np.shape(value)
        if shape in ((), (1,)):
            return value
        if len(shape) > 1 or shape[0] not in (None, size):
            raise ValueError(
                f"a parameter must be a scalar or have one value for each of the {size} "
                f"rows, not shape {shape}"
            )
        return pt.specify_shape(value, size)[rows]

    return life.map(pick)


def likelihood_of(life: Family, row_sets: list[Rows], places: np.ndarray, size: int) -> Likelihood:
    """`places` gives, for each index of the row sets, its element of the parameters."""
    return Likelihood(
        row_sets, {"row": places}, lambda _, matrices: of_rows(life, matrices["row"], size)
    )


def observe_apart(
    name: str,
    life: Family,
    row_sets: Sequence[Rows],
    position: np.ndarray,
    count: np.ndarray,
    observed: np.ndarray,
) -> TensorVariable:
    """Exact failures as a `pm.CustomDist`, and the rest of the likelihood as a `pm.Potential`.

    The last three arguments and `life` go by row of the data. `position` is each row's index in the
    row sets. The distribution holds one unit of each row, and the potential any others.
    """
    size, has_units = len(position), count > 0
    is_failure, others = np.zeros(size, bool), []
    for rows in row_sets:
        if rows.has_density_of_life:
            is_failure |= (own := np.isin(position, rows.index) & has_units)
            left = rows.count - np.bincount(position[own], minlength=size)[rows.index]
            rows = replace(rows, count=left).take(left > 0)
        others.append(rows)
    failures = None
    if is_failure.any():
        own_lives = of_rows(life, np.flatnonzero(is_failure), size)
        failures = named_dist(own_lives, name, observed=observed[is_failure])
    places = np.zeros(size, np.intp)
    places[position[has_units]] = np.flatnonzero(has_units)
    likelihood = likelihood_of(life, others, places, size)
    if not likelihood.n_rows:
        return failures
    total = pt.as_tensor(likelihood.symbolic_total({}))
    rest = pm.Potential(f"{name}_censored", checked(life, total))
    return rest if failures is None else failures
