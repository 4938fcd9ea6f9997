"""Open a saved fit."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .. import storage
from ..core import compat
from ..core.kind import UnknownKind
from ..families import Family
from ..families.registry import UnknownFamily
from ..model import Spec
from ..storage.file import UnreadableFile
from . import idata
from .average import Average
from .fit import Fit, Run


def load(path: str | PathLike[str], family: type[Family] | None = None) -> Fit | Average:
    """Open a saved fit. Nothing in the file is run or imported.

    Parameters
    ----------
    path : str or path
        A file written by `Fit.save` or `Average.save`, in this release or an earlier one.
    family : Family class, optional
        The class of your own family, if it cannot be found by its name.

    Returns
    -------
    Fit or Average
        With the draws, data and priors that it had.

    Raises
    ------
    ValueError
        If the file is missing, damaged, foreign or from a newer release.
    """
    path = Path(path).expanduser()
    try:
        record, groups = storage.read(path, family)
        return (_restore_average if "members" in record else _restore)(record, groups, family)
    except UnreadableFile:
        raise
    except (UnknownFamily, UnknownKind) as error:
        raise ValueError(f"cannot open {path}: {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is damaged or was edited: {error}") from None


def _restore_average(
    record: dict[str, Any], groups: dict[str, xr.Dataset], family: type[Family] | None
) -> Average:
    fits = {}
    for j, member in enumerate(record["members"]):
        own = {x.removesuffix(f"_{j}"): group for x, group in groups.items() if x.endswith(f"_{j}")}
        fits[member["name"]] = _restore(member, own, family)
    weights = {member["name"]: member["weight"] for member in record["members"]}
    return Average(fits, weights, record["identity"])


def _restore(
    record: dict[str, Any], groups: dict[str, xr.Dataset], family: type[Family] | None
) -> Fit:
    spec, posterior = Spec.restore(record["model"], family), groups["posterior"]
    shape = (posterior.sizes["chain"], posterior.sizes["draw"])
    values = {
        v.name: posterior[v.name].values.reshape(shape[0] * shape[1], -1)
        for v in spec.prior.variables
    }
    rebuilt = idata.posterior_group(spec, values, shape)
    for name, stored in posterior.items():
        rounding = 1e-9 * float(np.median(np.abs(stored)))
        if not np.allclose(rebuilt[name], stored, rtol=1e-6, atol=rounding):
            raise ValueError(f"its model no longer gives the draws of {name!r}")
    stats = {
        str(name): stat.values for name, stat in groups.get("sample_stats", xr.Dataset()).items()
    }
    fit = spec.kind.fit(spec, values, Run(**record["run"], shape=shape, stats=stats))
    groups["observed_data"] = idata.observed_group(spec)
    if "log_likelihood" in groups and not idata.is_whole(groups["log_likelihood"], spec):
        groups["log_likelihood"] = idata.log_likelihood_group(spec, values, shape)
    vars(fit)["idata"] = compat.make_idata(groups)
    return fit
