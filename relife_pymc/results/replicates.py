"""Data simulated from a posterior, as ArviZ groups."""

from __future__ import annotations

import numpy as np
import xarray as xr

from ..core.rows import take_rows
from ..model import Spec
from ..model.variables import Values
from . import idata

MOST_CELLS = 50_000_000  # draws x units
_BLOCK = 256  # units at a time


def predictive_groups(
    spec: Spec, values: Values, shape: tuple[int, int], censored: bool, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """Replicates, data and log-likelihoods, with a row for each unit.

    ArviZ's checks weigh all rows alike, so a row with a count must be spelled out.
    """
    observations, draws = spec.observations, shape[0] * shape[1]
    count = observations.data.count.astype(np.int64)
    if draws * count.sum() > MOST_CELLS:
        most = MOST_CELLS // (shape[0] * count.sum())
        advice = f"give draws={most} or fewer, or use" if most else "use"
        raise ValueError(
            f"{draws} replicates of {count.sum()} units are too many to hold; "
            f"{advice} fit.predictive_check(), which works on counts"
        )
    rows = np.repeat(np.arange(len(count)), count)
    places = observations.position[rows]
    blocks = []
    for start in range(0, len(places), _BLOCK):
        some = places[start : start + _BLOCK]
        with np.errstate(all="ignore"):
            life = spec.life(values, take_rows(spec.training, some))
        blocks.append(observations.simulate(life, some, draws, rng, censored))

    def by_draw(array: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
        return ("chain", "draw", "row"), array.reshape(*shape, -1)

    variable = observations.variable
    units = {"row": np.arange(len(rows))}
    coords = idata.sample_coords(shape) | units
    about = {name: by_draw(np.hstack([block[name] for block in blocks])) for name in blocks[0]}
    observed = idata.observed_group(spec).isel(row=rows)
    observed = observed.assign_coords({"count": ("row", np.ones(len(rows))), **units})
    log_likelihood = by_draw(idata.unit_log_likelihood(spec, values)[:, places])
    groups = {
        "posterior": idata.posterior_group(spec, values, shape),
        "posterior_predictive": xr.Dataset({variable: about.pop(variable)}, coords | about),
        "observed_data": observed,
    }
    if censored:
        groups["log_likelihood"] = xr.Dataset({variable: log_likelihood}, coords)
    else:  # where ArviZ's Kaplan-Meier plot looks for the states
        states = ("row", observed["failed"].values.astype(int))
        groups["constant_data"] = xr.Dataset({variable: states}, units)
    return groups
