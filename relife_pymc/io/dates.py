"""Dates from cells, as seconds since 1970 in UTC."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..core.checks import listing, quoted
from .cells import Cells
from .table import DAY, YEAR

_DAY_AND_MONTH = r"^(\d\d?)[-./] ?(\d\d?)[-./] ?(\d{4}|\d\d)\b"
_YEAR_FIRST = r"\d{4}[-./]\d\d?[-./]\d\d?(?:\b|T)"
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NAMED_MONTH = rf"(?:\d\d?[-. ]+{_MONTH}[-., ]+(?:\d{{4}}|\d\d)|{_MONTH}\.? \d\d?,? \d{{4}})\b"
_SERIAL = r"[2-5]\d{4}(?:[.,]\d+)?"  # a spreadsheet's count of days, from 1954 to 2064
_OFFSET = r"\s*(?:utc|gmt)\s*([-+])(\d\d?):?(\d\d)?$"
_ZONE_LETTERS = r":\d\d\s*(?:[ap]m\s+)?(?!utc|gmt)[a-z]{3,5}$"  # CST is three different zones
_ALL_ISO = re.compile(r"(?:\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?\n?)*+")
_MANY = 200  # distinct dates


def is_dates(cells: Cells, name: str, serials: bool = False) -> bool:
    """Whether a column holds dates. With `serials`, a spreadsheet's numbers for them count too."""
    if cells.table.cells[name].dtype.kind in "iufb" and not serials:
        return False
    head = [str(cell) for cell in cells.first_distinct(name, 50) if re.search(r"\d", str(cell))]
    if serials and head and all(re.fullmatch(_SERIAL, cell) for cell in head):
        return True
    patterns = (_DAY_AND_MONTH, _YEAR_FIRST, _NAMED_MONTH)
    return any(re.match(pattern, cell, re.I) for cell in head for pattern in patterns)


def is_years(cells: Cells, name: str) -> bool:
    """Whether a column holds only years of the calendar, up to next year."""
    if cells.table.cells[name].dtype.kind == "M" or (years := cells.quantities(name)) is None:
        return False
    years = years[~np.isnan(years)]
    in_range = years.min() >= 1800 and years.max() <= datetime.date.today().year + 1
    return bool(in_range and (years % 1 == 0).all())


def _middle_of(year: Any) -> Any:
    """Years of one length, so that the difference of two is a whole number of them."""
    return (year - 1969.5) * YEAR


