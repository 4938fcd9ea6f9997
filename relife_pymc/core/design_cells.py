"""The cells of a test plan, found from the covariates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .rows import row_codes

_LEAST_IN_CELL = 3  # units, on average


def covariate_cells(frame: pd.DataFrame, columns: Sequence[str], units: float) -> np.ndarray:
    """Cells by the coarsest covariates first, for as long as they keep enough units."""
    cell = np.zeros(len(frame), np.intp)
    most = min(units / _LEAST_IN_CELL, 1000)
    # Many covariates are no test plan, and the first few already fill the cells.
    for name in sorted(columns, key=lambda name: frame[name][:2000].nunique())[:6]:
        column = frame[name]
        options = [column] if column[:2000].nunique() <= most else []
        if column.dtype.kind in "iuf":
            options.append(_bins(column, int(units)))
        for option in options:
            finer, size = row_codes([cell, option])
            if size <= most:
                cell = finer
                break
    return cell


def _bins(column: pd.Series, units: int) -> np.ndarray:
    """A measured covariate, cut at its wide gaps; if it has none, into equal parts."""
    x = column.to_numpy(float)
    values = np.unique(x)
    cuts = values[1:][np.diff(values) > np.ptp(values) * max(0.05, 10 / len(values))]
    if not len(cuts):
        cuts = np.quantile(x, np.linspace(0, 1, min(units // 30, 10) + 1)[1:-1])
    return np.searchsorted(cuts, x, "right")
