"""The groups of a fit's ArviZ data."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..model import Spec
from ..model.likelihood import Values

LOG_LIKELIHOOD_CELLS = 20_000_000  # draws x rows; above this the group is made on request


def sample_coords(shape: tuple[int, ...]) -> dict[str, Any]:
    return {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])}


def posterior_group(spec: Spec, values: Values, shape: tuple[int, int]) -> xr.Dataset:
    """The reported parameters, then any free variables behind them, as `fit.model` names them."""
    coords = sample_coords(shape)
    dims = {q.name: q.dim for q in spec.quantities if q.name not in spec.fixed}
    dims |= {v.name: v.dim or (f"{v.name}_dim_0" if v.size else None) for v in spec.variables}
    coords |= {q.dim: [str(label) for label in q.labels] for q in spec.quantities if q.dim}
    known = {**spec.report(values), **values}
    variables: dict[str, Any] = {}
    for name, dim in dims.items():
        draws = np.array(known[name]).reshape(*shape, -1)
        variables[name] = (
            (("chain", "draw", dim), draws) if dim else (("chain", "draw"), draws[..., 0])
        )
        if dim:
            coords.setdefault(dim, np.arange(draws.shape[-1]))
    return xr.Dataset(variables, coords)


def log_likelihood_group(spec: Spec, values: Values, shape: tuple[int, int]) -> xr.Dataset:
    """One value for each input row: its units' total, so that the rows add up to the whole."""
    per_unit = np.zeros((shape[0] * shape[1], len(spec.distinct) + 1))  # the last serves empty rows
    for index, block in spec.likelihood.pointwise(values):
        per_unit[:, index] = block
    rows = per_unit[:, spec.position]
    rows[:, spec.data.count == 0] = 0
    rows *= spec.data.count
    coords = sample_coords(shape) | {"row": np.arange(len(spec.data))}
    return xr.Dataset({"life": (("chain", "draw", "row"), rows.reshape(*shape, -1))}, coords)


def observed_group(spec: Spec) -> xr.Dataset:
    columns = {
        name: ("row", getattr(spec.data, name)) for name in ("lower", "upper", "count", "entry")
    }
    return xr.Dataset(columns, {"row": np.arange(len(spec.data))})
