"""Check the columns that are given to a data set. Rows are matched by position."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .checks import listing
from .dataset import BadCell
from .frames import as_pandas, is_frame, plain_column
from .rows import Where, refuse, row_label, shortened

_NUMBER = re.compile(r"\s*[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?\s*")


def mode_label(value: Any) -> str:
    """A gap turns whole numbers into floats, which must not change their labels."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()


def same_order(*columns: Any) -> None:
    """Rows are matched by position, which is not what a shuffled pandas index would mean."""
    indexes = [c.index for c in columns if isinstance(c, pd.Series | pd.DataFrame)]
    for index in indexes[1:]:
        if (
            not index.equals(indexes[0])
            and len(index) == len(indexes[0])
            and index.isin(indexes[0]).all()
        ):
            raise ValueError(
                "the pandas columns list the same rows in different orders; align them"
            )


def sized(name: str, values: Any, n: int | None) -> Any:
    if np.ndim(values) == 0:
        return np.full(n or 1, values)
    if np.ndim(values) != 1 or len(values) != (n or len(values)):
        wanted = "be one column" if n is None else f"have one value for each of the {n} rows"
        raise ValueError(f"{name} must {wanted}, but has shape {np.shape(values)}")
    return values


def float_column(name: str, values: Any, n: int | None = None) -> np.ndarray:
    column = plain_column(sized(name, values, n))
    if column.dtype.kind in "mM":
        raise ValueError(
            f"{name} holds dates or durations; divide by a unit such as pd.Timedelta(hours=1), "
            "or use read_life_data with installed="
        )
    parsed = pd.to_numeric(column, errors="coerce")
    if column.dtype.kind not in "iufb":
        bad = (parsed.isna() & column.notna()).to_numpy()
        refuse(
            bad,
            row_label,
            f"{name} holds {listing(map(shortened, column[bad][:1]))}, which is not a number",
        )
    return parsed.to_numpy(dtype=float, na_value=np.nan, copy=True)


def unit_counts(values: Any, n: int, where: Where) -> np.ndarray:
    count = float_column("count", values, n)
    whole = (count >= 0) & np.isfinite(count) & (count == np.floor(count))
    refuse(~whole, where, "count must be a whole number of units, 0 or more")
    if not count.any():
        raise ValueError("every count is 0, so the data hold no units")
    return count


def covariate_frame(covariates: Any, n: int) -> pd.DataFrame:
    if covariates is None:
        return pd.DataFrame(index=pd.RangeIndex(n))
    if isinstance(covariates, Mapping):
        covariates = _by_position(covariates, n)
    elif isinstance(covariates, pd.Series):
        covariates = covariates.to_frame()
    elif not is_frame(covariates):
        raise ValueError(
            "covariates must be a DataFrame or a dict of columns, so that they have names"
        )
    frame = as_pandas(covariates)
    if len(frame) != n and len(frame.columns):
        raise ValueError(f"covariates has {len(frame)} rows, but the data have {n}")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()]
        raise ValueError(f"covariates has two columns called {listing(twice)}; rename one")
    return frame.reindex(pd.RangeIndex(n))


def _by_position(columns: Mapping[Any, Any], n: int) -> pd.DataFrame:
    """Given the dict as it is, pandas would reorder its Series by their indexes."""
    series = [column for column in columns.values() if isinstance(column, pd.Series)]
    same_order(
        *(column for column in series if not column.index.equals(pd.RangeIndex(len(column))))
    )
    plain = {
        name: values if np.isscalar(values) or values is None else plain_column(values)
        for name, values in columns.items()
    }
    lengths = {name: len(values) for name, values in plain.items() if isinstance(values, pd.Series)}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"the covariates differ in length: {lengths}")
    return pd.DataFrame(plain, None if lengths else pd.RangeIndex(n))


def text_among_numbers(covariates: pd.DataFrame, where: Where) -> dict[str, BadCell]:
    """For each column of text that is mostly numbers, what makes it a category."""
    found = {}
    for name, column in covariates.items():
        if column.dtype != object and not isinstance(column.dtype, pd.StringDtype):
            continue
        head = column.head(200).dropna()
        if 2 * sum(map(_is_number, head)) <= len(head):
            continue
        stray = column.isin([cell for cell in column.dropna().unique() if not _is_number(cell)])
        if stray.any():
            first = int(stray.argmax())
            found[name] = BadCell(
                f"{where(first)}: {name!r} holds {shortened(column.iloc[first])!r} among numbers",
                ", so it is a category, with a term for each value; for a slope, correct the cell",
            )
        elif any(isinstance(cell, str) and "." in cell for cell in head):
            found[name] = BadCell(
                f"{name!r} holds numbers as text",
                ", so it is a category, with a term for each value; for a slope, convert it with "
                "pd.to_numeric",
            )
    return found


def _is_number(cell: Any) -> bool:
    return bool(_NUMBER.fullmatch(str(cell)[:50]))
