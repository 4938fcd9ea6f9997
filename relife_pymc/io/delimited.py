"""The cells under the header of a text file."""

from __future__ import annotations

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from .table import within_limits

WHITE = " "
TRIAL_ROWS = 1000  # a longer file's columns may be parsed as numbers, if these rows show them so
_PLAIN = re.compile(r"(-?\d+(\.\d*)?([eE][-+]?\d+)?)?")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_AROUND_CELLS = list(b'\n,;|\t "')


def _read_csv(body: bytes, delimiter: str | None, **options: Any) -> pd.DataFrame:
    return pd.read_csv(
        io.BytesIO(body),
        sep=r"\s+" if delimiter == WHITE else delimiter or "\x1f",
        header=None,
        skip_blank_lines=False,
        skipinitialspace=True,
        **options,
    )


def text_cells(
    body: bytes, delimiter: str | None, width: int, rows: int | None = None
) -> pd.DataFrame:
    """Every cell as text, in at least `width` columns. The index counts lines from 1."""
    lines = rows or body.count(b"\n")
    while True:
        within_limits(lines, width)
        # A first line of the full width stops pandas from guessing one, or an index.
        first = (delimiter or "").join("x" * width).encode() + b"\n"
        try:
            cells = _read_csv(first + body, delimiter, dtype=object, na_filter=False, nrows=rows)
            return cells.iloc[1:]
        except pd.errors.ParserError as error:
            seen = re.search(r"saw (\d+)", str(error))
            if not seen:
                raise ValueError("the file has a quotation mark that is never closed") from None
            width = max(int(seen[1]), width + width // 2)


def typed_cells(body: bytes, delimiter: str | None, width: int) -> tuple[pd.DataFrame, bool] | None:
    """As `text_cells`, but much faster, with numbers where their text has only one reading.

    Also whether they show the point to be the decimal mark. None if the file is not regular.
    """
    trial = text_cells(body, delimiter, width, TRIAL_ROWS)
    if trial.shape[1] > width:
        return None
    plain = [j for j in trial if trial[j].any() and all(map(_PLAIN.fullmatch, trial[j]))]
    pointed = [j for j in plain if any("." in c and not _THOUSANDS.fullmatch(c) for c in trial[j])]
    # Otherwise 1.250 might be a thousand and a quarter.
    point_is_decimal = (delimiter == "," and b'"' not in body) or b"." not in body
    has_padding = plain != pointed and _has_padding(body)

    def is_faithful(j: int, column: pd.Series) -> bool:
        if column.dtype.kind not in "if":
            return False
        if column.dtype.kind == "f" and not (point_is_decimal or j in pointed):
            return False
        # Codes such as 007, and those too long for a float, must stay labels.
        return j in pointed or (column.abs().max() < 1e15 and not has_padding)

    while plain:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                cells = _read_csv(
                    body,
                    delimiter,
                    names=range(width),
                    dtype={j: object for j in range(width) if j not in plain},
                    keep_default_na=False,
                    na_values={j: [""] for j in plain},
                )
        except pd.errors.ParserError:
            return None
        faithful = [j for j in plain if is_faithful(j, cells[j])]
        if faithful == plain:
            return cells.set_axis(pd.RangeIndex(1, len(cells) + 1)), bool(pointed)
        plain = faithful
    return None


def _has_padding(body: bytes) -> bool:
    """Whether some cell starts with a 0 and another digit. NumPy finds it sooner than a pattern."""
    block = 2**18  # small enough to stay in the processor's cache
    for start in range(0, len(body), block):
        codes = np.frombuffer(body[start : start + block + 2], np.uint8)
        before, first, second = codes[:-2], codes[1:-1], codes[2:]
        in_a_number = (before >= ord(".")) & (before <= ord("9"))
        padded = (first == ord("0")) & (second >= ord("0")) & (second <= ord("9")) & ~in_a_number
        if np.isin(before[padded], _AROUND_CELLS).any():
            return True
    return bool(re.match(rb"0\d", body))
