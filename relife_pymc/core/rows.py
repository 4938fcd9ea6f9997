"""Name, refuse and number the rows of a table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

Where = Callable[[int], str]


def row_label(index: int) -> str:
    return f"row {index + 1}"


def shortened(cell: Any) -> Any:
    """A cell that is short enough for a message."""
    return cell[:57] + "..." if isinstance(cell, str) and len(cell) > 60 else cell


def refuse(bad: np.ndarray, where: Where, cause: str) -> None:
    """Raise for the first row flagged, if there is one."""
    if bad.any():
        others = int(bad.sum()) - 1
        more = f" (and {others} more)" if others else ""
        raise ValueError(f"{where(int(bad.argmax()))}{more}: {cause}")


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
