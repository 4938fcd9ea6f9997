"""A fit as one NetCDF file. docs/saved-fits.md gives the format."""

from __future__ import annotations

import hashlib
import json
import os
import uuid
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import _compat
from .._checks import listing, warn
from ..data import LifeData
from ..families import Family, registry
from ..model import Prior, Spec, build_spec
from ..model.priors import OpaquePrior
from . import groups
from .fit import Fit, Run

FORMAT_VERSION = 1
_OWN_GROUP = "relife_pymc"


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    spec, run = fit.spec, fit.run
    path = Path(path).expanduser().resolve()
    if not path.parent.is_dir() or path.is_dir():
        raise ValueError(f"cannot save to {path}: it must be a file in a folder that exists")
    if opaque := [v.name for v in spec.variables if isinstance(v.prior, OpaquePrior)]:
        warn(
            f"the prior of {listing(opaque)} is saved as its percentiles only; the loaded fit will "
            "have all its draws and predictions, but no fit.model, fit.mode or prior sensitivity"
        )
    arrays: dict[str, Any] = {"convergence": (("parameter", "statistic"), run.convergence)}
    if run.new_group_z is not None:
        arrays["new_group_z"] = ("sample", run.new_group_z)
    columns = [
        _pack(name, column, f"covariate_{i}", arrays)
        for i, (name, column) in enumerate(spec.data.covariates.items())
    ]
    manifest = {
        "family": registry.describe(spec.family),
        "model": {k: spec.options[k] for k in ("formula", "effect", "groups", "fixed")},
        "priors": {name: prior.record() for name, prior in spec.options["priors"].items()},
        "default_priors": {v.name: v.prior.record() for v in spec.variables if v.default},
        "coding": _coding(spec),
        "data": {"unit": spec.data.unit, "source": spec.data.source, "notes": spec.data.notes},
        "covariates": columns,
        "mode": None
        if spec.data.mode is None
        else _pack("mode", pd.Series(spec.data.mode), "mode", arrays),
        "run": {k: getattr(run, k) for k in ("method", "checks", "notes", "warnings", "optimizer")},
    }
    parts = _compat.groups_of(fit.idata) | {
        "posterior": groups.posterior_group(spec, fit.values, run.shape),
        "observed_data": groups.observed_group(spec),
        _OWN_GROUP: xr.Dataset(arrays),
    }
    text = json.dumps(manifest, default=_plain)
    attrs = {"relife_pymc_format": FORMAT_VERSION, "manifest": text, "sha256": _digest(text, parts)}
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **parts})
    # Written beside the target and then renamed, so that the old file is never half replaced.
    scratch = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        tree.to_netcdf(scratch, engine="h5netcdf")
        with open(scratch, "rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            scratch.chmod(path.stat().st_mode)
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def load(path: str | os.PathLike[str], family: type[Family] | None = None) -> Fit:
    """Open a saved fit. Nothing in the file is run or imported.

    `family` is the class of a user-defined family, if it cannot be found by its name.
    """
    path = Path(path).expanduser()
    attrs, parts = _read(path)
    if "relife_pymc_format" not in attrs:
        raise ValueError(f"{path} is a NetCDF file, but not a fit saved by relife_pymc")
    version = attrs["relife_pymc_format"]
    if isinstance(version, int | np.integer) and version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, newer than this release's {FORMAT_VERSION}; "
            "upgrade relife_pymc"
        )
    try:
        if version != FORMAT_VERSION or _digest(attrs["manifest"], parts) != attrs["sha256"]:
            raise ValueError("its contents do not match their checksum")
        return _rebuild(json.loads(attrs["manifest"]), parts, family)
    except registry.UnknownFamily as error:
        raise ValueError(f"cannot open {path}: {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is damaged or was edited: {error}") from None


def _read(path: Path) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    try:
        with xr.open_datatree(path, engine="h5netcdf", phony_dims="access") as tree:
            if "relife_pymc_format" not in tree.attrs:
                return {}, {}
            return {str(k): v for k, v in tree.attrs.items()}, {
                name: node.to_dataset().load() for name, node in tree.children.items()
            }
    except Exception as error:  # HDF5 raises nearly anything on a broken file
        raise ValueError(f"{path} is damaged, or is not a saved fit: {error}") from None


