"""Dataset as JSON and arrays, from which dates, intervals and columns come back as they were."""

from __future__ import annotations

import base64
import datetime
import decimal
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.checks import warn
from ..core.profile import Profile

_TAG = "$type"


def _timestamp(text: str, zone: str | None) -> pd.Timestamp:
    try:
        return pd.Timestamp(text).tz_convert(zone) if zone else pd.Timestamp(text)
    except (LookupError, ValueError):  # a zone with no name here; the text has its offset
        return pd.Timestamp(text)


# name: (class, its parts, how to make it from them)
_TYPES: dict[str, tuple[type, Callable[[Any], list], Callable[..., Any]]] = {
    "tuple": (tuple, list, lambda *items: items),
    "bytes": (bytes, lambda x: [base64.b64encode(x).decode()], base64.b64decode),
    "decimal": (decimal.Decimal, lambda x: [str(x)], decimal.Decimal),
    "timestamp": (
        datetime.datetime,
        lambda x: [x.isoformat(), x.tzinfo and str(x.tzinfo)],
        _timestamp,
    ),
    "date": (datetime.date, lambda x: [x.isoformat()], datetime.date.fromisoformat),
    "time": (datetime.time, lambda x: [x.isoformat()], datetime.time.fromisoformat),
    "duration": (datetime.timedelta, lambda x: [pd.Timedelta(x).isoformat()], pd.Timedelta),
    "period": (pd.Period, lambda x: [str(x), x.freqstr], pd.Period),
    "profile": (Profile, Profile.parts, Profile.from_parts),
    "interval": (pd.Interval, lambda x: [x.left, x.right, x.closed], pd.Interval),
}


def encode(value: Any, arrays: dict[str, Any]) -> Any:
    """JSON for `value`. Its arrays go to `arrays`, as variables of a Dataset."""
    if isinstance(value, np.generic):
        value = pd.Series([value]).tolist()[0]  # unlike item(), this keeps a date a date
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [encode(item, arrays) for item in value]
    if isinstance(value, dict):
        pairs = {key: encode(item, arrays) for key, item in value.items()}
        return _tagged("dict", [list(pair) for pair in pairs.items()]) if _TAG in pairs else pairs
    if isinstance(value, np.ndarray):
        name = f"array_{len(arrays)}"
        arrays[name] = ([f"{name}_{axis}" for axis in range(value.ndim)], value)
        return _tagged("array", [name])
    if isinstance(value, pd.Series):
        return _tagged("column", encode(_column_parts(value), arrays))
    for name, (kind, parts, _) in _TYPES.items():
        if isinstance(value, kind):
            return _tagged(name, encode(parts(value), arrays))
    if isinstance(value, Real):  # such as a Fraction, which a formula takes as a float
        return float(value)
    warn(f"a covariate holds values of the class {type(value).__name__}, which are saved as text")
    return str(value)


def _tagged(name: str, parts: list) -> dict[str, Any]:
    return {_TAG: name, "parts": parts}


def decode(value: Any, arrays: xr.Dataset) -> Any:
    if isinstance(value, list):
        return [decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if _TAG not in value:
        return {key: decode(item, arrays) for key, item in value.items()}
    name, parts = value[_TAG], decode(value["parts"], arrays)
    if name == "dict":
        return dict(parts)
    if name == "array":
        return arrays[parts[0]].values
    if name == "column":
        return column_from(*parts)
    return _TYPES[name][2](*parts)


def _column_parts(column: pd.Series) -> list:
    """Its numbers; or its codes, levels and type, as `column_from` takes them."""
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        return [column.to_numpy()]
    if isinstance(dtype, pd.CategoricalDtype):
        levels = pd.Series(dtype.categories)
        return [column.cat.codes.to_numpy(np.int32), levels, "category", bool(dtype.ordered)]
    if isinstance(dtype, pd.ArrowDtype):
        import pyarrow

        # Few Arrow types can be rebuilt from their names.
        name: Any = pyarrow.schema([("column", dtype.pyarrow_dtype)]).serialize().to_pybytes()
    else:
        name = str(dtype)
    try:
        codes, levels = pd.factorize(column.astype(object))
    except TypeError:  # cells that hold lists
        codes, levels = np.where(column.isna(), -1, np.arange(len(column))), column.dropna()
        codes[codes >= 0] = np.arange(len(levels))
    levels = levels.tolist()
    if name == "object" and (codes < 0).any() and isinstance(column[codes < 0].iloc[0], float):
        codes, levels = np.where(codes < 0, len(levels), codes), [*levels, np.nan]  # not None
    return [codes.astype(np.int32), levels, name]


def column_from(
    values: np.ndarray, levels: Any = None, dtype: Any = None, ordered: bool = False
) -> pd.Series:
    """`values` are numbers, or codes into `levels` with -1 for a missing value."""
    if levels is None:
        return pd.Series(values)
    if dtype == "category":
        return pd.Series(pd.Categorical.from_codes(values, levels, ordered))
    cells = pd.Series([*levels, None], dtype=object).take(values).reset_index(drop=True)
    if isinstance(dtype, bytes):
        import pyarrow

        kind = pyarrow.ipc.read_schema(pyarrow.py_buffer(dtype)).types[0]
        plain = kind.value_type if pyarrow.types.is_dictionary(kind) else kind
        array = pyarrow.array(cells.tolist(), plain)
        array = array if plain is kind else array.dictionary_encode().cast(kind)
        return pd.Series(pd.arrays.ArrowExtensionArray(array))
    if dtype not in ("object", "str"):  # text is one or the other, by pandas version
        try:
            return cells.astype(dtype)
        except (TypeError, ValueError, NotImplementedError):
            pass  # a type that its name does not rebuild; the values are all there
    return cells.infer_objects()
