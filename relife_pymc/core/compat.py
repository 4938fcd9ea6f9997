"""All that differs between PyMC 5 with ArviZ 0.x and PyMC 6 with ArviZ 1.x."""

from __future__ import annotations

import warnings
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import xarray as xr

if TYPE_CHECKING:
    import arviz

    InferenceData: TypeAlias = xr.DataTree | arviz.InferenceData


@cache
def _arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 on import
        import arviz
    return arviz


@cache
def _arrays() -> Any:
    """ArviZ 1's array interface, or None under ArviZ 0.x."""
    if version("arviz").startswith("0."):
        return None
    from arviz_stats.base import array_stats

    return array_stats


def make_idata(groups: dict[str, xr.Dataset]) -> Any:
    return xr.DataTree.from_dict(groups) if _arrays() else _arviz().InferenceData(**groups)


def add_group(idata: Any, name: str, dataset: xr.Dataset) -> None:
    if _arrays():
        idata[name] = dataset
    elif name in idata.groups():
        setattr(idata, name, dataset)
    else:
        idata.add_groups({name: dataset})


def groups_of(idata: Any) -> dict[str, xr.Dataset]:
    if _arrays():
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def hdi(draws: np.ndarray, prob: float) -> np.ndarray:
    """The shortest interval that holds `prob` of a vector of draws."""
    return np.asarray((_arrays() or _arviz()).hdi(draws, prob))


def psis(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Pareto-smoothed, normalised log weights and their Pareto k."""
    shifted = np.maximum(log_weights - log_weights.max(), -700.0)
    raw = shifted - np.log(np.exp(shifted).sum())
    if np.count_nonzero(shifted > -1e-9) > np.sqrt(len(shifted)):
        # The largest weights are equal, so there is no tail to fit.
        return raw, 0.0
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # ArviZ 1 takes log-likelihoods, and negates them.
        smooth, k = _arrays().psislw(-shifted) if _arrays() else _arviz().psislw(shifted)
    if np.isnan(k) or np.isnan(smooth).any():  # repeated draws can defeat the fit of the tail
        smooth, k = raw, np.inf
    # Where no weight reaches twice the mean, a high k describes rounding and ties, not a tail.
    return np.asarray(smooth), 0.0 if k > 0.7 and np.exp(raw.max()) * len(raw) < 2 else float(k)


@np.errstate(all="ignore")
def power_sensitivity(idata: Any, component: str) -> xr.Dataset:
    """Power-scaling sensitivity of the posterior to the `prior` or the `likelihood`."""
    if not _arrays():
        return _arviz().psens(idata, component=component)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ's own use of xarray
        return _arviz().psense(idata, group=component)
