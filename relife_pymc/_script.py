"""Arguments as Python source, so that a report can say how its fit was made."""

from __future__ import annotations

import datetime
import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from .core.frames import plain_level
from .core.profile import Profile
from .families import Family
from .families.registry import describe
from .model.priors import Prior
from .model.priors.given import Between, named_prior
from .model.priors.named import FORMS

UNWRITTEN = "..."  # stands for a value that has no short source


def as_source(value: Any) -> str:
    """An expression for the value, in which `rl`, `pd` and `pm` are imported."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float) and not np.isfinite(value):
        return f'float("{value}")'
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_source(k)}: {as_source(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_source, value)) + "]"
    if type(value).__module__.startswith(("pandas", "datetime")):
        return _pandas_source(value)
    if isinstance(value, Enum):
        return as_source(plain_level(value))
    if isinstance(value, Between):
        return f"rl.between({as_source([value.low, value.high, value.prob])[1:-1]})"
    if isinstance(value, type):
        return _family_source(describe(value)) if issubclass(value, Family) else UNWRITTEN
    if isinstance(value, Profile) and not value.known_from:
        return f"rl.Profile({as_source(value.until)}, {as_source(value.values)})"
    if hasattr(value, "owner"):
        with suppress(ValueError, AttributeError):
            value = named_prior(value)
    return _prior_source(value) if type(value) is Prior else UNWRITTEN


def column_values(column: pd.Series) -> Any:
    """What `as_source` needs to write a column. A category of numbers must stay a category."""
    return column.array if isinstance(column.dtype, pd.CategoricalDtype) else column.tolist()


def _pandas_source(value: Any) -> str:
    if isinstance(value, pd.Categorical):
        cells, levels = as_source(value.tolist()), as_source(value.categories.tolist())
        return f"pd.Categorical({cells}, categories={levels})"
    if isinstance(value, pd.DataFrame):
        return f"pd.DataFrame({as_source({k: column_values(x) for k, x in value.items()})})"
    if isinstance(value, pd.Series):
        return as_source(value.to_dict())
    if isinstance(value, pd.Interval):
        return f"pd.Interval({as_source([value.left, value.right, value.closed])[1:-1]})"
    if isinstance(value, pd.Period):
        return f"pd.Period({str(value)!r}, {value.freqstr!r})"
    if isinstance(value, datetime.timedelta):
        return f"pd.Timedelta({pd.Timedelta(value).isoformat()!r})"
    if isinstance(value, datetime.datetime):
        return f"pd.Timestamp({value.isoformat()!r})"
    if isinstance(value, datetime.date):
        return f"pd.Timestamp({value.isoformat()!r}).date()"
    return UNWRITTEN


def _family_source(record: Any) -> str:
    """From the form in which a family is saved."""
    if isinstance(record, str):
        return repr(record)
    kind, inside = next(iter(record.items()))
    if kind == "user":
        return UNWRITTEN
    if kind == "extended":  # the kind of data will add its parameters again
        return _family_source(inside)
    if kind == "modes" and record["named"]:
        modes = (f"{mode!r}: {_family_source(member)}" for mode, member in inside)
        return f"rl.competing_risks({{{', '.join(modes)}}})"
    if kind == "modes":
        return f"rl.competing_risks({', '.join(_family_source(each) for _, each in inside)})"
    if kind == "mixture":
        return f"rl.mixture({', '.join(map(_family_source, inside))})"
    repair = f", {record['repair']!r}" if kind == "repaired" else ""
    return f"rl.{kind}({_family_source(inside)}{repair})"


def _prior_source(prior: Prior) -> str:
    given = zip(FORMS[prior.name].keywords, prior.params, strict=True)
    whole = f"pm.{prior.name}.dist({', '.join(f'{key}={as_source(x)}' for key, x in given)})"
    if prior.is_native:
        return whole
    ends = [as_source(x) if np.isfinite(x).any() else "None" for x in (prior.lower, prior.upper)]
    return f"pm.Truncated.dist({whole}, {ends[0]}, {ends[1]})"


def arguments_as_source(function: Callable[..., Any], given: Mapping[str, Any]) -> dict[str, str]:
    """Those of `given` that differ from the function's defaults."""
    parameters = inspect.signature(function).parameters
    defaults = {name: as_source(p.default) for name, p in parameters.items()}
    written = {name: as_source(value) for name, value in given.items()}
    return {
        name: text
        for name, text in written.items()
        if text != defaults.get(name) or text == UNWRITTEN
    }


def known_seed(seed: Any) -> Any:
    """A random seed in place of none, so that any result can be made again."""
    return int(np.random.default_rng().integers(10**9)) if seed is None else seed
