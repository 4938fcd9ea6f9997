"""A table of cells under a header, and the limits on its size."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._checks import listing

MAX_ROWS = 20_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 200_000_000
HEAD = 200  # non-blank lines in which to look for the header
BLANK = " \t\r\n\u00a0\u202f\u2009\u3000\u200b\ufeff"

# For a header cell: 2 if it names a time, 1 if it names any other column that we know, else 0.
Recognise = Callable[[str], int]


@dataclass
class Table:
    """`cells` has text without stray space, or native values. Its index is the line number."""

    cells: pd.DataFrame
    notes: list[str]
    line_word: str = "line"
    delimiter: str | None = None

    def where(self, position: int) -> str:
        return f"{self.line_word} {self.cells.index[position]}"


def within_limits(rows: int, columns: int) -> None:
    for what, n, limit in (
        ("rows", rows, MAX_ROWS),
        ("columns", columns, MAX_COLUMNS),
        ("cells", rows * columns, MAX_CELLS),
    ):
        if n > limit:
            raise ValueError(
                f"the table exceeds the limit of {limit:,} {what}; drop unused columns, "
                "or merge equal rows into counts"
            )


def looks_like_data(cell: str) -> bool:
    return bool(re.match(r"[-+\u2212]?[.,]?\d|\w{3,9}\.? \d\d?,? \d{4}", cell))


def find_header(rows: Sequence[list[str]], recognise: Recognise) -> tuple[int, int] | None:
    """The header's position and its count of known names: the last such row above the data."""
    found, times = None, []
    for i, row in enumerate(rows):
        if found and any(looks_like_data(cell) for j, cell in enumerate(row) if j in times):
            return found
        scores = [recognise(cell) if cell else 0 for cell in row]
        if 2 in scores and not row[0].startswith(("# ", "//")):
            found = (i, int(np.count_nonzero(scores)))
            # Stray tabs may shift a cell, so its place among the filled cells counts too.
            times = [j for j, score in enumerate(scores) if score == 2]
            times += [sum(map(bool, row[:j])) for j in times]
    return found


def stripped(column: pd.Series) -> pd.Series:
    """Text without space around it. Other values stay as they are."""
    if column.dtype != object and not isinstance(column.dtype, pd.StringDtype):
        return column
    cells = column.to_numpy(object)
    # One search of the whole column is far cheaper than a call for each cell.
    if infer_dtype(cells, skipna=False) != "string" or re.search(f"[{BLANK}]", "".join(cells)):
        cells = np.fromiter((v.strip(BLANK) if isinstance(v, str) else v for v in cells), object)
    return pd.Series(cells, column.index, dtype=object)


def title_note(lines: Sequence[str]) -> list[str]:
    shown = [line.strip(BLANK + ",;")[:40] for line in lines]
    return [f"Skipped above the header: {listing(shown, 3)}"] if shown else []


def make_table(header: list[str], cells: pd.DataFrame, notes: list[str], line_word: str) -> Table:
    """Name the columns, and drop blank rows and blank unnamed columns."""
    columns, any_filled = {}, np.zeros(len(cells), bool)
    for j in range(cells.shape[1]):
        column = stripped(cells.iloc[:, j])
        filled = column.notna().to_numpy(copy=True)
        if column.dtype == object:
            filled[filled] = column.to_numpy()[filled] != ""
        name = header[j].strip(BLANK) if j < len(header) else ""
        if not name and not filled.any():
            continue
        if j >= len(header):
            raise ValueError(
                f"{line_word} {cells.index[filled.argmax()]} has more cells than the header "
                "has names; "
                "quote any value that holds the delimiter (as 1,234 does), or give delimiter="
            )
        name = name or f"column {j + 1}"
        if name in columns:
            raise ValueError(f"two columns are called {name!r}; rename one")
        columns[name] = column
        any_filled |= filled
    if not any_filled.any():
        raise ValueError("the table has no rows of data")
    if gaps := np.count_nonzero(~any_filled[: np.flatnonzero(any_filled)[-1]]):
        notes.append(f"Skipped {gaps} blank {line_word}(s).")
    return Table(pd.DataFrame(columns)[any_filled], notes, line_word)
