"""The groups of a fit's ArviZ data."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..model import Spec
from ..model.variables import Values, count_draws

LOG_LIKELIHOOD_CELLS = 20_000_000  # draws x rows; above this the group is made on request
_TIE = 1e-12


def sample_coords(shape: tuple[int, ...]) -> dict[str, Any]:
    return {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])}


def posterior_group(spec: Spec, values: Values, shape: tuple[int, int]) -> xr.Dataset:
    """The reported parameters, then any free variables behind them, as `fit.model` names them."""
    coords = sample_coords(shape)
    dims = {q.name: q.dim for q in spec.quantities if q.name not in spec.fixed}
    dims |= {v.name: v.dim or (f"{v.name}_dim_0" if v.size else None) for v in spec.prior.variables}
    coords |= {q.dim: list(map(_storable, q.labels)) for q in spec.quantities if q.dim}
    known = {**spec.report(values), **values}
    variables: dict[str, Any] = {}
    for name, dim in dims.items():
        draws = (known[name] + np.zeros((shape[0] * shape[1], 1))).reshape(*shape, -1)
        if dim:
            variables[name] = (("chain", "draw", dim), draws)
            coords.setdefault(dim, np.arange(draws.shape[-1]))
        else:
            variables[name] = (("chain", "draw"), draws[..., 0])
    return xr.Dataset(variables, coords)


def _storable(label: Any) -> str:
    """NetCDF holds neither a NUL nor half of a surrogate pair."""
    return str(label).replace("\0", "\\x00").encode(errors="backslashreplace").decode()


def unit_log_likelihood(spec: Spec, values: Values) -> np.ndarray:
    """(draws, distinct rows), and a last column of 0 for the rows that have no units."""
    per_unit = np.zeros((count_draws(values), len(spec.observations.count) + 1))
    for index, block in spec.likelihood.pointwise(values):
        per_unit[:, index] = block
    return per_unit


def log_likelihood_group(spec: Spec, values: Values, shape: tuple[int, int]) -> xr.Dataset:
    """One value for each input row: its units' total, so that the rows add up to the whole."""
    count = spec.observations.data.count
    rows = unit_log_likelihood(spec, values)[:, np.where(count > 0, spec.observations.position, -1)]
    rows *= count
    # ArviZ cannot smooth equal weights, which a row that says nothing has.
    with np.errstate(invalid="ignore"):
        rows[:, np.ptp(rows, axis=0) < _TIE] -= np.linspace(0, _TIE, len(rows))[:, None]
    coords = sample_coords(shape) | {"row": np.arange(len(count))}
    by_draw = ("chain", "draw", "row"), rows.reshape(*shape, -1)
    return xr.Dataset({spec.observations.variable: by_draw}, coords)


def without_tie_breaks(rows: xr.DataArray) -> xr.DataArray:
    """A log-likelihood in which the rows that say nothing are exactly 0 again."""
    nothing = (rows.min(["chain", "draw"]) > -2 * _TIE) & (rows.max(["chain", "draw"]) <= 0)
    return rows.where(~nothing, 0.0) if nothing.any() else rows


def is_whole(log_likelihood: xr.Dataset, spec: Spec) -> bool:
    """Whether a group still has every row; PyMC can replace it with another model's."""
    found = log_likelihood.get(spec.observations.variable)
    return found is not None and found.shape[2:] == (len(spec.observations.data),)


def observed_group(spec: Spec) -> xr.Dataset:
    """What describes a row is a coordinate, since ArviZ expects replicates of every variable."""
    about = {name: ("row", column) for name, column in spec.observations.observed().items()}
    name, rows = spec.observations.variable, np.arange(len(spec.observations.data))
    return xr.Dataset({name: about.pop(name)}, {"row": rows, **about})
