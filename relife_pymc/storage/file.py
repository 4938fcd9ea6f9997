"""One NetCDF file: ArviZ's groups, a record of everything else, and a checksum."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..core.files import replace_file
from . import version_1, version_2
from .encoding import decode, encode

FORMAT_VERSION = 3
_OWN_GROUP = "relife_pymc"

Groups = dict[str, xr.Dataset]


class UnreadableFile(ValueError):
    """Its message names the file and the cause."""


def write(path: Path, record: dict[str, Any], groups: Groups) -> None:
    if not path.parent.is_dir() or path.is_dir():
        raise ValueError(f"cannot save to {path}: it must be a file in a folder that exists")
    arrays: dict[str, Any] = {}
    manifest = json.dumps(encode(record, arrays))
    groups = groups | {_OWN_GROUP: xr.Dataset(arrays)}
    attrs = {
        "relife_pymc_format": FORMAT_VERSION,
        "manifest": manifest,
        "sha256": _digest(manifest, groups),
    }
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups})
    # Built in memory, since HDF5 can crash the process when a write to disk fails.
    replace_file(path, tree.to_netcdf(engine="h5netcdf"), "the fit")


def read(path: Path, family: Any) -> tuple[dict[str, Any], Groups]:
    """The record, in the form of the present version, and ArviZ's groups."""
    attrs, groups = _open(path)
    version = attrs["relife_pymc_format"]
    if isinstance(version, int | np.integer) and version > FORMAT_VERSION:
        raise UnreadableFile(
            f"{path} has format version {version}, newer than this release's {FORMAT_VERSION}; "
            "upgrade relife_pymc"
        )
    if (
        version not in (1, 2, FORMAT_VERSION)
        or _digest(attrs["manifest"], groups) != attrs["sha256"]
    ):
        raise ValueError("its contents do not match their checksum")
    manifest, arrays = json.loads(attrs["manifest"]), groups.pop(_OWN_GROUP)
    if version == 1:
        record = version_1.migrate(manifest, arrays, groups, family)
    else:
        record = decode(manifest, arrays)
    if version < 3:
        record = version_2.migrate(record)
        record["run"]["version"] = f"0.{version}"
        record["run"]["identity"] = attrs["sha256"]  # so that a file opened twice is one fit
    return record, groups


def _open(path: Path) -> tuple[dict[str, Any], Groups]:
    if not path.is_file():
        raise UnreadableFile(f"there is no file {path}")
    try:
        with xr.open_datatree(path, engine="h5netcdf", phony_dims="access") as tree:
            if "relife_pymc_format" in tree.attrs:
                groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
                return {str(k): v for k, v in tree.attrs.items()}, groups
    except Exception as error:  # HDF5 raises nearly anything on a broken file
        raise UnreadableFile(f"{path} is damaged, or is not a saved fit: {error}") from None
    raise UnreadableFile(f"{path} is a NetCDF file, but not a fit saved by relife_pymc")


def _digest(manifest: str, groups: Groups) -> str:
    digest = hashlib.sha256(manifest.encode())
    for group in sorted(groups):
        for name in sorted(map(str, groups[group].data_vars)):
            values = groups[group][name].values
            if values.dtype.kind in "biuf":
                digest.update(f"{group}/{name}".encode())
                digest.update(np.ascontiguousarray(values, "<f8").tobytes())
    return digest.hexdigest()
