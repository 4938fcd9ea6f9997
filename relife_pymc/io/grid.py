"""A file or a frame as plain rows of cells, for a table whose header is itself data."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from ..core.frames import as_pandas, is_frame
from . import header
from .delimited import WHITE
from .source import read_parquet, source_bytes
from .table import BLANK, uncomputed_message, within_limits
from .text import as_utf8, numbered_lines, split_line
from .workbook import load_sheet

Grid = list[list[Any]]


def read_grid(
    source: Any, encoding: str | None, delimiter: str | None, sheet: str | int | None
) -> Grid:
    """Rows of equal length that are not blank. An empty cell is None."""
    if is_frame(source):
        rows = _from_frame(source)
    elif (raw := source_bytes(source)).startswith(b"PAR1"):
        rows = _from_frame(read_parquet(raw))
    elif raw.startswith(b"PK\x03\x04"):
        page = load_sheet(raw, lambda cell: header.UNKNOWN, sheet)
        if page.uncomputed:
            raise ValueError(uncomputed_message(page.uncomputed[0]))
        rows = list(page.rows.values())
    else:
        rows = _from_text(as_utf8(raw, encoding)[0], delimiter)
    width = max(map(len, rows), default=0)
    within_limits(len(rows), width)
    cleaned = ([*map(_cleaned, row), *[None] * (width - len(row))] for row in rows)
    return [row for row in cleaned if any(cell is not None for cell in row)]


def _cleaned(cell: Any) -> Any:
    if isinstance(cell, str):
        cell = cell.strip(BLANK)
        return None if re.fullmatch(r"|Unnamed: \d+", cell) else cell
    return None if pd.isna(cell) else cell


def _from_frame(frame: Any) -> Grid:
    plain = as_pandas(frame)
    within_limits(*plain.shape)
    # pandas numbers a name that comes twice, as in Jan and Jan.1.
    names = [re.sub(r"(?<=[^\W\d])\.\d$", "", name) for name in plain.columns]
    rows = [names, *plain.astype(object).to_numpy().tolist()]
    index = getattr(frame, "index", None)
    if index is None or (index.name is None and index.dtype.kind in "iu"):
        return rows
    return [[label, *row] for label, row in zip([index.name, *index], rows, strict=True)]


def _from_text(text: bytes, delimiter: str | None) -> Grid:
    within_limits(text.count(b"\n"), 1)
    lines = [line for _, line in numbered_lines(text) if line.strip(BLANK)]
    delimiter = {"tab": "\t", "\\t": "\t", "space": WHITE}.get(delimiter or "", delimiter)
    if delimiter is None:
        usual = (d for d in "\t;|," if 2 * sum(d in line for line in lines) > len(lines))
        delimiter = next(usual, None)
    if delimiter is None or delimiter == WHITE or len(delimiter) != 1:
        raise ValueError(
            "a chart needs a delimiter that shows its empty cells; save it as CSV or xlsx, or "
            "give delimiter= one character"
        )
    within_limits(len(lines), len(split_line(max(lines, key=len, default=""), delimiter)))
    return [split_line(line, delimiter) for line in lines]
