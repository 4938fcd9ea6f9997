"""Polars and Arrow data as plain pandas. Neither library is imported unless needed."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd


def _is_polars(value: Any, *classes: str) -> bool:
    return any(
        kind.__module__.startswith("polars.") and kind.__name__ in classes
        for kind in type(value).__mro__
    )


def _is_arrow(value: Any) -> bool:
    return (type(value).__module__, type(value).__name__) == ("pyarrow.lib", "Table")


def is_frame(value: Any) -> bool:
    is_other = _is_polars(value, "DataFrame", "LazyFrame") or _is_arrow(value)
    return isinstance(value, pd.DataFrame) or is_other


def as_pandas(frame: Any) -> pd.DataFrame:
    """A pandas, Polars or Arrow frame, with plain columns and its rows numbered from 0."""
    if _is_arrow(frame):
        frame = from_arrow(frame)
    if _is_polars(frame, "LazyFrame"):
        frame = frame.collect()
    if isinstance(frame, pd.DataFrame):
        columns = [frame.iloc[:, j] for j in range(frame.shape[1])]
    else:
        columns = frame.get_columns()
    plain = pd.DataFrame(dict(enumerate(map(plain_column, columns))), pd.RangeIndex(len(frame)))
    return plain.set_axis([str(name) for name in frame.columns], axis=1)


def index_names(source: Any) -> list[Any]:
    """The named levels of a pandas frame's index that are not among its columns too."""
    if not isinstance(source, pd.DataFrame):
        return []
    return [name for name in source.index.names if name is not None and name not in source.columns]


def plain_column(values: Any) -> pd.Series:
    """A column numbered from 0, without the Arrow and Decimal types that pass for categories."""
    column = _from_polars(values) if _is_polars(values, "Series") else pd.Series(values)
    if isinstance(column.dtype, pd.ArrowDtype):
        import pyarrow

        column = pyarrow.array(column).to_pandas()
    if column.dtype == object and isinstance(_first_value(column), Decimal):
        column = column.map(lambda value: float(value) if isinstance(value, Decimal) else value)
    if column.dtype.kind == "O" and isinstance(_first_value(column), Enum):
        column = column.map(plain_level)
    return column.reset_index(drop=True)


def plain_level(value: Any) -> Any:
    """A member of an Enum as its name; or as its value, if it is text itself."""
    if not isinstance(value, Enum):
        return value
    return value.value if isinstance(value, str) else value.name


def _first_value(column: pd.Series) -> Any:
    return next((value for value in column if value is not None and value is not np.nan), None)


def _from_polars(values: Any) -> pd.Series:
    """Polars's own `to_pandas` would need pyarrow."""
    kind = values.dtype.base_type().__name__
    if values.dtype.is_integer() or values.dtype.is_float():
        return pd.Series(values.to_numpy())
    if kind == "Enum":
        return pd.Series(pd.Categorical(values.to_list(), values.dtype.categories.to_list()))
    return pd.Series(values.to_list(), dtype="category" if kind == "Categorical" else None)


def from_arrow(table: Any) -> pd.DataFrame:
    frame = table.to_pandas()
    # A named index is a column of the table like any other.
    return frame.reset_index() if any(frame.index.names) else frame


def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One below the other. A column that is a category in any of them stays one."""
    table = pd.concat(frames, ignore_index=True)
    for name in table:
        own = [frame[name] for frame in frames if name in frame]
        if declared := [x.cat.categories for x in own if isinstance(x.dtype, pd.CategoricalDtype)]:
            levels = [
                level for each in (*declared, table[name].dropna().unique()) for level in each
            ]
            table[name] = pd.Categorical(table[name], list(dict.fromkeys(levels)))
    return table
