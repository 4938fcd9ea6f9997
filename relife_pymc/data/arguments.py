"""Check the columns that are given to LifeData. Rows are matched by position."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._checks import listing
from .rows import refuse, row_label


def mode_label(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).strip()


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
    column = pd.Series(sized(name, values, n))
    if column.dtype.kind in "mM":
        raise ValueError(
            f"{name} holds dates or durations; divide by a unit such as pd.Timedelta(hours=1), "
            "or use read_life_data with installed="
        )
    parsed = pd.to_numeric(column, errors="coerce")
    if column.dtype.kind not in "iufb":
        bad = (parsed.isna() & column.notna()).to_numpy()
        refuse(bad, row_label, f"{name} holds {listing(column[bad][:1])}, which is not a number")
    return parsed.to_numpy(dtype=float, na_value=np.nan, copy=True)


def covariate_frame(covariates: Any, n: int) -> pd.DataFrame:
    if covariates is None:
        return pd.DataFrame(index=pd.RangeIndex(n))
    if not isinstance(covariates, pd.DataFrame | pd.Series | Mapping):
        raise ValueError(
            "covariates must be a DataFrame or a dict of columns, so that they have names"
        )
    frame = pd.DataFrame(covariates).reset_index(drop=True).rename(columns=str).copy()
    if len(frame) != n and len(frame.columns):
        raise ValueError(f"covariates has {len(frame)} rows, but the data have {n}")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()]
        raise ValueError(f"covariates has two columns called {listing(twice)}; rename one")
    return frame.reindex(pd.RangeIndex(n))
