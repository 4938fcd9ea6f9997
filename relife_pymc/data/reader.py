"""Life data from a file or a DataFrame, as engineers keep it."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._checks import choice, listing
from .._display import progress
from . import columns as names
from .cells import Cells
from .lifedata import LifeData, bounds_from_intervals, bounds_from_times, refuse
from .states import EXACT, FLAG_WORDS, RIGHT, STATE_WORDS, read_states, word
from .table import read_table

SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86400,
    "weeks": 604800,
    "months": 2629800,
    "years": 31557600,
}
_TIMES = ("time", "lower", "upper")
_DATES = ("installed", "failed_on", "last_seen")
_STATES = {"failed": EXACT, "censored": RIGHT, "status": None}


def read_life_data(
    source: Any,
    *,
    time: str | None = None,
    failed: str | None = None,
    censored: str | None = None,
    status: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    count: str | None = None,
    entry: str | None = None,
    mode: str | None = None,
    installed: str | None = None,
    failed_on: str | None = None,
    last_seen: str | None = None,
    covariates: Sequence[str] = (),
    states: Mapping[Any, str] | None = None,
    all_failed: bool = False,
    as_of: str | datetime.date | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    quiet: bool = False,
) -> LifeData:
    """Read CSV, TSV, a white-space table, xlsx or a DataFrame, and print what was understood.

    Columns are recognised by their usual names, and the others become covariates. What is
    ambiguous is refused, with the argument that settles it.

    Parameters
    ----------
    time, lower, upper, count, entry : the names of those columns.
    failed, censored, status : the state's column, in which 1 is a failure, 1 is a running unit,
        or words say which.
    mode : the column of failure modes. With no other state, all but words such as Suspended
        are failures.
    installed, failed_on, last_seen : columns of dates.
    covariates : columns that are covariates, whatever their names suggest.
    states : what other values of the state mean: {2: "failed", "OK": "running"}.
    all_failed : there is no state, and every unit failed.
    as_of : the date (year first) at which units with no later date were still running.
    unit : the unit of time; for dates one of seconds to years, and days by default.
    dayfirst, decimal, delimiter, encoding, sheet : how the file is written.
    quiet : print nothing. The same report is the result's repr.
    """
    named = {"time": time, "lower": lower, "upper": upper, "count": count, "entry": entry}
    named |= {"failed": failed, "censored": censored, "status": status, "mode": mode}
    named |= {"installed": installed, "failed_on": failed_on, "last_seen": last_seen}
    given = {role: str(name) for role, name in named.items() if name is not None}

    def recognise(cell: str) -> int:
        role = next((r for r, name in given.items() if _same(name, cell)), names.role_of(cell))
        return 2 if role in (*_TIMES, "installed") else int(role is not None)

    with progress("Reading", not quiet):
        table = read_table(source, recognise, encoding, delimiter, sheet)
        kept = [covariates] if isinstance(covariates, str) else covariates
        data = _Reader(Cells(table, decimal, dayfirst), given, kept, states, all_failed).read(
            unit, as_of
        )
    if not quiet:
        print(data)
    return data


def _same(a: str, b: str) -> bool:
    return a.casefold().split() == b.casefold().split()


class _Reader:
    def __init__(
        self,
        cells: Cells,
        given: dict[str, str],
        covariates: Sequence[str],
        states: Mapping[Any, str] | None,
        all_failed: bool,
    ) -> None:
        self.cells, self.states, self.all_failed = cells, states, all_failed
        self.where, self.columns = cells.table.where, list(cells.table.cells)
        self.used = {role: self._column(role, name) for role, name in given.items()}
        self.given = set(given)
        if len(self.given & set(_STATES)) + all_failed > 1:
            raise ValueError("give only one of failed=, censored=, status= and all_failed=")
        if len(set(self.used.values())) < len(self.used) and self.used.get("mode") != self.used.get(
            "status", 0
        ):
            raise ValueError(f"one column cannot serve two purposes: {given}")
        taken = {*self.used.values(), *(self._column("covariates", name) for name in covariates)}
        self.free = {name: self._role(name) for name in self.columns if name not in taken}

    def _column(self, argument: str, name: str) -> str:
        found = [name] if name in self.columns else [c for c in self.columns if _same(c, name)]
        if len(found) != 1:
            raise ValueError(
                f"{argument}={name!r} is no column; the columns are {listing(self.columns, 30)}"
            )
        return found[0]

    def _role(self, name: str) -> str | None:
        role = names.role_of(name)
        if role in (None, *_DATES) or not self.cells.is_dates(name):
            return role
        if role == "status":
            return "failed_on" if names.one_means(name) == EXACT else None
        return {"lower": "installed", "upper": "last_seen"}.get(role)

    def _having(self, role: str) -> list[str]:
        return [name for name, found in self.free.items() if found == role]

    def _find(self, role: str) -> str | None:
        """The column for a role: the user's, or the only one with such a name."""
        if role not in self.used and (found := self._having(role)):
            if len(found) > 1:
                raise ValueError(
                    f"{listing(found)} could each be the {role} column; choose with {role}="
                )
            self.used[role] = found[0]
            del self.free[found[0]]
        return self.used.get(role)

    def read(self, unit: str | None, as_of: Any) -> LifeData:
        layouts = [
            roles for roles in (("time",), ("lower", "upper"), _DATES) if self.given & set(roles)
        ]
        if len(layouts) > 1:
            raise ValueError("give time=, or lower= and upper=, or dates; not a mix")
        if not layouts:
            times, lowers, uppers = (self._having(role) for role in _TIMES)
            if times and (lowers or uppers) and "entry" not in self.given:
                raise ValueError(
                    f"{listing(times + lowers + uppers)} could each hold times; "
                    "name them with time=, "
                    "lower= and upper=, or entry="
                )
            if uppers and not lowers and not times:  # as in "entry, exit"
                self.free |= dict.fromkeys(uppers, "time")
            layouts = [
                ("lower", "upper")
                if lowers and not times
                else ("time",)
                if times or uppers
                else _DATES
            ]
        if layouts[0] == _DATES:
            unit = choice("unit", unit or "days", SECONDS)
            bounds = self._from_dates(SECONDS[unit], as_of)
        else:
            if as_of is not None:
                raise ValueError(
                    "as_of= is for dates; name their columns with installed= and failed_on="
                )
            bounds = self._from_times(unit) if layouts[0] == ("time",) else self._from_intervals()
            unit = unit or names.unit_of(self.used[layouts[0][-1]])
        count, entry = self._count(), self._find("entry")
        modes = self._modes(bounds[1] < np.inf)
        spent = {name for role, name in self.used.items() if role != "mode"}
        others = {name: self.cells.covariate(name) for name in self.columns if name not in spent}
        ages = (
            None
            if entry is None
            else np.nan_to_num(self.cells.numbers(entry), posinf=np.inf, neginf=-1)
        )
        data = LifeData.from_bounds(*bounds, count, ages, others or None, modes, unit, self.where)
        shown = ", ".join(f"{role} = {name!r}" for role, name in self.used.items())
        data.notes = (f"Columns: {shown}", *self.cells.table.notes)
        return data

    def _from_times(self, unit: str | None) -> tuple[np.ndarray, np.ndarray]:
        name = self._find("time")
        assert name
        column = self.cells.table.cells[name]
        if column.dtype.kind == "m":
            if unit is None:
                raise ValueError(f"{name!r} holds durations; choose their unit with unit=")
            time = column.dt.total_seconds().to_numpy() / SECONDS[choice("unit", unit, SECONDS)]
        else:
            time = self.cells.numbers(name)
        kinds = self._kinds()
        return bounds_from_times(
            time, self._every_unit_failed() if kinds is None else kinds, self.where
        )

    def _from_intervals(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = self._find("lower"), self._find("upper")
        if not (lower and upper):
            raise ValueError(
                f"{lower or upper!r} is one end of an interval; "
                "name both with lower= and upper=, or use time="
            )
        ends = self.cells.numbers(lower), self.cells.numbers(upper)
        kinds = self._kinds()
        if kinds is None and np.isfinite(ends[1]).all():
            self._every_unit_failed()
        return bounds_from_intervals(*ends, kinds, self.where)

    def _from_dates(self, seconds: int, as_of: Any) -> tuple[np.ndarray, np.ndarray]:
        found = {role: name for role in _DATES if (name := self._find(role))}
        if "installed" not in found:
            raise ValueError(
                f"no column among {listing(self.columns, 30)} has a name for a time; "
                "name it with time= "
                "(or lower= and upper=, or installed= for dates)"
            )
        dates = dict(zip(found, self.cells.dates(list(found.values())), strict=True))
        start = dates.pop("installed")
        refuse(start.isna().to_numpy(), self.where, f"{found['installed']!r} is missing")
        if as_of is not None:
            if not isinstance(as_of, datetime.date) and not str(as_of)[:4].isdigit():
                raise ValueError(f"write as_of with the year first, as 2024-03-01, not {as_of!r}")
            dates["as_of"] = pd.Series(pd.to_datetime(as_of, utc=True), start.index)
        time = np.full(len(start), np.nan)
        for end in dates.values():  # the failure if there is one, else the last sighting
            time = np.where(np.isnan(time), (end - start).dt.total_seconds() / seconds, time)
        refuse(
            np.isnan(time),
            self.where,
            "the unit has no end date; name a column with failed_on= or last_seen=, "
            "or a date with as_of=",
        )
        refuse(
            time < 0,
            self.where,
            "the end date is before the installation; check the dates, and dayfirst=",
        )
        kinds = self._kinds()
        if "failed_on" in dates:
            implied = np.where(dates["failed_on"].notna(), EXACT, RIGHT)
            if kinds is not None:
                refuse(
                    kinds != implied,
                    self.where,
                    "the state contradicts the failure date; "
                    "if that column is the last sighting, name it with last_seen=",
                )
            kinds = implied
        elif kinds is None and not self.all_failed:
            raise ValueError(
                "nothing says which units failed; give failed_on=, a state column, "
                "or all_failed=True"
            )
        return bounds_from_times(
            time, self._every_unit_failed() if kinds is None else kinds, self.where
        )

    def _values(self, name: str) -> set[str]:
        return {word(value) for value in self.cells.labels(name).dropna().unique()[:100]}

    def _read_states(self, name: str, one_means: int | None) -> np.ndarray:
        return read_states(self.cells.labels(name), repr(name), one_means, self.where, self.states)

    def _kinds(self) -> np.ndarray | None:
        """The state of each row, or None if no column gives it."""
        if self.all_failed:
            return None
        if (
            "status" in self.given
            and names.role_of(self.used["status"]) == "mode"
            and not self.states
        ):
            self.used["mode"] = self.used.pop("status")
            return self._kinds_from_modes()
        for role, one_means in _STATES.items():
            if role in self.given:
                name = self.used[role]
                return self._read_states(
                    name, names.one_means(name) if one_means is None else one_means
                )
        named = self._having("status")
        known = {*STATE_WORDS, *FLAG_WORDS, *map(word, self.states or ())}
        # A column of US states, say, gives way to one that holds states of ours.
        found = [name for name in named if self._values(name) & known]
        found = found or ([] if "mode" in self.given else named) or self._worded()
        if not found:
            return self._kinds_from_modes() if "mode" in self.given else None
        kinds = [self._read_states(name, names.one_means(name)) for name in found]
        if any((other != kinds[0]).any() for other in kinds):
            raise ValueError(
                f"{listing(found)} disagree on the state; choose with status=, failed= or censored="
            )
        roles = {one_means: role for role, one_means in _STATES.items()}
        flags = self._values(found[0]) & set(FLAG_WORDS)
        meaning = roles[names.one_means(found[0]) if flags else None]
        self.used[meaning] = found[0]
        return kinds[0]

    def _worded(self) -> list[str]:
        """Columns of any name that hold only states in full words, failures among them."""
        return [
            name
            for name in self.free
            if (values := self._values(name))
            and all(len(value) > 2 and value in STATE_WORDS for value in values)
            and EXACT in map(STATE_WORDS.get, values)
        ]

    def _kinds_from_modes(self) -> np.ndarray:
        name = self.used["mode"]
        labels = self.cells.labels(name)
        words = {value: word(value) for value in labels.dropna().unique()}
        running = [v for v, w in words.items() if STATE_WORDS.get(w) == RIGHT and len(w) > 1]
        given = {word(value) for value in self.states or ()}
        unclear = [
            v
            for v, w in words.items()
            if w not in given and w in ("", "0", "none", "ok", "s", "c", "r")
        ]
        if unclear:
            raise ValueError(
                f"is {listing(unclear)} in {name!r} a running unit? Say so with "
                f"states={{value: 'running' or 'failed'}}"
            )
        states = {v: "running" if v in running else "failed" for v in words} | dict(
            self.states or {}
        )
        return read_states(labels, repr(name), None, self.where, states)

    def _every_unit_failed(self) -> np.ndarray:
        """Never concluded while some column looks like a state."""
        others = [name for name, role in self.free.items() if role not in ("count", "entry")]
        for name in () if self.all_failed else others:
            values = self._values(name)
            worded = any(len(v) > 2 and STATE_WORDS.get(v) in (EXACT, RIGHT) for v in values)
            if worded or (
                values and values <= {*STATE_WORDS, *FLAG_WORDS, "x", "", "ok", "pass", "-1"}
            ):
                raise ValueError(
                    f"{name!r} looks like a state "
                    f"({listing(self.cells.labels(name).dropna().unique(), 5)}); "
                    "name it with status=, failed=, censored= or mode=, or give all_failed=True"
                )
        self.cells.table.notes.append("There is no state column, so every unit has failed.")
        return np.full(len(self.cells.table.cells), EXACT)

    def _count(self) -> np.ndarray | None:
        name = self._find("count")
        if name is None:
            return None
        count = self.cells.numbers(name)
        vague = word(name) in ("n", "number", "units") and "count" not in self.given
        if vague and len(count) > 3 and len(np.unique(count)) == len(count) == np.ptp(count) + 1:
            raise ValueError(
                f"{name!r} could count units or number them; "
                f"give count={name!r} or covariates=[{name!r}]"
            )
        return count

    def _modes(self, failed: np.ndarray) -> pd.Series | None:
        name = self._find("mode")
        if name is None:
            return None
        labels = self.cells.labels(name)
        blank = [v for v in labels[failed].dropna().unique() if word(v) in ("", "none", "unknown")]
        return labels.mask(labels.isin(blank))