class Dates:
    """Reads the dates of one table, which share an order of day and month, and a time zone."""

    def __init__(self, cells: Cells, dayfirst: bool | None, timezone: str | None) -> None:
        self.cells, self.dayfirst = cells, dayfirst
        self.timezone = _zone(timezone or "UTC")
        # The columns in which some date has a time zone, and those in which some has none.
        self.zoned: list[str] = []
        self.unzoned: list[str] = []
        self.has_years = False  # whether some column gave no more than the year

    def read(self, names: Sequence[str]) -> list[np.ndarray]:
        """Each column, with NaN for an empty cell."""
        if years := [name for name in names if self._holds_years(name)]:
            self.cells.table.notes.append(
                f"{listing(years)} give years alone, and each is read as the middle of its year."
            )
            self.has_years = True
            rest = [name for name in names if name not in years]
            found = dict(zip(rest, self.read(rest), strict=True))
            found |= {name: _middle_of(self.cells.numbers(name)) for name in years}
            return [found[name] for name in names]
        quick = [own for name in names if (own := self._iso_seconds(name)) is not None]
        if len(quick) == len(names):
            self.unzoned += names
            return quick
        texts = {name: self._text(name) for name in names}
        dayfirst = self._day_first(pd.concat(texts.values()))
        stamps = {name: self._stamps(name, text, dayfirst) for name, text in texts.items()}
        self._refuse_placeholders(stamps)
        return [self._seconds(name, found) for name, found in stamps.items()]

    def _holds_years(self, name: str) -> bool:
        return not is_dates(self.cells, name, serials=True) and is_years(self.cells, name)

    def _iso_seconds(self, name: str) -> np.ndarray | None:
        """A long column of plain ISO dates, all at once. None if any cell needs a closer look."""
        cells = self.cells.table.cells[name]
        if cells.dtype.kind == "M" and cells.dt.tz is None and len(cells) >= _MANY:
            return self._zoned_seconds(pd.DatetimeIndex(cells))
        column = self.cells.distinct(name)
        if len(column.values) < _MANY or infer_dtype(column.values) not in ("string", "datetime"):
            return None
        filled = column.values != ""
        if isinstance(column.values[0], str) and not _ALL_ISO.fullmatch(
            "\n".join(column.values[filled])
        ):
            return None
        try:
            found = self._zoned_seconds(pd.to_datetime(column.values[filled], format="ISO8601"))
        except (TypeError, ValueError):
            return None
        if found is None:
            return None
        seconds = np.full(len(filled) + 1, np.nan)
        seconds[:-1][filled] = found
        return seconds[column.codes]

    def _zoned_seconds(self, stamps: pd.DatetimeIndex) -> np.ndarray | None:
        zoned = stamps.tz_localize(self.timezone, "NaT", "NaT")
        empty = zoned.isna()
        if (
            empty != stamps.isna()
        ).any() or not 1900 < stamps.min().year <= stamps.max().year < 2200:
            return None
        return np.where(
            empty, np.nan, zoned.asi8 / (np.timedelta64(1, "s") / np.timedelta64(1, zoned.unit))
        )

    def as_of(self, value: Any, argument: str = "as_of") -> float:
        if self.has_years and (year := re.match(r"\d{4}(?!\d)", str(value))):
            return _middle_of(int(year[0]))
        is_date = isinstance(value, datetime.date | np.datetime64)
        stamp = pd.Timestamp(value) if is_date else None
        if not is_date and re.match(r"\d{4}[-/]", str(value)):
            stamp = _parse(str(value).lower())
        if stamp is None:
            raise ValueError(
                f"write {argument} with the year first, as 2024-03-01, not {quoted(value)}"
            )
        return (stamp if stamp.tz else stamp.tz_localize(self.timezone)).timestamp()

    def _text(self, name: str) -> pd.Series:
        """The distinct cells that are not blank, indexed by their codes."""
        column = self.cells.distinct(name)
        numbers = pd.Series(column.native).dropna().map(lambda value: f"{value:.15g}")
        return pd.concat([column.text, numbers.astype(object)])

    def _stamps(self, name: str, text: pd.Series, dayfirst: bool) -> dict[int, pd.Timestamp]:
        table, stamps = self.cells.table, {}
        for code, cell in text.items():
            if re.fullmatch(_SERIAL, cell):
                seconds = round(float(cell.replace(",", ".")) * DAY)
                stamps[code] = pd.Timestamp(table.day_zero) + pd.Timedelta(seconds=seconds)
                table.notes.append(f"Numbers in {name!r} are read as a spreadsheet's dates.")
            else:
                stamps[code] = _timestamp(cell, dayfirst)
        lettered = [code for code, cell in text.items() if re.search(_ZONE_LETTERS, cell)]
        self.cells.refuse(name, lettered, "whose time zone should be an offset, such as +02:00")
        bad = [code for code, stamp in stamps.items() if stamp is None]
        self.cells.refuse(name, bad, "which is not a date")
        return stamps

    def _refuse_placeholders(self, columns: dict[str, dict[int, pd.Timestamp]]) -> None:
        """Programs write their first or last day for "none". Only old data may really hold one."""
        dates = [stamp for stamps in columns.values() for stamp in stamps.values()]
        years = {stamp.year for stamp in dates if not _is_day_zero(stamp)}
        for name, stamps in columns.items():
            bad = [
                code
                for code, stamp in stamps.items()
                if not 1000 < stamp.year < 2200
                or (_is_day_zero(stamp) and all(abs(year - stamp.year) > 20 for year in years))
            ]
            self.cells.refuse(name, bad, "which looks like a placeholder; leave the cell empty")

    def _seconds(self, name: str, stamps: dict[int, pd.Timestamp]) -> np.ndarray:
        column = self.cells.distinct(name)
        seconds = np.full(len(column.values) + 1, np.nan)  # the last is for code -1
        for code, stamp in stamps.items():
            zoned = stamp if stamp.tz else stamp.tz_localize(self.timezone, "NaT", "NaT")
            if zoned is pd.NaT:
                self.cells.refuse(name, [code], "when the clocks changed; add its offset from UTC")
            seconds[code] = zoned.timestamp()
        if any(stamp.tz for stamp in stamps.values()):
            self.zoned.append(name)
        if not all(stamp.tz for stamp in stamps.values()):
            self.unzoned.append(name)
        return seconds[column.codes]

    def _day_first(self, text: pd.Series) -> bool:
        parts = text.str.extract(_DAY_AND_MONTH).dropna()
        if self.dayfirst is not None or parts.empty:
            return bool(self.dayfirst)
        first, second = parts[0].astype(int), parts[1].astype(int)
        day_first, month_first = (first > 12).any(), (second > 12).any()
        unshown = day_first == month_first and (first != second).any()
        # With a two-digit year, the first number might be the year as well.
        if unshown or (parts[2].str.len() == 2).any():
            sample = listing("/".join(row) for row in parts[first != second].head(2).to_numpy())
            raise ValueError(
                f"the order of day and month is not clear in {sample}; "
                "give dayfirst=True or dayfirst=False"
            )
        if day_first != month_first:
            self.dayfirst = bool(day_first)  # for another table of the same export
        order = "day/month" if day_first else "month/day"
        self.cells.table.notes.append(f"Dates are read as {order}/year.")
        return bool(day_first)


def _zone(name: str) -> datetime.tzinfo:
    try:
        return pd.Timestamp("2020-01-01").tz_localize(name).tz
    except (KeyError, TypeError, ValueError, OSError):
        raise ValueError(
            f"unknown timezone {name!r}; write it as 'UTC', '+02:00' or 'Europe/Berlin'"
        ) from None


def _is_day_zero(stamp: pd.Timestamp) -> bool:
    """Where the calendars of spreadsheets (in which a small number is a day of 1900), SQL Server
    and Windows begin."""
    day = (stamp.year, stamp.month, stamp.day)
    return (1899, 12, 30) <= day <= (1900, 12, 31) or day in ((1753, 1, 1), (1601, 1, 1))


def _timestamp(cell: str, dayfirst: bool) -> pd.Timestamp | None:
    if match := re.match(_DAY_AND_MONTH, cell):
        day, month = (match[1], match[2]) if dayfirst else (match[2], match[1])
        year = int(match[3])
        if len(match[3]) == 2:
            year += 2000 if year < 69 else 1900
        return _parse(f"{year:04}-{month:0>2}-{day:0>2}{cell[match.end() :]}")
    if re.match(rf"{_YEAR_FIRST}|{_NAMED_MONTH}|(18|19|20)\d{{6}}$", cell, re.I):
        return _parse(cell)
    return None


def _parse(cell: str) -> pd.Timestamp | None:
    if re.search(_ZONE_LETTERS, cell):
        return None
    # pandas would take UTC+2 in the POSIX sense, as two hours behind.
    cell = re.sub(_OFFSET, lambda m: f"{m[1]}{m[2]:0>2}:{m[3] or '00'}", cell)
    try:
        return pd.Timestamp(cell.upper())
    except ValueError:
        return None
