"""The code and the versions that make a report again."""

from __future__ import annotations

import platform
import re
from collections.abc import Mapping
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

import relife_pymc

from .. import datasets
from .._script import UNWRITTEN, as_source
from ..core.dataset import Dataset
from ..kinds.lifetime.data import LifeData
from ..kinds.recurrent.data import RepairData

_MOST_ROWS = 500  # that are written out


def versions() -> dict[str, str]:
    found = {"relife_pymc": relife_pymc.__version__, "Python": platform.python_version()}
    names = ("pymc", "arviz", "numpy", "scipy", "pandas")
    return found | {name: metadata.version(name) for name in names}


def call(function: str, first: list[str], named: Mapping[str, str]) -> str:
    arguments = [*first, *(f"{name}={text}" for name, text in named.items())]
    line = f"{function}({', '.join(arguments)})"
    if len(line) < 80:
        return line
    return "\n".join([f"{function}(", *(f"    {text}," for text in arguments), ")"])


def script(lines: list[str]) -> str:
    body = "\n".join(lines)
    imports = ["import pymc as pm"] if re.search(r"\bpm\.\w+\.dist\(", body) else []
    return "\n".join([*imports, "import relife_pymc as rl", "", body])


def data_lines(data: Dataset, columns: list[str]) -> list[str]:
    """Code that makes `data`, with the covariates that the model uses."""
    for name in datasets.names() if data.source else ():
        known = datasets.load(name)
        if repr(known) == repr(data) and known.to_frame().equals(data.to_frame()):  # type: ignore[attr-defined]
            return [f"data = rl.datasets.load({name!r})"]
    if len(data) <= _MOST_ROWS:
        if isinstance(data, LifeData):
            return _lives(data, columns)
        if isinstance(data, RepairData) and not data.counted.any() and set(columns) <= {"system"}:
            return _repairs(data)
    return [f"data = {UNWRITTEN}  # read as this report describes them"]


def _column(values: Any) -> list[Any]:
    """Whole numbers without their decimal point, and None for what is open or unknown."""
    found = []
    for value in pd.Series(values).tolist():
        if isinstance(value, float):
            value = None if not np.isfinite(value) else int(value) if value % 1 == 0 else value
        found.append(value)
    return found


def _lives(data: LifeData, columns: list[str]) -> list[str]:
    given: dict[str, Any] = {"lower": _column(data.lower), "upper": _column(data.upper)}
    if (data.count != 1).any():
        given["count"] = _column(data.count)
    if data.entry.any():
        given["entry"] = _column(data.entry)
    if data.is_truncated:
        given["truncated_at"] = _column(data.truncated_at)
    if data.mode is not None:
        given["mode"] = [mode or None for mode in data.mode]
    if profiles := data.profile:
        given["profile"] = profiles[0] if len(set(profiles)) == 1 else profiles
        columns = [name for name in columns if name not in profiles[0].values]
    if columns:
        given["covariates"] = {name: data.covariates[name].tolist() for name in columns}
    if data.unit:
        given["unit"] = data.unit
    written = {name: as_source(value) for name, value in given.items()}
    lines = ["data = " + call("rl.LifeData.from_intervals", [], written)]
    if data.warranty < np.inf:
        return [*lines, f"data.warranty = {data.warranty:g}"]
    return lines


def _repairs(log: RepairData) -> list[str]:
    windows: dict[Any, list[list[float]]] = {name: [] for name in log.systems}
    for window in np.unique(log.window):
        rows = np.flatnonzero(log.window == window)
        windows[log.systems[log.system[rows[0]]]].append([log.start[rows[0]], log.time[rows[-1]]])
    failed = np.repeat(np.arange(len(log)), log.failures.astype(int))
    given = {
        "time": _column(log.time[failed]),
        "system": [log.systems[i] for i in log.system[failed]],
        "windows": windows,
        "unit": log.unit,
    }
    return ["data = " + call("rl.RepairData", [], {k: as_source(v) for k, v in given.items()})]
