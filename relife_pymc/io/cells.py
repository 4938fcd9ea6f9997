"""Numbers, durations and labels from cells. What could be read in two ways is asked about."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..core.checks import listing
from ..core.dataset import BadCell
from ..core.rows import refuse, shortened
from .columns import names_a_label
from .states import HALF_WIDTH, word
from .table import DAY, Coded, Table, as_integers, uncomputed_message

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "nat", "<na>", "\\n")
_BLANKS = {  # in any letter case
    "".join(letters)
    for text in MISSING
    for letters in product(*zip(text, text.upper(), strict=True))
}
_NO_NUMBER = (*MISSING, "none", "*", "-", "--", "\u2013", "\u2014", ".", "?")
_INFINITE = "[-+]?(?:infinity|inf|\u221e)"
_SPACERS = " '\u2019\u00a0\u202f\u2009"
_ASCII = HALF_WIDTH | {0x2212: ord("-")}
_SPREADSHEET_ERROR = re.compile(r"#\S+[!?]|##+|err:\d+")  # #DIV/0!, in any language
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")


def _pattern(point: str, group: str) -> str:
    western = rf"[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|[1-9]\d{{0,2}}(?:[{_SPACERS}]\d{{3}})+"
    grouped = rf"{western}|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"  # or lakhs
    return rf"[-+]?(?:(?:{grouped}|\d+)(?:[{point}]\d*)?|[{point}]\d+)(?:e[-+]?\d+)?|{_INFINITE}"


_PATTERNS = {".": re.compile(_pattern(".", ",")), ",": re.compile(_pattern(",", "."))}


def _normal(value: Any) -> str:
    text = str(value).lower()
    return text if text.isascii() else text.translate(_ASCII)


def _may_be_number(cell: str) -> bool:
    patterns = (*_PATTERNS.values(), _SPREADSHEET_ERROR)
    return cell in _NO_NUMBER or any(pattern.fullmatch(cell) for pattern in patterns)


class Distinct:
    """A column's distinct values, each of which is parsed once."""

    def __init__(self, cells: pd.Series, coded: Coded | None = None) -> None:
        codes, distinct = coded or pd.factorize(cells)
        self.codes: np.ndarray = codes  # -1 for a missing value
        self.values = np.asarray(distinct, object)

    @cached_property
    def native(self) -> np.ndarray:
        """The values that are numbers already, and NaN for the others."""
        native = np.full(len(self.values), np.nan)
        if infer_dtype(self.values) != "string":
            is_number = [isinstance(v, Real | Decimal) and type(v) is not bool for v in self.values]
            native[is_number] = self.values[is_number]
        return native

    @cached_property
    def text(self) -> pd.Series:
        """The other values that are not blank, in lower case and indexed by their codes."""
        others = pd.Series(self.values, dtype=object)[np.isnan(self.native)]
        text = pd.Series([_normal(value) for value in others], others.index, dtype=object)
        return text[~text.isin(_NO_NUMBER)]

    @cached_property
    def plain(self) -> bool:
        """Whether `text` has only digits and points, which spares a pattern for each cell."""
        return not re.search(r"[^0-9.\n]|\.\d*\.", "\n".join(self.text))

    def matching(self, mark: str) -> pd.Series:
        """Which of `text` are numbers with this decimal mark."""
        if self.plain and mark == ".":
            return pd.Series(True, self.text.index)
        return self.text.map(_PATTERNS[mark].fullmatch).notna()

    @cached_property
    def is_numeric(self) -> bool:
        """Whether each cell is a number, a blank or a spreadsheet's error."""
        return self.plain or all(map(_may_be_number, self.text))

    @cached_property
    def errors(self) -> list[int]:
        """The codes of cells such as #DIV/0!."""
        if self.plain:
            return []
        return [code for code, cell in self.text.items() if _SPREADSHEET_ERROR.fullmatch(cell)]

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that some cell cannot do without."""
        point, comma = _PATTERNS["."].fullmatch, _PATTERNS[","].fullmatch
        found = set()
        if any(point(cell) and not comma(cell) for cell in self.text):
            found.add(".")
        if not self.plain and any(comma(cell) and not point(cell) for cell in self.text):
            found.add(",")
        return found


class Cells:
    """Reads the columns of one table, which share a decimal mark."""

    def __init__(self, table: Table, decimal: str | None) -> None:
        self.table, self.decimal = table, decimal
        self.bad_cells: dict[str, BadCell] = {}
        self.label_columns: set[str] = set()  # whatever their names say
        self._distinct: dict[str, Distinct] = {}
        self._covariates: dict[str, pd.Series] = {}

    def check_in_use(self, used: Collection[str]) -> None:
        """A column that shares its name, or has a formula with no value, cannot be relied on."""
        faults = {
            name: f"two columns are called {shared!r}; rename one, or stack repeated blocks"
            for name, shared in self.table.repeated.items()
        }
        for name, cell in self.table.uncomputed.items():
            faults[name] = uncomputed_message(f"{cell} of {name!r}")
        for name, fault in faults.items():
            if name in used:
                raise ValueError(fault)
            self.bad_cells[name] = BadCell(fault, "")

    def distinct(self, name: str) -> Distinct:
        if name not in self._distinct:
            self._distinct[name] = Distinct(
                self.table.cells[name], self.table.coded.pop(name, None)
            )
        return self._distinct[name]

    def _is_numeric(self, name: str) -> bool:
        # The first cells settle most columns of text, without a pass over all of them.
        head = self.table.cells[name].head(5).dropna()
        return (
            all(_may_be_number(_normal(cell)) for cell in head) and self.distinct(name).is_numeric
        )

    def _mark(self, name: str) -> str:
        column = self.distinct(name)
        marked = next(
            (code for code, cell in column.text.items() if "." in cell or "," in cell), None
        )
        if self.decimal or marked is None:
            return self.decimal or "."
        marks = column.marks or self._marks_elsewhere()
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
            self.refuse(name, [marked], f"and {doubt}; give decimal='.' or decimal=','")
        return max(marks, default=".")

    def _marks_elsewhere(self) -> set[str]:
        marks = {"."} if self.table.shows_point else set()
        for name, cells in self.table.cells.items():
            if cells.dtype.kind not in "iuf" and self._is_numeric(name):
                marks |= self.distinct(name).marks
        return marks

    def refuse(self, name: str, codes: Any, why: str) -> None:
        """Raise for the first cell that has one of these distinct values, if there is one."""
        if len(codes):
            bad = np.isin(self.distinct(name).codes, codes)
            refuse(bad, self.table.where, f"{self._holding(name, int(bad.argmax()))}, {why}")

    def _holding(self, name: str, position: int) -> str:
        return f"{name!r} holds {shortened(str(self.table.cells[name].iloc[position]))!r}"

    def numbers(self, name: str, skip_errors: bool = False) -> np.ndarray:
        """A column as floats, with NaN for an empty cell."""
        if self.table.cells[name].dtype.kind in "iuf":
            return self.table.cells[name].to_numpy(float, na_value=np.nan, copy=True)
        column, mark = self.distinct(name), self._mark(name)
        written = column.text.drop(column.errors) if skip_errors else column.text
        bad, why = written[~column.matching(mark)[written.index]], "which is not a number"
        if len(bad) and re.fullmatch(r"[\d., ]+[+*]|>[\d., ]+", bad.iloc[0]):
            why += "; if the sign marks a running unit, move it to a column of states"
        self.refuse(name, bad.index, why)
        text = written
        if not column.plain or mark == ",":
            plain = dict.fromkeys(".," + _SPACERS, "") | {mark: ".", "\u221e": "inf"}
            table = str.maketrans(plain)
            text = written.map(lambda cell: cell.translate(table))
            changed = (
                (a, b) for a, b in zip(written, text, strict=True) if a != b and "inf" not in b
            )
            if example := next(changed, None):
                self.table.notes.append(f"In {name!r}, {example[0]!r} is read as {example[1]}.")
        values = column.native.copy()
        values[text.index] = text.to_numpy(float)
        return np.append(values, np.nan)[column.codes]

    def seconds(self, name: str, unit: str | None) -> np.ndarray | None:
        """A column of durations or of clock readings such as 120:30. None for any other."""
        cells = self.table.cells[name]
        if cells.dtype.kind == "m":
            return cells.dt.total_seconds().to_numpy()
        if cells.dtype != object:
            return None
        column = self.distinct(name)
        if column.is_numeric or all(np.isnan(_seconds(value, unit)) for value in column.values[:5]):
            return None
        seconds = np.array([_seconds(value, unit) for value in column.values])
        filled = np.union1d(column.text.index, np.flatnonzero(~np.isnan(column.native))).astype(int)
        self.refuse(
            name, filled[np.isnan(seconds[filled])], "which is not a duration like the rest"
        )
        is_duration = any(isinstance(value, datetime.timedelta) for value in column.values)
        if not (unit or is_duration or np.nanmax(seconds) >= DAY):
            self.refuse(name, filled, "which may be a time of day; if it is an age, give unit=")
        return np.append(seconds, np.nan)[column.codes]

    def labels(self, name: str) -> pd.Series:
        """A column as it stands, with NaN for an empty cell."""
        cells = self.table.cells[name].reset_index(drop=True)
        if cells.dtype != object:
            return cells
        if name in self._distinct and _BLANKS.isdisjoint(self._distinct[name].values):
            return cells
        blank = cells.isin(_BLANKS)
        return cells.mask(blank) if blank.any() else cells

    def factorised(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Each row's code, which is -1 for an empty cell, and the values that they stand for."""
        column = self.distinct(name)
        if not _BLANKS.isdisjoint(column.values):
            column = Distinct(self.labels(name))
        return column.codes, column.values

    def words(self, name: str) -> set[str]:
        """Some of a column's distinct values, as plain words."""
        values = self.first_distinct(name, 100)
        return {word(value) for value in values if value not in _BLANKS}

    def first_distinct(self, name: str, most: int) -> np.ndarray:
        """The first rows of a long column often have them all, which spares a pass over it."""
        if name not in self._distinct and name not in self.table.coded:
            values = Distinct(self.table.cells[name].head(10 * most)).values
            if len(values) >= most:
                return values[:most]
        return self.distinct(name).values[:most]

    def covariate(self, name: str) -> pd.Series:
        """Numbers where every cell is one, else labels. A code such as 007 stays a label."""
        if name not in self._covariates:
            self._covariates[name] = self._covariate(name)
        return self._covariates[name]

    def covariate_at(self, name: str, rows: np.ndarray) -> pd.Series:
        """The same from a few rows that have all of its values."""
        few = replace(self.table, cells=self.table.cells[[name]].take(rows), coded={})
        cells = Cells(few, self.decimal)
        cells.label_columns = self.label_columns
        return cells.covariate(name)

    def _covariate(self, name: str) -> pd.Series:
        if self.table.cells[name].dtype != object:
            return self.labels(name)
        if not self._is_numeric(name):
            return self.labels(name).infer_objects()
        column = self.distinct(name)
        codes = r"0\d+|\d{16,}"
        if name in self.label_columns or names_a_label(name):
            codes += r"|\d+\.\d*[1-9]0+|\d+e\d+"  # 2024.10 is not 2024.1
        if re.search(rf"(?m)^({codes})$", "\n".join(column.text)):
            return self.labels(name).infer_objects()
        if column.errors:
            first = int(np.isin(column.codes, column.errors).argmax())
            self.bad_cells[name] = BadCell(
                f"{self.table.where(first)}: {self._holding(name, first)}",
                ", which is read as missing",
            )
        return as_integers(pd.Series(self.numbers(name, skip_errors=True)))

    def join_spellings(self, name: str, known: Sequence[Any] = ()) -> None:
        """Give labels such as P-1 and p1 one spelling: a `known` one, or else the first."""
        own = list(self.factorised(name)[1])
        chosen = {bare(label): label for label in reversed([*known, *own])}
        changed = {x: chosen[bare(x)] for x in set(own) - set(known) if chosen[bare(x)] != x}
        if changed:
            column = self.table.cells[name]
            self.table.cells = self.table.cells.assign(
                **{name: column.astype(object).map(lambda x: changed.get(x, x)).astype(object)}
            )
            self._distinct.pop(name)
            self._covariates.pop(name, None)
            pairs = (f"{old} = {new}" for old, new in sorted(changed.items(), key=str))
            self.table.notes.append(f"Spellings that are joined in {name!r}: {listing(pairs)}.")

    def quantities(self, name: str) -> np.ndarray | None:
        """A column's numbers, or None if it holds something else."""
        column = self.covariate(name)
        if column.dtype.kind not in "iuf" or column.isna().all():
            return None
        return column.to_numpy(float, na_value=np.nan)


def bare(label: Any) -> str:
    """A label without its case and its punctuation, in which P-1 and p1 are alike."""
    if not _has_letter(label):  # among numbers a sign or a point is no matter of spelling
        return re.sub(r"^0+(?=\d)", "", str(label))
    return re.sub(r"[\W_]|(?<!\d)0+(?=\d)", "", str(label).casefold())


def _has_letter(label: Any) -> bool:
    return isinstance(label, str) and bool(re.search(r"[^\W\d]", label))


def _seconds(value: Any, unit: str | None) -> float:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    clock = _CLOCK.fullmatch(_normal(value))
    if clock is None:
        return np.nan
    if clock[3] is None and unit in ("minutes", "seconds"):
        return 60 * int(clock[1]) + int(clock[2])
    return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0)
