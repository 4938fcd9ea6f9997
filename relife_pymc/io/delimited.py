"""The cells under the header of a text file."""

from __future__ import annotations

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .table import within_limits

WHITE = " "
TRIAL_ROWS = 1000  # a longer file's columns may be parsed as numbers, if these rows show them so
_PLAIN = re.compile(r"(-?\d+(\.\d*)?([eE][-+]?\d+)?)?")
_ISO = re.compile(r"(\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?)?")
_WORD = re.compile(r"[^\W\deE]")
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


def typed_cells(
    body: bytes, delimiter: str | None, labels: list[bool], with_dates: bool
) -> tuple[pd.DataFrame, bool] | None:
    """As `text_cells`, but much faster, with numbers where their text has only one reading.

    Also whether they show the point to be the decimal mark. None if the file is not regular.
    `labels` says which columns may be labels, in which 2024.1 is not 2024.10. `with_dates` has ISO
    dates parsed too, where they cannot be wanted as labels.
    """
    width = len(labels)
    trial = text_cells(body, delimiter, width, TRIAL_ROWS)
    if trial.shape[1] > width:
        return None
    plain = [j for j in trial if trial[j].any() and all(map(_PLAIN.fullmatch, trial[j]))]
    plain = [j for j in plain if not (labels[j] and "." in "".join(trial[j]))]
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

    dated = [
        j for j in trial if with_dates and trial[j].any() and all(map(_ISO.fullmatch, trial[j]))
    ]
    # Left to itself, pandas reads text fastest. It would turn True into a flag, and 007 into 7.
    worded = [j for j in trial if j not in dated and any(map(_WORD.search, trial[j]))]
    while True:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of mixed types, which are read again as text
                cells = _read_csv(
                    body,
                    delimiter,
                    names=range(width),
                    dtype={j: object for j in range(width) if j not in plain + dated + worded},
                    parse_dates=dated,
                    keep_default_na=False,
                    na_values={j: [""] for j in plain + dated},
                )
        except pd.errors.ParserError:
            return None
        if not isinstance(cells.index, pd.RangeIndex):  # a longer row has shifted the columns
            return None
        faithful = [j for j in plain if is_faithful(j, cells[j])]
        parsed = [j for j in dated if cells[j].dtype.kind == "M"]
        texts = [j for j in worded if infer_dtype(cells[j], skipna=False) == "string"]
        if (faithful, parsed, texts) == (plain, dated, worded):
            return cells.set_axis(pd.RangeIndex(1, len(cells) + 1)), bool(pointed)
        plain, dated, worded = faithful, parsed, texts


def _has_padding(body: bytes) -> bool:
    """Whether some cell starts with a 0 and another digit. NumPy finds it sooner than a pattern."""
    block = 2**18  # small enough to stay in the processor's cache
    for start in range(0, len(body), block):
        codes = np.frombuffer(body[start : start + block + 3] + b"\n", np.uint8)[: block + 3]
        before, first, second, third = codes[:-3], codes[1:-2], codes[2:-1], codes[3:]
        in_a_number = (before - ord("-")) <= ord(":") - ord("-")  # or in a date; bytes wrap round
        padded = (first == ord("0")) & (second - ord("0") <= 9) & ~in_a_number & (third != ord(":"))
        if np.isin(before[padded], _AROUND_CELLS).any():
            return True
    return bool(re.match(rb"0\d", body))