def _rebuild(
    manifest: dict[str, Any], parts: dict[str, xr.Dataset], family: type[Family] | None
) -> Fit:
    own, observed, posterior = parts.pop(_OWN_GROUP), parts["observed_data"], parts["posterior"]
    covariates = {column["name"]: _unpack(column, own) for column in manifest["covariates"]}
    data = LifeData.from_bounds(
        *(observed[name].values for name in ("lower", "upper", "count", "entry")),
        covariates=covariates or None,
        mode=manifest["mode"] and _unpack(manifest["mode"], own),
    )
    about = manifest["data"]
    data.unit, data.source, data.notes = about["unit"], about["source"], tuple(about["notes"])
    priors = {name: Prior.from_record(record) for name, record in manifest["priors"].items()}
    defaults = {
        name: Prior.from_record(record) for name, record in manifest["default_priors"].items()
    }
    spec = build_spec(
        data, registry.restore(manifest["family"], family), priors=priors, **manifest["model"]
    )
    spec.variables = [
        replace(v, prior=defaults[v.name]) if v.default else v for v in spec.variables
    ]
    shape = (posterior.sizes["chain"], posterior.sizes["draw"])
    values = {
        v.name: posterior[v.name].values.reshape(shape[0] * shape[1], -1) for v in spec.variables
    }
    # The coding is derived from the stored data again, so prove that it is the one that was fitted.
    rebuilt = groups.posterior_group(spec, values, shape)
    same = json.loads(json.dumps(_coding(spec), default=_plain)) == manifest["coding"] and all(
        np.allclose(rebuilt[name], stored, rtol=1e-6, atol=1e-9 * float(np.median(np.abs(stored))))
        for name, stored in posterior.items()
    )
    if not same:
        raise ValueError("its formula no longer gives the coding that was fitted")
    run = Run(
        **manifest["run"],
        shape=shape,
        convergence=own["convergence"].values,
        new_group_z=own["new_group_z"].values if "new_group_z" in own else None,
        stats={
            str(name): stat.values for name, stat in parts.get("sample_stats", xr.Dataset()).items()
        },
    )
    fit = Fit(spec, values, run)
    vars(fit)["idata"] = _compat.make_idata(parts)
    return fit


def _coding(spec: Spec) -> dict[str, Any]:
    coding: dict[str, Any] = {
        p.name: {"terms": p.terms, "levels": p.design.levels} for p in spec.all_predictors
    }
    return coding | {"groups": spec.group_levels}


def _digest(manifest: str, parts: dict[str, xr.Dataset]) -> str:
    digest = hashlib.sha256(manifest.encode())
    for group in sorted(parts):
        for name in sorted(map(str, parts[group].data_vars)):
            values = parts[group][name].values
            if values.dtype.kind in "biuf":
                digest.update(f"{group}/{name}".encode())
                digest.update(np.ascontiguousarray(values, "<f8").tobytes())
    return digest.hexdigest()


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else str(value)


def _pack(name: str, column: pd.Series, key: str, arrays: dict[str, Any]) -> dict[str, Any]:
    """Put a column's numbers, or its codes, in `arrays`, and return what else restores it."""
    record: dict[str, Any] = {"name": name, "variable": key, "dtype": str(column.dtype)}
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        arrays[key] = ("row", column.to_numpy())
        return record
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, levels = column.cat.codes.to_numpy(), column.cat.categories
        record["ordered"] = bool(column.cat.ordered)
    else:
        codes, levels = pd.factorize(column)
    arrays[key] = ("row", codes.astype(np.int32))
    return record | {"levels": levels.tolist()}


def _unpack(record: dict[str, Any], own: xr.Dataset) -> pd.Series:
    values = own[record["variable"]].values
    if "levels" not in record:
        return pd.Series(values)
    if "ordered" in record:
        return pd.Series(pd.Categorical.from_codes(values, record["levels"], record["ordered"]))
    column = pd.Series(np.array([*record["levels"], None], dtype=object)[values], dtype=object)
    if record["dtype"] in ("object", "str"):  # text is one or the other, by pandas version
        return column.infer_objects()
    return column.astype(record["dtype"])
