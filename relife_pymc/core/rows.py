"""Name, refuse and number the rows of a table."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

Where = Callable[[int], str]
DesignMatrices = Mapping[
    str, np.ndarray
]  # what a model needs of some rows, which are the last axis

# Rows of a new group share one effect, unless one of these matrices gives each a seed for its own.
UNIT_SEEDS, SHIPMENT_SEEDS = "unit seeds", "shipment seeds"


def row_label(index: int) -> str:
    return f"row {index + 1}"


def shortened(cell: Any) -> Any:
    """A cell that is short enough for a message."""
    return cell[:57] + "..." if isinstance(cell, str) and len(cell) > 60 else cell


def refuse(bad: np.ndarray, where: Where, cause: str, covariate: str | None = None) -> None:
    """Raise for the first row flagged, if there is one. The fault may be a `covariate`'s."""
    if bad.any():
        others = int(bad.sum()) - 1
        more = f" (and {others} more)" if others else ""
        message = f"{where(int(bad.argmax()))}{more}: {cause}"
        raise ValueError(message) if covariate is None else CovariateError(message, covariate)


def row_codes(keys: Sequence[Any]) -> tuple[np.ndarray, int]:
    """Number the distinct rows of some columns, in order of first appearance."""
    codes, size = np.zeros(0, np.intp), 0
    for key in keys:
        more, found = pd.factorize(key, use_na_sentinel=False)
        if size:
            more, found = pd.factorize(codes * len(found) + more)
        codes, size = more, len(found)
        if size == len(codes):
            break
    return codes, size


class CovariateError(ValueError):
    """A covariate cannot be used as it is. `column` names it."""

    def __init__(self, message: str, column: str = "") -> None:
        super().__init__(message)
        self.column = column


def take_rows(matrices: DesignMatrices, rows: Any) -> DesignMatrices:
    return {name: np.take(value, rows, axis=-1) for name, value in matrices.items()}


def order_by(codes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The order of rows by their codes, from 0, and within a code by their values.

    It equals NumPy's lexsort, but sorts small codes by radix, and values in order hardly at all.
    """
    order = np.argsort(values, kind="stable")
    for shift in range(0, max(int(codes.max(initial=0)).bit_length(), 1), 16):
        order = order[np.argsort((codes >> shift).astype(np.uint16)[order], kind="stable")]
    return order
