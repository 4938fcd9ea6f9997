"""The code and the versions that make a report again."""

from __future__ import annotations

import ast
import platform
import re
from collections.abc import Mapping
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

import relife_pymc

from .._script import UNWRITTEN
from ..results.posterior_model import PosteriorModel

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
    modules = {"pandas": "pd", "pymc": "pm"}
    imports = [
        f"import {k} as {x}" for k, x in modules.items() if re.search(rf"\b{x}\.[A-Z]", body)
    ]
    return "\n".join([*imports, "import relife_pymc as rl", "", body])


def data_lines(fit: PosteriorModel) -> list[str]:
    """Code that makes `data`, with the covariates that the model uses."""
    data, kind = fit.data, fit.spec.kind
    for name, load in kind.examples.items() if data.source else ():
        known = load()
        if repr(known) == repr(data) and known.to_frame().equals(data.to_frame()):
            return [f"data = rl.datasets.load({name!r})"]
    lines = kind.sentences(fit).data_code() if len(data) <= _MOST_ROWS else None
    # A value with no source must not pass for a level of its own.
    nodes = ast.walk(ast.parse("\n".join(lines or [])))
    if lines and not any(isinstance(x, ast.Constant) and x.value is ... for x in nodes):
        return lines
    return [f"data = {UNWRITTEN}  # read as this report describes them"]


def plain_list(values: Any) -> list[Any]:
    """Whole numbers without their decimal point, and None for what is open or unknown."""
    found = []
    for value in pd.Series(values).tolist():
        if isinstance(value, float):
            value = None if not np.isfinite(value) else int(value) if value % 1 == 0 else value
        found.append(value)
    return found
