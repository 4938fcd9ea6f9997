"""A repair log from a file or a DataFrame."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.checks import choice, listing, warn
from ...core.dataset import Doubt
from ...core.display import progress
from ...core.frames import index_names
from ...core.rows import refuse
from ...io import header
from ...io.account import late_log_warning, other_sheets_warning, spellings_warning
from ...io.cells import Cells
from ...io.dates import Dates, is_dates
from ...io.orders.export import Export
from ...io.periods import in_periods
from ...io.reading import SECONDS, Reading
from ...io.roles import same_name
from ...io.source import as_names, read_table
from ...io.states import word
from .columns import END, FAILURE, SKIP, START, LogColumns, read_events, role_of
from .data import RepairData, ages_by_system, ages_from_gaps, system_codes
from .from_orders import log_from_orders
from .intervals import Failures, Windows, whole_counts

_COUNTED = ("interval", "exact", "cumulative")


def read_repair_data(
    source: Any,
    *,
    system: str | None = None,
    time: str | None = None,
    gap: str | None = None,
    event: str | None = None,
    states: Mapping[Any, str] | None = None,
    count: str | None = None,
    counted: str | None = None,
    start: str | None = None,
    end: str | float | Mapping[Any, float] | None = None,
    installed: str | datetime.date | None = None,
    as_of: str | datetime.date | None = None,
    covariates: Sequence[str] = (),
    ignore: Sequence[str] = (),
    unit: str | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    quiet: bool = False,
    register: Any = None,
    skip: Mapping[str, Any] | None = None,
) -> RepairData:
    """Read a log of the failures of repaired systems, and print what was understood.

    Parameters
    ----------
    source : path, open file or DataFrame
        CSV, TSV, a white-space table, xlsx or Parquet; a pandas or Polars frame.
    system : str, optional
        The column that names the systems. With none, there is one system.
    time : str, optional
        The column of ages, counted from new; or of dates.
    gap : str, optional
        In place of `time`, the column of times between failures.
    event : str, optional
        The column that says whether a row is a failure, or the start or the end of a window.
    states : dict, optional
        What its values mean, as in ``{1: "failure", 0: "end"}``; also "start" and "skip".
    count : str, optional
        The column of numbers of failures.
    counted : {"interval", "exact", "cumulative"}, optional
        Whether those came since the row before, or at the row's own age, or since new.
    start : str, optional
        The column of ages at which a window, or an interval, begins; or one day (year first).
    end : str, float or dict, optional
        The column of ages at which it ends; or one age for all systems, or one for each.
    installed : str or date, optional
        For dates: the column with the day on which each system was new, or one day (year first).
    as_of : str or date, optional
        For dates: the day (year first) up to which systems with no end were observed.
    covariates, ignore : sequence of str, optional
        Columns that are covariates whatever they look like, and columns to leave out.
    unit : str, optional
        The unit of time. Dates give days by default.
    dayfirst, timezone, decimal, delimiter, encoding, sheet : optional
        As for `read_life_data`.
    quiet : bool, default False
        Print nothing. The same report is the result's repr.
    register : path, open file, DataFrame or str, optional
        For work orders: a row for each asset, as for `read_replacements`. It adds the assets that
        never failed, and covariates. `installed` and `end` are then its columns, `start` is the day
        on which the log began, and planned orders are left out.
    skip : dict, optional
        With `register`: orders to leave out, as in ``{"Status": ["Cancelled"]}``.

    Returns
    -------
    RepairData

    Raises
    ------
    ValueError
        If the table cannot be read, with the line and the argument that settles it.

    Warns
    -----
    ReliabilityWarning
        For each other way in which it could be read. These stay in the result's `doubts`.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("Truck,Hours,Event\\nA,120,Repair\\nA,900,End\\nB,750,End\\n")
    >>> read_repair_data(file, quiet=True).n_systems
    2
    """
    named = {"system": system, "time": time, "gap": gap, "event": event, "count": count}
    named |= {"start": start, "end": end if isinstance(end, str) else None}
    given = {role: str(name) for role, name in named.items() if name is not None}

    def recognise(cell: str) -> int:
        own = next((role for role, name in given.items() if same_name(name, cell)), None)
        role = own or role_of(cell)
        if role in ("time", "gap", "end"):
            return header.GIVEN_TIME if own else header.TIME
        return header.KNOWN if role else header.UNKNOWN

    if states is not None and not isinstance(states, Mapping):
        raise ValueError("states must be a dict, as in states={1: 'failure', 0: 'end'}")
    if skip and register is None:
        raise ValueError("skip= goes with register=; in a plain log, give states= a 'skip'")
    with progress("Reading", not quiet):
        if register is None:
            source = source.reset_index(levels) if (levels := index_names(source)) else source
            cells = Cells(
                read_table(source, recognise, encoding, delimiter, decimal, sheet), decimal
            )
            if isinstance(installed, str) and not installed[:4].isdigit():
                given["installed"], installed = installed, None
            if start is not None and re.match(r"\d{4}[-/]\d", str(start)):  # one day, not a column
                cells.table.cells[given["start"]] = str(start)
            _refuse_totals(cells)
            columns = LogColumns(cells, given, as_names(covariates), as_names(ignore), ())
            log = _Log(Reading(cells, columns, unit), columns)
            log.set_clock(Dates(cells, dayfirst, timezone), installed, as_of, states)
            ends = None if isinstance(end, str) else end
            data = log.assemble(counted and choice("counted", counted, _COUNTED), ends)
        elif gap or count or counted:
            raise ValueError("with register=, each row is one order: leave out gap= and count=")
        else:
            export = Export(
                source, register, [system] if system else [], time, event, states, installed, start,
                end, as_of, as_names(covariates), as_names(ignore), unit, dayfirst, timezone,
                decimal, delimiter, encoding, sheet, skip, of_parts=False,
            )  # fmt: skip
            data = log_from_orders(export)
    if not quiet:
        print(data)
    for doubt in data.doubts:
        warn(doubt.text)
    return data


def _refuse_totals(cells: Cells) -> None:
    last = cells.table.cells.iloc[-1]
    if any(word(cell) in ("total", "totals", "sum", "grandtotal") for cell in last):
        raise ValueError(f"{cells.table.where(-1)} looks like a row of totals; remove it")


class _Log:
    """A table on its way to RepairData."""

    def __init__(self, reading: Reading, columns: LogColumns) -> None:
        self.reading, self.columns, self.cells = reading, columns, reading.cells
        self.where, self.size = reading.where, len(reading.cells.table.cells)
        columns.settle()
        self.used = columns.used
        for name, cell in self.cells.table.uncomputed.items():
            if name in self.used.values():
                raise ValueError(
                    f"cell {cell} of {name!r} is a formula with no stored value; open the "
                    "workbook in a spreadsheet program and save it"
                )
        labels = self.cells.covariate(self.used["system"]) if "system" in self.used else None
        self.codes, self.systems = system_codes(labels, self.size, [], self.where)
        self.ages: dict[str, np.ndarray] = {}  # by role
        self.latest = np.full(len(self.systems), np.nan)  # each system's age at `as_of`

    def set_clock(self, dates: Dates, installed: Any, as_of: Any, states: Any) -> None:
        """Read the events, and every column of times as ages."""
        self.events = np.full(self.size, FAILURE)
        self.meanings: dict[str, str] = {}
        if "event" in self.used:
            self.events, self.meanings = read_events(self.cells, self.used["event"], states)
        elif states:
            raise ValueError("states= is for a column of events; name it with event=")
        roles: list[str] = [role for role in ("time", "gap", "start", "end") if role in self.used]
        if "count" in self.used and roles == ["time"] and self._read_periods():
            return
        has_origin = installed is not None or "installed" in self.columns.given
        if not is_dates(self.cells, self.used[roles[0]], serials=has_origin):
            if has_origin or as_of is not None:
                raise ValueError(f"installed= and as_of= are for dates; {listing(roles)} has ages")
            self.used.pop("installed", None)
            self.ages = {role: self.reading.ages(self.used[role]) for role in roles}
            return
        roles += ["installed"] if "installed" in self.used else []
        seconds = dict(zip(roles, dates.read([self.used[role] for role in roles]), strict=True))
        origin = self._origin(seconds, None if installed is None else dates.as_of(installed))
        self.reading.unit = choice("unit", self.reading.unit or "days", SECONDS)
        length = SECONDS[self.reading.unit]
        for role in roles:
            self.ages[role] = (seconds[role] - origin[self.codes]) / length
            if role == "start" and len(np.unique(seconds[role])) == 1:  # the day that the log began
                self.ages[role] = np.maximum(self.ages[role], 0)
            refuse(self.ages[role] < 0, self.where, "this date is before the system was new")
        if as_of is not None:
            self.latest = (dates.as_of(as_of) - origin) / length
            self.columns.doubt_spare_dates()
        if "time" in roles and "start" not in roles and (self.events != START).all():
            self._warn_if_late(seconds["time"], origin, length)

    def _warn_if_late(self, when: np.ndarray, origin: np.ndarray, length: float) -> None:
        failures = when[(self.events == FAILURE) & ~np.isnan(when)]
        if len(failures):
            ends = self.latest.copy()
            np.fmax.at(ends, self.codes, self.ages.get("end", self.ages["time"]))
            unseen = np.clip((failures.min() - origin) / length, 0, ends)
            share = np.nansum(unseen) / (np.nansum(ends) or 1.0)
            self.columns.doubts += late_log_warning(share, len(failures), failures.min())

    def _read_periods(self) -> bool:
        """Counts by month, quarter or year. Ages begin with each system's first."""
        name = self.used["time"]
        if not (periods := self.columns.periods(name)):
            return False
        if periods[0].kind == "named":  # with no year, only the order of the rows tells them apart
            numbers, _, unit = in_periods([periods[i] for i in self.cells.distinct(name).codes], [])
        else:
            numbers, _, unit = in_periods(periods, [])
            numbers = numbers[self.cells.distinct(name).codes]
        start = numbers - pd.Series(numbers).groupby(self.codes).transform("min").to_numpy()
        self.ages, self.reading.unit = {"start": 1.0 * start, "end": start + 1.0}, unit
        self.reading.note(f"A system is taken to be new at the start of its first {name!r}.")
        return True

    def _origin(self, seconds: dict[str, np.ndarray], installed: float | None) -> np.ndarray:
        """When each system was new."""
        if installed is not None:
            return np.full(len(self.systems), installed)
        if "installed" in seconds:
            origin = self._one_for_each("installed", seconds["installed"])
        else:
            starts = seconds.get("start")
            if starts is None:
                starts = np.where(self.events == START, seconds["time"], np.nan)
            origin = np.full(len(self.systems), np.nan)
            np.fmin.at(origin, self.codes, starts)
            self.reading.note("Each system is taken to be new at its first start.")
        refuse(
            np.isnan(origin[self.codes]),
            self.where,
            "ages are counted from the day on which a system was new; give installed= a column, "
            "or one day such as '2024-03-01'",
        )
        return origin

    def _one_for_each(self, role: str, values: np.ndarray) -> np.ndarray:
        """A system's value, which some of its rows may leave empty."""
        found = np.full(len(self.systems), np.nan)
        np.fmax.at(found, self.codes, values)
        name = self.used[role]
        cause = f"{name!r} differs within one system; if it is no {role}, give ignore=[{name!r}]"
        refuse(values < found[self.codes], self.where, cause)
        return found

    def assemble(self, counted: str | None, ends: Any) -> RepairData:
        if ends is not None:
            more = ends.keys() if hasattr(ends, "keys") else ()
            self.systems = list(dict.fromkeys([*self.systems, *more]))
            self.latest = ages_by_system("end", ends, self.systems)
        count = np.ones(self.size)
        if "count" in self.used:
            count = self.cells.numbers(self.used["count"])
            count = np.where(np.isnan(count) & (self.events != FAILURE), 0, count)
            count = whole_counts(count, self.size, self.where)
            counted = counted or self.columns.how_counted(count, self.ages.get("time"), self.codes)
        elif counted:
            raise ValueError("counted= is for numbers of failures; name their column with count=")
        if skipped := int((self.events == SKIP).sum()):
            self.reading.note(f"{skipped} row(s) are skipped, as states= says.")
        if ("time" not in self.ages and "gap" not in self.ages) or counted not in (None, "exact"):
            if not np.isnan(self.latest).all():
                raise ValueError("a table of intervals gives its own ends; add a row to extend it")
            parts = self._from_intervals(count, counted)
        else:
            parts = self._from_events(count)
        return self._described(RepairData.from_parts(self.systems, *parts, self.reading.unit))

    def _rows(self, chosen: np.ndarray) -> tuple[np.ndarray, Any]:
        rows = np.flatnonzero(chosen)
        return rows, lambda i: self.where(int(rows[i]))

    def _from_intervals(self, count: np.ndarray, counted: str | None) -> tuple[Failures, Windows]:
        """Each row is a span of ages: with a count, or with an event at its end."""
        end = self.ages.get("time", self.ages.get("end"))
        if end is None:
            end = ages_from_gaps(self.ages["gap"], self.codes, self.where)
        elif "time" in self.ages and "start" not in self.ages:
            self.columns.doubt_order(end, self.codes, np.ones(self.size, bool))
        order = np.lexsort([end, self.codes])
        is_first = np.append(True, np.diff(self.codes[order]) != 0)

        def previous(values: np.ndarray) -> np.ndarray:
            found = np.empty(self.size)
            found[order] = np.where(is_first, 0, np.roll(values[order], 1))
            return found

        start = self.ages["start"] if "start" in self.ages else previous(end)
        if counted == "cumulative":
            count = count - previous(count)
            refuse(count < 0, self.where, "a cumulative count falls")
        rows, where = self._rows(self.events != SKIP)
        count = (count * (self.events == FAILURE))[rows]
        windows = Windows(self.codes[rows], start[rows], end[rows], count, where)
        if counted in (None, "exact"):
            self.reading.note("Each row is a span of running, with any failure at its end.")
            return Failures(windows.system, windows.end, count, where), windows._replace(
                number=0 * count
            )
        since = "its start" if "start" in self.ages else "the row before, or since age 0"
        self.reading.note(f"The failures of each row came at unknown ages since {since}.")
        return Failures.none(), windows

    def _from_events(self, count: np.ndarray) -> tuple[Failures, Windows]:
        if "gap" in self.ages:
            time = ages_from_gaps(self.ages["gap"], self.codes, self.where)
            self.reading.note("The times between failures are added up in the order of the rows.")
        else:
            time = self.ages["time"]
            self.columns.doubt_order(time, self.codes, self.events == FAILURE)
        start, end = np.zeros(len(self.systems)), self.latest
        if "start" in self.ages:
            start = np.nan_to_num(self._one_for_each("start", self.ages["start"]))
        if "end" in self.ages:
            own = self._one_for_each("end", self.ages["end"])
            end = np.where(np.isnan(own), end, own)
        # A row with no time only lists a system that never failed.
        is_listing = np.isnan(time) & ~np.isnan(end[self.codes])
        is_listing &= (np.bincount(self.codes) == 1)[self.codes] | (self.events == END)
        events = np.where(is_listing, SKIP, self.events)
        refuse(np.isnan(time) & (events != SKIP), self.where, "the time is missing")
        rows, where = self._rows(events == FAILURE)
        failures = Failures(self.codes[rows], time[rows], count[rows], where)
        return failures, self._windows(time, events, start, end)

    def _windows(
        self,
        time: np.ndarray,
        events: np.ndarray,
        start: np.ndarray,
        end: np.ndarray,
    ) -> Windows:
        """Pair each system's starts and ends. `start` and `end` serve where it has none."""
        last = np.full(len(self.systems), np.nan)
        np.fmax.at(last, self.codes, time)  # a row that is skipped still shows a system in service
        end = np.where(np.isnan(end), last, end)
        marks = np.flatnonzero((events == START) | (events == END))
        marks = marks[np.lexsort([events[marks] == START, time[marks], self.codes[marks]])]
        spans: list[tuple[int, float, float]] = []
        opened: dict[int, float | None] = {}  # None once a system's window has closed
        for row in marks:
            system, is_start = int(self.codes[row]), events[row] == START
            since = opened.get(system, None if is_start else start[system])
            if is_start == (since is not None):
                what = "starts" if is_start else "ends"
                advice = "" if "system" in self.used else "; if there are several, give system="
                raise ValueError(
                    f"{self.where(int(row))}: system {listing([self.systems[system]])} {what} twice"
                    f"{advice}. If such rows are something else, say so in states="
                )
            if since is not None:
                spans.append((system, since, time[row]))
            opened[system] = time[row] if is_start else None
        for system, name in enumerate(self.systems):
            if (since := opened.get(system, start[system])) is not None:
                if np.isnan(end[system]):
                    raise ValueError(
                        f"the system {listing([name])} has no failure, so give its end"
                    )
                spans.append((system, since, end[system]))
        owner, opens, closes = (np.array(column) for column in zip(*spans, strict=True))
        return Windows(owner, opens, closes, np.zeros(len(spans)), None)

    def _described(self, data: RepairData) -> RepairData:
        columns = self.columns
        spent = {name for role, name in self.used.items() if role != "system"} | columns.ignored
        others = {name: self.cells.covariate(name) for name in columns.columns if name not in spent}
        data._set_covariates(pd.DataFrame(others, range(self.size)), self.codes, self.where)
        if name := self.used.get("system"):
            data.covariates[name] = pd.Series(data.systems).iloc[data.system].to_numpy()
        data.bad_cells = {**data.bad_cells, **self.cells.bad_cells}
        shown = {role: f"{role} = {name!r}" for role, name in self.used.items()}
        if self.meanings:
            shown["event"] += f" ({', '.join(f'{k} = {v}' for k, v in self.meanings.items())})"
        notes = [f"Columns: {', '.join(shown.values())}"]
        if columns.ignored:
            notes.append(f"Ignored, so not used: {listing(sorted(columns.ignored))}")
        data.notes = tuple(dict.fromkeys([*notes, *self.cells.table.notes]))
        columns.doubts += spellings_warning(data.systems, "systems")
        data.doubts = tuple(Doubt(*doubt) for doubt in columns.doubts) + other_sheets_warning(
            self.cells
        )
        return data
