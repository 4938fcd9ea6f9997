"""How the main formula acts on a unit whose covariates change in steps."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..core.checks import listing
from ..core.profile import PROFILE, Steps
from ..core.rows import DesignMatrices, Where
from ..families import Family
from ..families.stepped import NEVER, CumulativeExposure, ProportionalSteps
from ..ops import Value
from .terms import Term, main_term
from .variables import Values

_LIVES = {"time": CumulativeExposure, "hazard": ProportionalSteps}
_KEYS = ("step starts", "step changes", "step offsets")
_MOST_CELLS = 200_000_000  # steps x columns x rows


def step_matrices(terms: list[Term], frame: pd.DataFrame, where: Where) -> DesignMatrices:
    """For each later step its start, and its row of the design matrix less the first step's."""
    if PROFILE not in frame:
        return {}
    steps, main = Steps.of(frame), main_term(terms)
    elsewhere = [name for term in terms if term is not main for name in term.columns]
    if clash := [name for name in steps.changing if name in elsewhere]:
        raise ValueError(
            f"{listing(clash)} changes during a unit's life, so it can act on time or on the "
            "hazard only, and not on a shape or as a group"
        )
    if main is None or set(steps.changing).isdisjoint(main.needs):
        return {}
    matrix = main.design.matrix(steps.covariates, lambda i: where(int(steps.row[i])))
    offset = main.design.offset(matrix)
    first = np.searchsorted(steps.row, np.arange(len(frame)))
    # A step that changes nothing in the formula needs no place.
    kept = np.append(False, (matrix[1:] != matrix[:-1]).any(axis=1)) & (steps.start > 0)
    row, own = steps.row[kept], first[steps.row[kept]]
    step = np.arange(len(row)) - np.searchsorted(row, row)
    shape = (step.max(initial=0) + 1, matrix.shape[1], len(frame))
    if np.prod(shape) > _MOST_CELLS:
        raise ValueError(f"a unit has {shape[0]} steps, which is too many; merge like episodes")
    starts, changes, offsets = np.full(shape[::2], NEVER), np.zeros(shape), np.zeros(shape[::2])
    starts[step, row], changes[step, :, row] = steps.start[kept], matrix[kept] - matrix[own]
    if offset is not None:
        offsets[step, row] = offset[kept] - offset[own]
    return dict(zip(_KEYS, (starts, changes, offsets), strict=True))


def has_steps(matrices: DesignMatrices) -> bool:
    return _KEYS[0] in matrices


def average_steps(
    matrices: DesignMatrices, means: Callable[[np.ndarray], np.ndarray]
) -> DesignMatrices:
    """For typical units. It is exact where all units have one profile."""
    if not has_steps(matrices):
        return {}
    starts, changes, offsets = (means(matrices[key]) for key in _KEYS)
    return dict(
        zip(_KEYS, (np.where(starts < NEVER / 1e20, starts, NEVER), changes, offsets), strict=True)
    )


def under_steps(
    life: Family, terms: list[Term], values: Values, matrices: DesignMatrices
) -> Family:
    """`life` is that under the first step."""
    main = main_term(terms)
    assert main
    coefficients = main.raw(values)
    params: dict[str, Value] = {}
    for k, (start, change, offset) in enumerate(
        zip(*(matrices[key] for key in _KEYS), strict=True)
    ):
        params |= {f"start_{k}": start, f"shift_{k}": coefficients @ change + offset}
    return _LIVES[main.target].unchecked(base=life, **params)
