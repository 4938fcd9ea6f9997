"""A table of cells under a header, and the limits on its size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np
import pandas as pd

MAX_ROWS = 20_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 200_000_000
DAY, YEAR = 86400, 31557600  # in seconds
BLANK = " \t\r\n\u00a0\u202f\u2009\u3000\u200b\ufeff"
Coded = tuple[np.ndarray, np.ndarray]  # each row's code, and the distinct values


@dataclass
class Table:
    """`cells` has text without stray space, or native values. Its index is the line number."""

    cells: pd.DataFrame
    notes: list[str]
    line_word: str = "line"
    delimiter: str | None = None
    shows_point: bool = False  # numbers that are already parsed had a decimal point
    units: dict[str, str] = field(default_factory=dict)  # from a row under the header
    titles: list[str] = field(default_factory=list)  # the lines above the header
    repeated: dict[str, str] = field(default_factory=dict)  # the name that each such column shares
    coded: dict[str, Coded] = field(default_factory=dict)  # columns that are factorised already
    # Only in workbooks. The dicts give the first such cell of a column, as B2.
    other_sheets: list[str] = field(default_factory=list)  # with numbers, if none was named
    day_zero: str = "1899-12-30"
    merged: dict[str, str] = field(default_factory=dict)
    uncomputed: dict[str, str] = field(default_factory=dict)

    def where(self, position: int) -> str:
        return f"{self.line_word} {self.cells.index[position]}"

    def title(self, name: str) -> str:
        """A column's name, with its unit if that stands in a row of its own."""
        return f"{name} ({self.units[name]})" if name in self.units else name


def uncomputed_message(cell: str) -> str:
    return (
        f"cell {cell} is a formula with no stored value; open the workbook in a spreadsheet "
        "program and save it"
    )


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


def _has_stray_space(cells: np.ndarray) -> bool:
    """One search of the whole column is far cheaper than a call for each cell."""
    try:
        text = "\0".join(cells.tolist())
    except TypeError:  # not all are text
        return True
    spaces = [space for space in BLANK if space in text]
    return text != text.strip(BLANK) or any(f"\0{s}" in text or f"{s}\0" in text for s in spaces)


def _stripped_cells(column: pd.Series) -> tuple[pd.Series, np.ndarray]:
    """A column without space around its text, and which of its cells hold anything."""
    if column.dtype != object and not isinstance(column.dtype, pd.StringDtype):
        return column, column.notna().to_numpy()
    cells = column.to_numpy(object)
    if not _has_stray_space(cells):
        return pd.Series(cells, column.index, dtype=object, copy=False), cells != ""
    cells = np.fromiter((v.strip(BLANK) if isinstance(v, str) else v for v in cells), object)
    filled = pd.notna(cells)
    filled[filled] = cells[filled] != ""
    return pd.Series(cells, column.index, dtype=object, copy=False), filled


def _coded(column: pd.Series) -> Coded | None:
    """Arrow's text is factorised far sooner than it is turned into Python's, cell by cell."""
    if getattr(column.dtype, "storage", None) != "pyarrow" or column.hasnans:
        return None
    codes, found = pd.factorize(column)
    values = found.to_numpy(object)
    return None if _has_stray_space(values) else (codes, values)


def stripped(column: pd.Series) -> pd.Series:
    """Text without space around it. Other values stay as they are."""
    return _stripped_cells(column)[0]


def as_integers(column: pd.Series) -> pd.Series:
    """Whole floats as integers, so that lot 3 is not called 3.0."""
    if column.dtype.kind != "f":
        return column
    values = column.to_numpy()
    if (values == np.floor(values)).all() and (np.abs(values) < 2**53).all():
        return column.astype(np.int64)
    return column


def column_name(header: Sequence[str], j: int) -> str:
    return header[j].strip(BLANK) or f"column {j + 1}"


def make_table(
    header: list[str],
    cells: pd.DataFrame,
    notes: list[str],
    line_word: str,
    units: Sequence[str] = (),
) -> Table:
    """Name the columns, and drop blank rows and blank unnamed columns."""
    coded: dict[str, Coded] = {}
    columns, repeated, any_filled = {}, {}, np.zeros(len(cells), bool)
    for j in range(cells.shape[1]):
        if found := _coded(cells.iloc[:, j]):
            column = pd.Series(found[1].take(found[0]), cells.index, dtype=object, copy=False)
            filled = (found[1] != "").take(found[0])
        else:
            column, filled = _stripped_cells(cells.iloc[:, j])
        name = header[j].strip(BLANK) if j < len(header) else ""
        if not name and not filled.any():
            continue
        if j >= len(header):
            raise ValueError(
                f"{line_word} {cells.index[filled.argmax()]} has more cells than the header "
                "has names; "
                "quote any value that holds the delimiter (as 1,234 does), or give delimiter="
            )
        name = column_name(header, j)
        if name in columns:
            numbered = (f"{name}.{k}" for k in count(1))
            repeated[name] = name
            own = next(other for other in numbered if other not in columns and other not in header)
            repeated[own], name = name, own
        columns[name] = column
        coded |= {name: found} if found else {}
        any_filled |= filled
    if not any_filled.any():
        raise ValueError("the table has no rows of data")
    last = len(cells) - int(any_filled[::-1].argmax())
    if gaps := np.count_nonzero(~any_filled[:last]):
        notes.append(f"Skipped {gaps} blank {line_word}(s).")
    frame = pd.DataFrame(columns, copy=False)
    table = Table(frame if any_filled.all() else frame[any_filled], notes, line_word)
    table.units = {name: unit for name, unit in zip(header, units, strict=False) if unit.strip("-")}
    table.repeated, table.coded = repeated, coded if any_filled.all() else {}
    return table
