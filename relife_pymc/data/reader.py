"""Life data from a file or a DataFrame, as engineers keep it."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._checks import choice, listing
from .._display import progress
from . import columns as names
from . import header
from .cells import Cells
from .lifedata import LifeData, bounds_from_intervals, bounds_from_times, refuse
from .roles import DATES, Roles, same_name
from .source import read_table
from .state_column import ONE_MEANS, States, confirm_all_failed, find_states
from .states import EXACT, RIGHT, word

SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86400,
    "weeks": 604800,
    "months": 2629800,
    "years": 31557600,
}
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "average", "mean", "median")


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

    if states is not None and not isinstance(states, Mapping):
        raise ValueError("states must be a dict, as in states={'OK': 'running'}")
    if len(given.keys() & ONE_MEANS.keys()) + all_failed > 1:
        raise ValueError("give only one of failed=, censored=, status= and all_failed=")

    def recognise(cell: str) -> int:
        named = next((role for role, name in given.items() if same_name(name, cell)), None)
        role = named or names.role_of(cell)
        if role in ("time", "lower", "upper", "installed"):
            return header.GIVEN_TIME if named else header.TIME
        return header.KNOWN if role else header.UNKNOWN

    with progress("Reading", not quiet):
        cells = Cells(
            read_table(source, recognise, encoding, delimiter, decimal, sheet), decimal, dayfirst
        )
        for cell in cells.table.uncomputed.values():
            raise ValueError(f"cell {cell} is a formula with no stored value")
        roles = Roles(cells, given, [covariates] if isinstance(covariates, str) else covariates)
        data = _Reader(roles, states, all_failed, unit).read(as_of)
    if not quiet:
        print(data)
    return data


class _Reader:
    def __init__(self, roles: Roles, states: States, all_failed: bool, unit: str | None) -> None:
        self.roles, self.cells, self.where = roles, roles.cells, roles.where
        self.states, self.all_failed, self.unit = states, all_failed, unit

    def read(self, as_of: Any) -> LifeData:
        roles, layout = self.roles, self.roles.layout()
        if as_of is not None and layout != "dates":
            raise ValueError(
                "as_of= is for dates; name their columns with installed= and failed_on="
            )
        self._refuse_totals()
        if layout == "dates":
            bounds = self._from_dates(as_of)
        else:
            bounds = self._from_times() if layout == "time" else self._from_intervals()
        count, entry = (
            self._optional("count", self.cells.numbers),
            self._optional("entry", self._ages),
        )
        if entry is not None:
            entry = np.where(np.isnan(entry), 0.0, entry)
        modes = self._modes(bounds[1] < np.inf)
        spent = {name for role, name in roles.used.items() if role != "mode"}
        others = {name: self.cells.covariate(name) for name in roles.columns if name not in spent}
        data = LifeData.from_bounds(
            *bounds, count, entry, others or None, modes, self.unit, self.where
        )
        shown = ", ".join(f"{role} = {name!r}" for role, name in roles.used.items())
        data.notes = (f"Columns: {shown}", *dict.fromkeys(self.cells.table.notes))
        return data

    def _refuse_totals(self) -> None:
        for name in self.roles.having(None):
            column = self.cells.table.cells[name]
            for position in range(max(len(column) - 3, 0), len(column)):
                cell = column.iloc[position]
                if word(cell) in _TOTALS and (column == cell).sum() == 1:
                    raise ValueError(
                        f"{self.where(position)} looks like a row of totals ({cell!r}); "
                        f"remove it, or give covariates=[{name!r}] if it is a unit"
                    )

    def _ages(self, name: str) -> np.ndarray:
        """A column of times in the data's unit, which by default is the first such column's."""
        column, own = self.cells.table.cells[name], names.unit_of(name)
        if column.dtype.kind == "m":
            if self.unit is None:
                raise ValueError(f"{name!r} holds durations; choose their unit with unit=")
            return (
                column.dt.total_seconds().to_numpy() / SECONDS[choice("unit", self.unit, SECONDS)]
            )
        for other in self.roles.free:
            if (
                word(other) in ("unit", "units", "uom", "timeunit")
                and len(self.roles.words(other) & names.UNITS) > 1
            ):
                raise ValueError(f"{other!r} gives several units of time; convert the rows to one")
        self.unit = self.unit or own
        theirs, ours = (names.standard_unit(unit or "") for unit in (own, self.unit))
        if not theirs or not ours or theirs == ours:
            return self.cells.numbers(name)
        if theirs not in SECONDS or ours not in SECONDS:
            raise ValueError(
                f"{name!r} is in {own}, which cannot be turned into {self.unit}; check unit="
            )
        self.cells.table.notes.append(f"{name!r} is converted from {theirs} to {ours}.")
        return self.cells.numbers(name) * SECONDS[theirs] / SECONDS[ours]

    def _kinds(self, failure_dates: pd.Series | None = None) -> np.ndarray | None:
        if self.all_failed:
            return None
        kinds = find_states(self.roles, self.states)
        if failure_dates is None:
            return kinds
        implied = np.where(failure_dates.notna(), EXACT, RIGHT)
        if kinds is not None:
            cause = (
                "the state contradicts the failure date; if that is the last sighting, "
                "name it with last_seen="
            )
            refuse(kinds != implied, self.where, cause)
        return implied

    def _or_all_failed(self, kinds: np.ndarray | None) -> np.ndarray:
        if kinds is None and not self.all_failed:
            confirm_all_failed(self.roles)
        return np.full(len(self.cells.table.cells), EXACT) if kinds is None else kinds

    def _from_times(self) -> tuple[np.ndarray, np.ndarray]:
        candidates = self.roles.having("time")
        beside = [name for name in candidates if re.search("suspen|censor", name, re.I)]
        if beside and (len(candidates) > 1 or "time" in self.roles.given):
            raise ValueError(
                f"{listing(beside)} holds times of running units in a column of their own; "
                "put all times in one column, and the state in another"
            )
        time = self._ages(self.roles.find("time") or "")
        kinds = self._kinds()
        if kinds is None and not self.all_failed and (dated := self.roles.find("failed_on")):
            kinds = np.where(self.cells.labels(dated).notna(), EXACT, RIGHT)
        return bounds_from_times(time, self._or_all_failed(kinds), self.where)

    def _from_intervals(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = self.roles.find("lower"), self.roles.find("upper")
        if not (lower and upper):
            raise ValueError(
                f"{lower or upper!r} is one end of an interval; "
                "name both with lower= and upper=, or use time="
            )
        ends, kinds = (self._ages(lower), self._ages(upper)), self._kinds()
        if np.isfinite(ends[1]).all():
            self._or_all_failed(kinds)
        return bounds_from_intervals(*ends, kinds, self.where)

    def _from_dates(self, as_of: Any) -> tuple[np.ndarray, np.ndarray]:
        found = {role: name for role in DATES if (name := self.roles.find(role))}
        if "installed" not in found:
            raise ValueError(
                f"no column among {listing(self.roles.columns, 30)} has a name for a time; "
                "name it with time= (or lower= and upper=, or installed= for dates)"
            )
        self.unit = choice("unit", self.unit or "days", SECONDS)
        dates = dict(zip(found, self.cells.dates(list(found.values())), strict=True))
        start = dates["installed"]
        refuse(start.isna().to_numpy(), self.where, f"{found['installed']!r} is missing")
        kinds = self._kinds(dates.get("failed_on"))
        if kinds is None and not self.all_failed:
            raise ValueError(
                "nothing says which units failed; give failed_on=, a state column, "
                "or all_failed=True"
            )
        kinds = self._or_all_failed(kinds)
        none = start.mask(start.notna())
        end = dates.get("failed_on", none).fillna(dates.get("last_seen", none))
        cause = "the unit failed, but has no date; name that column with failed_on= or last_seen="
        refuse(end.isna().to_numpy() & (kinds != RIGHT), self.where, cause)
        if as_of is not None:
            end = self._until(end, as_of)
        cause = "the unit has no end date; name a column with last_seen=, or a date with as_of="
        refuse(end.isna().to_numpy(), self.where, cause)
        time = (end - start).dt.total_seconds().to_numpy() / SECONDS[self.unit]
        refuse(
            time < 0,
            self.where,
            "the end date is before the installation; check the dates, their century, "
            "and dayfirst=",
        )
        return bounds_from_times(time, kinds, self.where)

    def _until(self, end: pd.Series, as_of: Any) -> pd.Series:
        if not isinstance(as_of, datetime.date) and not re.match(r"\d{4}[-/]", str(as_of)):
            raise ValueError(f"write as_of with the year first, as 2024-03-01, not {as_of!r}")
        as_of = pd.to_datetime(as_of, utc=True)
        late = end >= as_of.normalize() + pd.Timedelta(days=1)
        refuse(late.to_numpy(), self.where, "the date is after as_of=; correct one of them")
        for name in self.roles.free:
            # With gaps, it may hold the day on which some units stopped ageing.
            if self.cells.is_dates(name) and self.cells.labels(name).isna().any():
                raise ValueError(
                    f"do the dates in {name!r} end a unit's service before as_of=? "
                    f"Give last_seen={name!r} if so, or else covariates=[{name!r}]"
                )
        return end.fillna(as_of)

    def _optional(self, role: str, read: Callable[[str], np.ndarray]) -> np.ndarray | None:
        """Counts or entry ages, unless the column may just number the rows."""
        name = self.roles.find(role)
        if name is None:
            return None
        values, bare = read(name), word(name)
        if (
            role not in self.roles.given
            and bare in ("n", "number", "units", "entry")
            and len(values) > 2
        ):
            distinct = len(pd.unique(values)) == len(values)
            if distinct and (bare == "number" or (np.diff(values) == 1).all()):
                raise ValueError(
                    f"{name!r} could be the {role} or just number the rows; "
                    f"give {role}={name!r} or covariates=[{name!r}]"
                )
        return values

    def _modes(self, failed: np.ndarray) -> pd.Series | None:
        name = self.roles.find("mode")
        if name is None:
            return None
        labels = self.cells.labels(name)
        blank = [v for v in labels[failed].dropna().unique() if word(v) in ("", "none", "unknown")]
        return labels.mask(labels.isin(blank))
