"""Numbers and dates from cells. What could be read in two ways is asked about."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._checks import listing
from .lifedata import refuse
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


_PATTERNS = {".": f"(?:{_pattern('.', ',')})", ",": f"(?:{_pattern(',', '.')})"}


class Cells:
    """Reads the columns of one table, which share a decimal mark and an order of dates."""

    def __init__(self, table: Table, decimal: str | None, dayfirst: bool | None) -> None:
        if decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
        self.table, self.decimal, self.dayfirst = table, decimal, dayfirst
        self._parts = cache(self._split)
        self._valid = cache(self._match)

    def _split(self, name: str) -> tuple[np.ndarray, pd.Series]:
        """Native numbers (NaN elsewhere), and the other cells as text, indexed by position."""
        column = self.table.cells[name].reset_index(drop=True)
        native = np.full(len(column), np.nan)
        if column.dtype.kind in "iuf":
            return column.to_numpy(float, na_value=np.nan, copy=True), pd.Series([], dtype=str)
        if not isinstance(column.dtype, pd.StringDtype):
            column = column.astype(object)
            is_number = np.array([isinstance(v, Real) and not isinstance(v, bool) for v in column])
            native[is_number] = column[is_number]
            column = column[~is_number]
        text = column.dropna().astype(str).str.lower().str.replace("\u2212", "-")
        return native, text[~text.isin(_NO_NUMBER)]

    def _match(self, name: str, mark: str) -> pd.Series:
        return self._parts(name)[1].str.fullmatch(_PATTERNS[mark]).astype(bool)

    def is_numeric(self, name: str) -> bool:
        return bool(
            self._valid(name, ".").all() or (self._valid(name, ".") | self._valid(name, ",")).all()
        )

    def _marks(self, name: str) -> set[str]:
        """The decimal marks that some cell of a column cannot do without."""
        point, comma = self._valid(name, "."), self._valid(name, ",")
        return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}

    def _mark(self, name: str) -> str:
        text = self._parts(name)[1]
        marked = text.str.contains("[.,]").astype(bool)
        if self.decimal or not marked.any():
            return self.decimal or "."
        marks = self._marks(name)
        if not marks:
            others = (self._marks(other) for other in self.table.cells if self.is_numeric(other))
            marks = set().union(*others)
        if not marks and self.table.delimiter == ",":
            marks = {"."}  # locales with a decimal comma separate cells otherwise
        if len(marks) != 1 and (self._valid(name, ".") | self._valid(name, ",")).all():
            first = int(marked.idxmax())
            problem = (
                "the file mixes decimal marks"
                if marks
                else "that could be a decimal or a thousands mark"
            )
            raise ValueError(
                f"{self.table.where(first)}: {name!r} holds {text[first]!r}, and {problem}; give decimal='.' or decimal=','"
            )
        return max(marks, default=".")

    def numbers(self, name: str) -> np.ndarray:
        """A column as floats, with NaN for an empty cell."""
        native, text = self._parts(name)
        if not len(text):
            return native
        mark = self._mark(name)
        self._refuse(name, ~self._valid(name, mark), "a number")
        group = "," if mark == "." else "."
        clean = text.str.replace(f"[{group}{_SPACERS}]", "", regex=True)
        grouped = clean != text
        if mark == "," or grouped.any():
            changed = grouped if grouped.any() else text.str.contains(",").astype(bool)
            if changed.any():
                first = changed.idxmax()
                self.table.notes.append(
                    f"In {name!r}, {text[first]!r} is read as {clean[first].replace(',', '.')}."
                )
        values = native.copy()
        values[text.index] = clean.str.replace(",", ".").str.replace("\u221e", "inf").astype(float)
        return values

    def _refuse(self, name: str, bad: pd.Series, wanted: str) -> None:
        if bad.any():
            flags = np.zeros(len(self.table.cells), bool)
            flags[bad.index[bad]] = True
            cell = self.table.cells[name].iloc[int(flags.argmax())]
            refuse(flags, self.table.where, f"{name!r} holds {str(cell)!r}, which is not {wanted}")

    def labels(self, name: str) -> pd.Series:
        """A column as it stands, with None for an empty cell."""
        column = self.table.cells[name].reset_index(drop=True)
        if column.dtype == object or isinstance(column.dtype, pd.StringDtype):
            return column.mask(column.astype(str).str.lower().isin(MISSING)).infer_objects()
        return column

    def covariate(self, name: str) -> Any:
        """Numbers where every cell is one, else labels. A code such as 007 stays a label."""
        column, text = self.labels(name), self._parts(name)[1]
        as_given = column.dtype != object and not isinstance(column.dtype, pd.StringDtype)
        if as_given or not self.is_numeric(name) or text.str.fullmatch(r"0\d+|\d{16,}").any():
            return column
        values = self.numbers(name)
        whole = (np.abs(values) < 2**53).all() and (values == np.floor(values)).all()
        return values.astype(np.int64) if whole else values

    def is_dates(self, name: str) -> bool:
        text = self._parts(name)[1].head(50)
        patterns = (_DAY_AND_MONTH, _YEAR_FIRST, _NAMED_MONTH)
        return any(re.match(pattern, cell, re.I) for cell in text for pattern in patterns)

    def dates(self, names: Sequence[str]) -> list[pd.Series]:
        """Columns as UTC timestamps, with NaT for an empty cell."""
        texts = {name: self._parts(name)[1] for name in names}
        dayfirst = self._day_first(pd.concat(texts.values()).drop_duplicates())
        found = []
        for name, text in texts.items():
            self._refuse(name, pd.Series(~np.isnan(self._parts(name)[0])), "a date")
            stamps = text.map({cell: _timestamp(cell, dayfirst) for cell in text.unique()})
            self._refuse(name, stamps.isna(), "a date")
            found.append(pd.to_datetime(stamps, utc=True).reindex(range(len(self.table.cells))))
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
                f"the order of day and month is not clear in {sample}; give dayfirst=True or dayfirst=False"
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
    elif not re.match(f"{_YEAR_FIRST}|{_NAMED_MONTH}", cell, re.I):
        return pd.NaT
    try:
        stamp = pd.Timestamp(cell.upper())
    except ValueError:
        return pd.NaT
    return stamp.tz_convert("UTC") if stamp.tz else stamp.tz_localize("UTC")
