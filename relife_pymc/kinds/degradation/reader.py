"""Readings of degradation from a file or a DataFrame, in a long or a wide layout."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.checks import choice, listing
from ...core.dataset import Doubt
from ...core.display import progress
from ...core.frames import index_names
from ...io import columns as names
from ...io import header
from ...io.account import (
    Unplaced,
    announced,
    could_be,
    listing_unplaced,
    reading_table,
    unplaced_warning,
    with_values,
)
from ...io.cells import Cells
from ...io.dates import Dates, is_dates
from ...io.logs import check_spellings, spellings_warning
from ...io.profile import ColumnProfile
from ...io.reading import SECONDS, Reading
from ...io.roles import Roles, same_name
from ...io.source import as_names, read_table
from ..lifetime.data import LifeData
from .data import DegradationData

LAYOUTS = ("long", "by_time", "by_item")
_NO_ITEM = re.compile(
    r"(?i)(mean|average|avg|median|min|max|minimum|maximum|sd|std\w*|total|limit|spec|control|ref"
    r"|reference)\b"
)
_AGE = re.compile(r"(?i)([^\W\d]*)[ _=]*(\d+(?:\.\d+)?) ?\(?([^\W\d]*)\)?")  # as 250, t250 or 250 h


def read_degradation_data(
    source: Any,
    *,
    limit: float | None = None,
    time: str | None = None,
    value: str | None = None,
    item: str | None = None,
    layout: str | None = None,
    lives: LifeData | None = None,
    covariates: Sequence[str] = (),
    ignore: Sequence[str] = (),
    spellings: str | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    quiet: bool = False,
) -> DegradationData:
    r"""Read readings of items that degrade, and print what was understood.

    Parameters
    ----------
    source : path, open file or DataFrame
        As for `read_life_data`.
    limit : float
        The level at which an item has failed.
    time, value, item : str, optional
        The columns of ages (or dates), of readings, and of the items' names. A long table with no
        column of items is of a destructive test.
    layout : {"long", "by_time", "by_item"}, optional
        Whether a row is one reading, one time with a column for each item, or one item with a
        column for each time. By default the header shows it.
    lives : LifeData, optional
        As for `DegradationData`.
    covariates, ignore : sequence of str, optional
        Columns that are covariates whatever they look like, and columns to leave out.
    spellings : {"join", "keep"}, optional
        As for `read_repair_data`.
    unit, dayfirst, decimal, delimiter, encoding, sheet : optional
        As for `read_life_data`.
    quiet : bool, default False
        Print nothing. The same report is the result's repr.

    Returns
    -------
    DegradationData

    Raises
    ------
    ValueError
        With the line of a bad cell, or if the readings start beyond the limit.

    Warns
    -----
    ReliabilityWarning
        For columns that are not placed, unless you name the time and the value.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("Hours,A,B\n0,0,0\n100,1.1,0.8\n200,2.3,1.7\n")
    >>> read_degradation_data(file, limit=10, quiet=True).items
    ['A', 'B']
    """
    if limit is None:
        raise ValueError("give limit=, the level at which an item has failed")
    named = {"time": time, "value": value, "item": item}
    given = {role: str(name) for role, name in named.items() if name is not None}

    def recognise(cell: str) -> int:
        if any(same_name(name, cell) for name in given.values()):
            return header.GIVEN_TIME
        if _names_a_time(cell) or _age_of(cell) is not None:
            return header.TIME
        return header.KNOWN if names.is_identifier(cell) else header.UNKNOWN

    with progress("Reading", not quiet):
        source = source.reset_index(levels) if (levels := index_names(source)) else source
        cells = Cells(read_table(source, recognise, encoding, delimiter, decimal, sheet), decimal)
        roles = Roles(cells, given, as_names(covariates), as_names(ignore), ())
        table = _Table(Reading(cells, roles, unit), dayfirst, check_spellings(spellings))
        data = table.read(layout and choice("layout", layout, LAYOUTS), limit)
        data._add_lives(lives)
    return announced(data, quiet)


def _is_no_item(name: Any) -> bool:
    return bool(_NO_ITEM.match(str(name).strip())) and not re.search(r"\d", str(name))


def _names_a_time(name: str) -> bool:
    is_period = names.says(name, r"^(hour|day|week|month|year|cycle|date)$|\bdate\b")
    return (is_period or names.hints_at("time", name)) and _age_of(name) is None


def _age_of(name: str) -> float | None:
    """The time for which a column is named, as in 250, t250, Week 4 or 250 h."""
    match = _AGE.fullmatch(name.strip()[:40])
    words = [word.lower() for word in (match[1], match[3]) if word] if match else []
    are_units = all(
        x in ("t", "x") or names.standard_unit(x) or names.standard_unit(f"{x}s") for x in words
    )
    return float(match[2]) if match and are_units else None


class _Table:
    def __init__(self, reading: Reading, dayfirst: bool | None, spellings: str | None) -> None:
        self.reading, self.cells, self.roles = reading, reading.cells, reading.roles
        self.dayfirst, self.spellings = dayfirst, spellings
        self.size, self.doubts = len(self.cells.table.cells), list[Doubt]()
        self.wide: list[str] = []  # the columns of readings, if there are several

    def read(self, layout: str | None, limit: float) -> DegradationData:
        cells, roles = self.cells, self.roles
        with listing_unplaced(cells, lambda: self._unplaced([], layout or "long")):
            layout = layout or self._layout()
            ways = {"long": self._long, "by_time": self._by_time, "by_item": self._by_item}
            row, time, value, item = ways[layout]()
            cells.check_in_use([*roles.used.values(), *self.wide])
            spent = {*roles.used.values(), *self.wide, *roles.ignored}
            others = {
                x: cells.covariate(x).take(row).reset_index(drop=True)
                for x in roles.columns
                if x not in spent
            }
            owner = np.arange(len(row)) if item is None else pd.factorize(item)[0]
            changing = [
                x
                for x, own in others.items()
                if own.groupby(owner).nunique().max() > 1 and x in roles.free
            ]
            kept = pd.DataFrame(
                {x: own for x, own in others.items() if x not in changing}, range(len(row))
            )
            data = DegradationData.from_parts(
                time,
                value,
                item,
                limit,
                kept,
                self.reading.unit,
                lambda i: self.reading.where(row[i]),
            )
        self._check_items(data, time, value, item, {x: others[x] for x in changing})
        shown = roles.shown({}) | dict.fromkeys(changing, "not used: it changes within an item")
        data.reading = reading_table(cells, shown | dict.fromkeys(self.wide, "readings"))
        data.notes = tuple(dict.fromkeys([*roles.notes({}), *cells.table.notes, *data.notes]))
        if item is not None and not self.spellings:
            self.doubts += spellings_warning(data.items, "items")
        data.doubts = (*self.doubts, *unplaced_warning(cells, self._unplaced(changing, layout)))
        data.bad_cells = {**data.bad_cells, **cells.bad_cells}
        return data

    def _check_items(
        self,
        data: DegradationData,
        time: np.ndarray,
        value: np.ndarray,
        item: pd.Series | None,
        changing: dict[str, pd.Series],
    ) -> None:
        if summaries := [x for x in data.items if _is_no_item(x)]:
            raise ValueError(f"{listing(summaries)} seems to be no item; remove it, or rename it")
        is_in_years = data.unit in (None, "years") and (data.time % 1 == 0).all()
        if is_in_years and data.time.min() >= 1900 and data.time.max() <= 2100:
            raise ValueError(
                "the times look like calendar years; give ages, by subtracting the year in which "
                "each item was new"
            )
        visits = pd.DataFrame({"item": item, "time": time})[~np.isnan(value)]
        for name, column in changing.items() if visits.duplicated().any() else ():
            is_label = column.nunique() < visits["time"].nunique()
            if is_label and not visits.assign(other=column).duplicated().any():
                text = (
                    f"An item has several readings at one age, and {name!r} tells them apart. If "
                    "they are different items, give each a name of its own; if not, give "
                    f"ignore=[{name!r}]."
                )
                self.doubts.append(Doubt(text))

    def _profiles(self) -> list[ColumnProfile]:
        return [ColumnProfile(self.cells, name) for name in self.roles.free]

    def _layout(self) -> str:
        roles = self.roles
        has_time = "time" in roles.used or any(map(_names_a_time, roles.free))
        if "value" in roles.used:
            return "long"
        if not has_time and sum(_age_of(name) is not None for name in roles.free) > 1:
            return "by_item"
        time = self._time_column()
        others = [
            x for x in self._profiles() if x.is_numeric and not names.is_usual_covariate(x.title)
        ]
        is_one_row_each = ColumnProfile(self.cells, time).all_differ and "item" not in roles.used
        has_items = any(names.is_identifier(x) and not re.search(r"\d", x) for x in roles.free)
        return "by_time" if is_one_row_each and len(others) > 1 and not has_items else "long"

    def _only(self, role: str, candidates: list[str], what: str) -> str:
        if role not in self.roles.used:
            if len(candidates) != 1:
                shown = with_values(self.cells, candidates or list(self.roles.free))
                raise ValueError(
                    f"name the column of {what} with {role}=; it could be any of {shown}"
                )
            self.roles.use(role, candidates[0])
        return self.roles.used[role]

    def _time_column(self) -> str:
        named = [
            x for x in self._profiles() if _names_a_time(x.title) and (x.is_numeric or x.is_dates)
        ]
        ages = [x.name for x in named if not x.is_dates]
        plain = [name for name in ages if names.role_of(name) == "time"]
        return self._only("time", plain or ages or [x.name for x in named], "ages")

    def _ages(self, owner: np.ndarray, rows: Any = slice(None)) -> np.ndarray:
        name, reading = self._time_column(), self.reading
        if not is_dates(self.cells, name):
            return reading.ages(name)[rows]
        when = Dates(self.cells, self.dayfirst, None).read([name])[0][rows]
        reading.unit = choice("unit", reading.unit or "days", SECONDS)
        reading.note(f"An item's age is counted from its first date in {name!r}.")
        return (when - pd.Series(when).groupby(owner).transform("min").to_numpy()) / SECONDS[
            reading.unit
        ]

    def _items(self) -> pd.Series | None:
        """By its name; or the first column, if that holds labels."""
        roles = self.roles
        if "item" not in roles.used:
            labels = [
                x for x in self._profiles() if not x.is_dates and (x.is_whole or not x.is_numeric)
            ]
            named = [x.name for x in labels if names.is_identifier(x.title) and not x.all_differ]
            named = named or [x.name for x in labels if names.is_identifier(x.title)]
            first = [
                x.name
                for x in labels
                if x.name == roles.columns[0] and (self.wide or not x.all_differ)
            ]
            first = [x for x in first if names.names_a_label(x) or not names.is_usual_covariate(x)]
            if not (named or first):
                return None
            self._only("item", named or first, "items")
        name = roles.used["item"]
        self.cells.label_columns.add(name)
        if self.spellings == "join":
            self.cells.join_spellings(name)
        return self.cells.covariate(name)

    def _long(self) -> tuple[Any, ...]:
        self._time_column()
        item = self._items()
        owner = (
            np.zeros(self.size, int) if item is None or item.is_unique else pd.factorize(item)[0]
        )
        moving = [
            x
            for x in self._profiles()
            if x.is_numeric and pd.Series(x.codes).groupby(owner).nunique().max() > 1
        ]
        unknown = [x for x in moving if not x.has_a_known_name and not x.numbers_the_rows]
        name = self._only("value", [x.name for x in unknown or moving], "readings")
        time = self._ages(owner)
        if item is None and len(np.unique(time)) == self.size and "value" not in self.roles.given:
            text = (
                "Each row is read as an item of its own, as in a destructive test. If all are one "
                f"item's, give layout='by_time'; if not, value={name!r}."
            )
            self.doubts.append(Doubt(text))
        return np.arange(self.size), time, self.cells.numbers(name), item

    def _by_time(self) -> tuple[Any, ...]:
        self._time_column()
        numeric = [x for x in self._profiles() if x.is_numeric and not x.numbers_the_rows]
        self.wide = [
            x.name
            for x in numeric
            if not names.is_usual_covariate(x.title) or re.search(r"\d", x.name)
        ]
        self.wide = self.wide or [x.name for x in numeric]
        self.reading.note("Each column of readings is an item.")
        row, column, value = self._unstacked()
        time = self._ages(np.where(np.isnan(value), -1, column), row)
        return row, time, value, pd.Series(self.wide).take(column).reset_index(drop=True)

    def _by_item(self) -> tuple[Any, ...]:
        ages = {name: age for name in self.roles.free if (age := _age_of(name)) is not None}
        self.wide = list(ages)
        self.roles.free = {x: role for x, role in self.roles.free.items() if x not in ages}
        item = self._items()
        item = pd.Series(np.arange(1, self.size + 1)) if item is None else item
        words = {word.lower() for name in ages for word in re.findall(r"[^\W\d_]+", name)} - {
            "t",
            "x",
        }
        units = {names.standard_unit(word) or names.standard_unit(f"{word}s") for word in words}
        if len(units) > 1 or (
            units and self.reading.unit and names.standard_unit(self.reading.unit) not in units
        ):
            raise ValueError(
                f"the columns' times are in {listing(sorted(words))}; write all in one unit, and "
                "check unit="
            )
        self.reading.unit = self.reading.unit or next(iter(units), None)
        self.reading.note("Each row is an item, and each column of readings is named for its age.")
        row, column, value = self._unstacked()
        return (
            row,
            np.array(list(ages.values()))[column],
            value,
            item.take(row).reset_index(drop=True),
        )

    def _unstacked(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The row, the place among the columns of readings, and the value of each cell."""
        if not self.wide:
            raise ValueError("no column of readings was found; check layout=")
        for name in self.wide:
            if _is_no_item(name):
                raise ValueError(
                    f"{name!r} seems to be no item; give ignore=[{name!r}], or rename it"
                )
        values = np.column_stack([self.cells.numbers(name) for name in self.wide])
        column, row = np.indices(values.T.shape).reshape(2, -1)
        return row, column, values[row, column]

    def _unplaced(self, changing: list[str], layout: str) -> Unplaced:
        roles, found = self.roles, {}
        if roles.given >= {"time", "value"}:
            return Unplaced({})  # the caller has looked at the table
        for column in self._profiles():
            name, ways = column.name, []
            if name in self.wide or column.numbers_the_rows:
                continue
            if layout != "long":
                ways += ["more readings, under a name that gives no age"] * (
                    column.is_numeric and not column.has_a_known_name
                )
            elif name in changing and column.is_numeric:
                ways += [could_be("the readings", value=name)] * ("value" not in roles.given)
                ways += [could_be("the time", time=name)] * (
                    "time" not in roles.given and column.is_amount
                )
            elif "item" not in roles.used and not column.all_differ and not column.is_dates:
                is_stress = (
                    column.is_numeric
                    and names.is_usual_covariate(column.title)
                    and not names.names_a_label(name)
                )
                ways += [could_be("the item", item=name)] * (not is_stress)
            if ways:
                found[name] = ways
        assumed = (
            "each row is an item of its own"
            if layout == "long" and "item" not in roles.used
            else "they have no part in the readings"
        )
        return Unplaced(found, assumed)
