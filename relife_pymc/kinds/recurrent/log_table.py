"""The rows of a repair log become failures and observation windows."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...core.checks import choice, listing, plural
from ...core.dataset import Doubt
from ...core.rows import refuse
from ...io import columns as names
from ...io.account import reading_table, unplaced_warning
from ...io.dates import Dates, is_dates, is_years
from ...io.logs import late_log_warning, spellings_warning
from ...io.periods import in_periods
from ...io.reading import SECONDS, Reading
from ...io.states import word
from ...io.table import MAX_ROWS
from .account import LogRows, find_contradictions, find_unplaced
from .columns import END, FAILURE, REPAIR_WORDS, SKIP, START, LogColumns, read_events
from .data import RepairData, ages_by_system, ages_from_gaps, system_codes
from .intervals import Failures, Windows, whole_counts


class LogTable:
    """A table on its way to RepairData."""

    def __init__(
        self, reading: Reading, columns: LogColumns, dates: Dates, spellings: str | None
    ) -> None:
        self.reading, self.columns, self.cells = reading, columns, reading.cells
        self.where, self.size = reading.where, len(reading.cells.table.cells)
        self.used, self.dates = columns.used, dates
        self.cells.check_in_use(self.used.values())
        if "system" in self.used:
            self.cells.label_columns.add(self.used["system"])
            if spellings == "join":
                self.cells.join_spellings(self.used["system"])
        labels = self.cells.covariate(self.used["system"]) if "system" in self.used else None
        self.codes, self.systems = system_codes(labels, self.size, [], self.where)
        self.doubts = [] if spellings else spellings_warning(self.systems, "systems")
        self.copies = np.ones(len(self.systems), np.intp)  # how many systems each stands for
        self.in_years = False  # the times are years of the calendar
        self.ages: dict[str, np.ndarray] = {}  # by role
        self.latest = np.full(len(self.systems), np.nan)  # each system's age at `as_of`

    def set_clock(self, installed: Any, as_of: Any, states: Any) -> None:
        """Read the events, and every column of times as ages."""
        dates, self.events = self.dates, np.full(self.size, FAILURE)
        self.meanings: dict[str, str] = {}
        if "event" in self.used:
            self.events, self.meanings = read_events(self.cells, self.used["event"], states)
        elif states:
            raise ValueError("states= is for a column of events; name it with event=")
        roles: list[str] = [role for role in ("time", "gap", "start", "end") if role in self.used]
        if "count" in self.used and roles == ["time"] and self._read_periods():
            return
        has_origin = installed is not None or "installed" in self.columns.given
        first = self.used[roles[0]]
        is_named = has_origin or names.says(first, r"\byear\b")
        in_years = self.in_years = is_named and is_years(self.cells, first)
        if not (in_years or is_dates(self.cells, first, serials=has_origin)):
            if has_origin or as_of is not None:
                raise ValueError(f"installed= and as_of= are for dates; {listing(roles)} has ages")
            self.used.pop("installed", None)
            self.ages = {role: self.reading.ages(self.used[role]) for role in roles}
            return
        roles += ["installed"] if "installed" in self.used else []
        seconds = dict(zip(roles, dates.read([self.used[role] for role in roles]), strict=True))
        origin = self._origin(seconds, None if installed is None else dates.as_of(installed))
        self.reading.unit = choice(
            "unit", self.reading.unit or ("years" if in_years else "days"), SECONDS
        )
        length = SECONDS[self.reading.unit]
        for role in roles:
            self.ages[role] = (seconds[role] - origin[self.codes]) / length
            if role == "start" and len(np.unique(seconds[role])) == 1:  # the day that the log began
                self.ages[role] = np.maximum(self.ages[role], 0)
            refuse(self.ages[role] < 0, self.where, "this date is before the system was new")
        if as_of is not None:
            self.latest = (dates.as_of(as_of) - origin) / length
        if "time" in roles and "start" not in roles and (self.events != START).all():
            ends = self.latest.copy()
            np.fmax.at(ends, self.codes, self.ages.get("end", self.ages["time"]))
            failures = seconds["time"][(self.events == FAILURE) & ~np.isnan(seconds["time"])]
            self.doubts += late_log_warning(failures, origin, origin + ends * length)

    def _pair_repairs(self, states: Any) -> None:
        """A row Repair that follows its Failure tells of the same failure."""
        if "event" not in self.used or "time" not in self.ages:
            return
        name, said = self.used["event"], set(map(word, states or ()))
        codes, values = self.cells.factorised(name)
        words = [value for value in values if word(value) in set(REPAIR_WORDS) - said]
        is_repair = np.isin(codes, np.flatnonzero(np.isin(values, words))) & (
            self.events == FAILURE
        )
        rows = np.flatnonzero(self.events == FAILURE)
        rows = rows[np.lexsort([is_repair[rows], self.ages["time"][rows], self.codes[rows]])]
        is_named = all(word(value) in REPAIR_WORDS for value in values[np.unique(codes[rows])])
        if not is_repair.any() or is_named:
            return
        follows = np.append(False, ~is_repair[rows[:-1]] & (np.diff(self.codes[rows]) == 0))
        if follows[is_repair[rows]].all() and 2 * is_repair.sum() > (~is_repair[rows]).sum():
            self.events = np.where(is_repair, SKIP, self.events)
            self.meanings |= dict.fromkeys(map(str, words), "skip")
            self.reading.note(
                f"Each {listing(words)} follows a failure, and is no new one. If it is, give "
                f"states={dict.fromkeys(words, 'failure')}."
            )
        else:
            self.doubts.append(
                Doubt(
                    f"{listing(words)} in {name!r} is read as a failure of its own. If it is the "
                    f"repair of one that is listed, give states={dict.fromkeys(words, 'skip')}; "
                    f"if not, states={dict.fromkeys(words, 'failure')}."
                )
            )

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

    def assemble(self, counted: str | None, ends: Any, states: Any) -> RepairData:
        self._pair_repairs(states)
        if ends is not None and self.in_years:
            raise ValueError("end= is an age; give as_of= the year up to which records were kept")
        if ends is not None:
            more = ends.keys() if hasattr(ends, "keys") else ()
            self.systems = list(dict.fromkeys([*self.systems, *more]))
            self.latest = ages_by_system("end", ends, self.systems)
        count = np.ones(self.size)
        if "count" in self.used:
            count = self.cells.numbers(self.used["count"])
            if "event" in self.used and np.isnan(count[self.events == FAILURE]).all():
                count[self.events == FAILURE] = 1  # the column counts only systems that end
            count = np.where(np.isnan(count) & (self.events != FAILURE), 0, count)
            count = whole_counts(count, self.size, self.where)
            counted = counted or self.columns.how_counted(count, self.ages.get("time"), self.codes)
        elif counted:
            raise ValueError("counted= is for numbers of failures; name their column with count=")
        if skipped := int((self.events == SKIP).sum()):
            self.reading.note(f"{skipped} row(s) are skipped, as no failures.")
        if ("time" not in self.ages and "gap" not in self.ages) or counted not in (None, "exact"):
            if not np.isnan(self.latest).all():
                raise ValueError("a table of intervals gives its own ends; add a row to extend it")
            parts = self._from_intervals(count, counted)
        else:
            parts = self._from_events(count)
            self._count_systems(count)
        failures, windows = parts
        owner, windows = self._copied(windows)
        data = RepairData.from_parts(self.systems, failures, windows, self.reading.unit)
        return self._described(data, owner)

    def _count_systems(self, count: np.ndarray) -> None:
        """On a row that ends a record, a count is of systems that ended so."""
        failures = np.bincount(self.codes, count * (self.events == FAILURE))[self.codes]
        several = (self.events == END) & (count > 1) & (count != failures)  # or it sums them up
        refuse(
            several & (np.bincount(self.codes, self.events != START)[self.codes] > 1),
            self.where,
            "this row ends the records of several systems, but shares its name with other rows; "
            "name each system that failed, and give the rest one row of their own",
        )
        refuse(
            several & (count[several].sum() > MAX_ROWS),
            self.where,
            f"over {MAX_ROWS:,} systems are too many",
        )
        self.copies[self.codes[several]] = count[several]

    def _copied(self, windows: Windows) -> tuple[np.ndarray, Windows]:
        """Add the further systems that one stands for. Also, whose copy each system is."""
        first = len(self.systems)
        owner = np.repeat(np.arange(len(self.copies)), self.copies - 1)
        for system in np.flatnonzero(self.copies > 1):
            name, number = self.systems[system], self.copies[system]
            self.systems += [f"{name} ({k + 1})" for k in range(1, number)]
            self.reading.note(f"{listing([name])} stands for {plural(number, 'system')}.")
        if not len(owner):
            return owner, windows
        rows = pd.DataFrame({"owner": owner, "system": first + np.arange(len(owner))})
        rows = rows.merge(
            pd.DataFrame({"owner": windows.system, "start": windows.start, "end": windows.end})
        )
        more = (rows["system"], rows["start"], rows["end"], np.zeros(len(rows)))
        joined = Windows(*map(np.append, windows[:4], more))  # type: ignore[arg-type]
        return owner, joined._replace(where=None)

    def _rows(self, chosen: np.ndarray) -> tuple[np.ndarray, Any]:
        rows = np.flatnonzero(chosen)
        return rows, lambda i: self.where(int(rows[i]))

    def _from_intervals(self, count: np.ndarray, counted: str | None) -> tuple[Failures, Windows]:
        """Each row is a span of ages: with a count, or with an event at its end."""
        end = self.ages.get("time", self.ages.get("end"))
        if end is None:
            end = ages_from_gaps(self.ages["gap"], self.codes, self.where)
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

    def _described(self, data: RepairData, copies_of: np.ndarray) -> RepairData:
        columns, cells = self.columns, self.cells
        spent = {name for role, name in self.used.items() if role != "system"} | columns.ignored
        others = {name: cells.covariate(name) for name in columns.columns if name not in spent}
        firsts = np.unique(self.codes, return_index=True)[1]
        rows = np.append(np.arange(self.size), firsts[copies_of])
        owner = np.append(
            self.codes, len(self.systems) - len(copies_of) + np.arange(len(copies_of))
        )
        table = pd.DataFrame(others, range(self.size)).iloc[rows].reset_index(drop=True)
        data._set_covariates(table, owner, lambda i: self.where(rows[i]))
        if name := self.used.get("system"):
            data.covariates[name] = pd.Series(data.systems).iloc[data.system].to_numpy()
        data.bad_cells = {**data.bad_cells, **cells.bad_cells}
        meanings = {self.used.get("event", ""): self.meanings}
        data.reading = reading_table(cells, columns.shown(meanings))
        data.notes = tuple(dict.fromkeys([*columns.notes(meanings), *cells.table.notes]))
        age = self.ages.get("time", self.ages.get("end"))
        if "gap" in self.ages:
            age = pd.Series(self.ages["gap"]).groupby(self.codes).cumsum().to_numpy()
        read = LogRows(self.codes, np.asarray(age), self.events)
        data.doubts = (
            *self.doubts,
            *find_contradictions(columns, read, self.dates),
            *unplaced_warning(cells, find_unplaced(columns, read)),
        )
        return data
