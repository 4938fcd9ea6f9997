"""Numbers and dates from cells. What could be read in two ways is asked about."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._checks import listing
from .rows import refuse
from .table import Table

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "nat", "<na>", "\\n")
_NO_NUMBER = (*MISSING, "none", "*", "-", "--", "\u2013", "\u2014", ".", "?")
_INFINITE = "[-+]?(?:infinity|inf|\u221e)"
_SPACERS = " '\u2019\u00a0\u202f\u2009"
_DAY_AND_MONTH = r"^(\d\d?)[-./] ?(\d\d?)[-./] ?(\d{4}|\d\d)\b"
_YEAR_FIRST = r"\d{4}[-./]\d\d?[-./]\d\d?(?:\b|T)"
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NAMED_MONTH = rf"(?:\d\d?[-. ]+{_MONTH}[-., ]+(?:\d{{4}}|\d\d)|{_MONTH}\.? \d\d?,? \d{{4}})\b"


def _pattern(point: str, group: str) -> str:
    western = rf"[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|[1-9]\d{{0,2}}(?:[{_SPACERS}]\d{{3}})+"
    grouped = rf"{western}|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"  # or lakhs
    return rf"[-+]?(?:(?:{grouped}|\d+)(?:[{point}]\d*)?|[{point}]\d+)(?:e[-+]?\d+)?|{_INFINITE}"


_PATTERNS = {".": re.compile(_pattern(".", ",")), ",": re.compile(_pattern(",", "."))}


class _Column:
    """A column's distinct values, each of which is parsed once."""

    def __init__(self, cells: pd.Series) -> None:
        self.codes, distinct = pd.factorize(cells)  # -1 for a missing value
        values = np.asarray(distinct, object)
        self.native = np.full(len(values), np.nan)
        is_number = np.zeros(len(values), bool)
        if infer_dtype(values) != "string":
            is_number[:] = [isinstance(v, Real) and not isinstance(v, bool) for v in values]
            self.native[is_number] = values[is_number]
            values = np.array([str(v) for v in values], object)
        # The other values as text, indexed by their codes.
        text = pd.Series(values, dtype=object)[~is_number]
        self.plain = not re.search(r"[^0-9.\n]|\.\d*\.", "\n".join(text))
        if not self.plain:
            text = text.map(lambda cell: cell.lower().replace("\u2212", "-"))
        self.text = text[~text.isin(_NO_NUMBER)]

    def matching(self, mark: str) -> pd.Series:
        """Which of `text` are numbers with this decimal mark."""
        if self.plain and mark == ".":
            return pd.Series(True, self.text.index)
        return self.text.map(_PATTERNS[mark].fullmatch).notna()

    @cached_property
    def is_numeric(self) -> bool:
        return self.plain or all(
            _PATTERNS["."].fullmatch(c) or _PATTERNS[","].fullmatch(c) for c in self.text
        )

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that some cell cannot do without."""
        return {
            mark
            for mark, other in ((".", ","), (",", "."))
            if not (self.plain and mark == ",")
            and any(
                _PATTERNS[mark].fullmatch(c) and not _PATTERNS[other].fullmatch(c)
                for c in self.text
            )
        }


class Cells:
    """Reads the columns of one table, which share a decimal mark and an order of dates."""

    def __init__(self, table: Table, decimal: str | None, dayfirst: bool | None) -> None:
        if decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
        self.table, self.decimal, self.dayfirst = table, decimal, dayfirst
        self._columns: dict[str, _Column] = {}

    def _column(self, name: str) -> _Column:
        if name not in self._columns:
            self._columns[name] = _Column(self.table.cells[name])
        return self._columns[name]

    def _mark(self, name: str) -> str:
        column = self._column(name)
        marked = next(
            (code for code, cell in column.text.items() if "." in cell or "," in cell), None
        )
        if self.decimal or marked is None:
            return self.decimal or "."
        others = (self._column(other) for other in self.table.cells)
        marks = column.marks or set().union(*(c.marks for c in others if c.is_numeric))
        if not column.marks and self.table.delimiter == ";":
            marks -= {"."}  # among semicolons, another column's 2.1 may well be a version number
        elif not column.marks and marks == {"."} and self.table.delimiter != ",":
            self.table.notes.append(
                f"In {name!r} the point is the decimal mark, as in other columns."
            )
        if not marks and self.table.delimiter == ",":
            marks = {"."}  # locales with a decimal comma separate cells otherwise
        if len(marks) != 1 and column.is_numeric:
            doubt = (
                "the file mixes decimal marks"
                if marks
                else "that could be a decimal or a thousands mark"
            )
            self._refuse(name, [marked], f"and {doubt}; give decimal='.' or decimal=','")
        return max(marks, default=".")

    def _refuse(self, name: str, codes: Any, why: str) -> None:
        if len(codes):
            bad = np.isin(self._column(name).codes, codes)
            cell = str(self.table.cells[name].iloc[int(bad.argmax())])
            refuse(bad, self.table.where, f"{name!r} holds {cell!r}, {why}")

    def numbers(self, name: str) -> np.ndarray:
        """A column as floats, with NaN for an empty cell."""
        if self.table.cells[name].dtype.kind in "iuf":
            return self.table.cells[name].to_numpy(float, na_value=np.nan, copy=True)
        column, mark = self._column(name), self._mark(name)
        text = column.text
        self._refuse(name, text.index[~column.matching(mark)], "which is not a number")
        if not column.plain or mark == ",":
            plain = dict.fromkeys(".," + _SPACERS, "") | {mark: ".", "\u221e": "inf"}
            table = str.maketrans(plain)
            text = text.map(lambda cell: cell.translate(table))
            if len(changed := text.index[(text != column.text) & ~text.str.contains("inf")]):
                before, after = column.text[changed[0]], text[changed[0]]
                self.table.notes.append(f"In {name!r}, {before!r} is read as {after}.")
        values = column.native.copy()
        values[text.index] = text.to_numpy(float)
        return np.append(values, np.nan)[column.codes]

    def labels(self, name: str) -> pd.Series:
        """A column as it stands, with NaN for an empty cell."""
        cells = self.table.cells[name].reset_index(drop=True)
        if cells.dtype != object:
            return cells
        blank = [v for v in cells.unique() if isinstance(v, str) and v.lower() in MISSING]
        return cells.mask(cells.isin(blank)) if blank else cells

    def covariate(self, name: str) -> Any:
        """Numbers where every cell is one, else labels. A code such as 007 stays a label."""
        if self.table.cells[name].dtype != object:
            return self.labels(name)
        column = self._column(name)
        if not column.is_numeric or re.search(r"(?m)^(0\d+|\d{16,})$", "\n".join(column.text)):
            return self.labels(name).infer_objects()
        values = self.numbers(name)
        whole = (np.abs(values) < 2**53).all() and (values == np.floor(values)).all()
        return values.astype(np.int64) if whole else values

    def is_dates(self, name: str) -> bool:
        cells = self.table.cells[name]
        filled = (cell for cell in cells if not pd.isna(cell) and cell != "")
        head = () if cells.dtype.kind in "iufb" else islice(filled, 50)
        patterns = (_DAY_AND_MONTH, _YEAR_FIRST, _NAMED_MONTH)
        return any(re.match(pattern, str(cell), re.I) for cell in head for pattern in patterns)

    def dates(self, names: Sequence[str]) -> list[pd.Series]:
        """Columns as UTC timestamps, with NaT for an empty cell."""
        columns = {name: self._column(name) for name in names}
        dayfirst = self._day_first(pd.concat([column.text for column in columns.values()]))
        found = []
        for name, column in columns.items():
            stamps = pd.to_datetime(column.text.map(lambda c: _timestamp(c, dayfirst)), utc=True)
            bad = [*np.flatnonzero(~np.isnan(column.native)), *stamps.index[stamps.isna()]]
            self._refuse(name, bad, "which is not a date")
            never = stamps.index[(stamps.dt.year <= 1900) | (stamps.dt.year >= 2200)]
            self._refuse(name, never, "which looks like a placeholder; leave the cell empty")
            found.append(stamps.reindex(column.codes).reset_index(drop=True))
        return found

    def _day_first(self, text: pd.Series) -> bool:
        parts = text.str.extract(_DAY_AND_MONTH).dropna()
        if self.dayfirst is not None or parts.empty:
            return bool(self.dayfirst)
        first, second = parts[0].astype(int), parts[1].astype(int)
        day_first, month_first = (first > 12).any(), (second > 12).any()
        # With a two-digit year, the first number might be the year as well.
        if (day_first == month_first and (first != second).any()) or (
            parts[2].str.len() == 2
        ).any():
            sample = listing("/".join(row) for row in parts[first != second].head(2).to_numpy())
            raise ValueError(
                f"the order of day and month is not clear in {sample}; "
                "give dayfirst=True or dayfirst=False"
            )
        self.table.notes.append(
            f"Dates are read as {'day/month' if day_first else 'month/day'}/year."
        )
        return bool(day_first)


def _timestamp(cell: str, dayfirst: bool) -> Any:
    if match := re.match(_DAY_AND_MONTH, cell):
        day, month = (match[1], match[2]) if dayfirst else (match[2], match[1])
        year = int(match[3]) + (0 if len(match[3]) == 4 else 2000 if int(match[3]) < 69 else 1900)
        cell = f"{year}-{month:0>2}-{day:0>2}{cell[match.end() :]}"
    elif not re.match(rf"{_YEAR_FIRST}|{_NAMED_MONTH}|(19|20)\d{{6}}$", cell, re.I):
        return pd.NaT
    try:
        stamp = pd.Timestamp(cell.upper())
    except ValueError:
        return pd.NaT
    return stamp.tz_convert("UTC") if stamp.tz else stamp.tz_localize("UTC")
