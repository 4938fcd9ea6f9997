"""Which columns of a table of lives are not placed, and the roles that each could have.

Only logic takes a role from a column: text is no count, and an age at entry is never above the
time. Names and values put the likeliest first.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ....io import columns as names
from ....io.account import Unplaced, could_be
from ....io.profile import ColumnProfile
from ....io.states import EXACT, FLAG_WORDS, STATE_WORDS, word
from ..data import LifeData
from .reading import LifeReading
from .state_column import ONE_MEANS, SHARES

_TIMES = {"time", "upper", "installed"}
_STATES = {*ONE_MEANS, "failed_on", "running_times", "n_failed", "n_running"}
Role = tuple[str, str]  # its name among the hints of `io.columns`, and the words for the user


def find_unplaced(reading: LifeReading, data: LifeData | None = None) -> Unplaced:
    """With no `data`, the table has been refused, and less is known of it."""
    if _has_looked(reading):
        return Unplaced({})
    table = _OpenRoles(reading, data)
    found = {}
    for name, suggested in reading.roles.free.items():
        if (data is not None or not suggested) and (roles := table.roles_of(name)):
            found[name] = roles
    ranked = sorted(found, key=lambda name: not names.hints_at(found[name][0][0], name))
    return Unplaced({name: [text for _, text in found[name]] for name in ranked}, table.assumed())


def _has_looked(reading: LifeReading) -> bool:
    """A caller who names the time and the state has looked at the table."""
    given, used = reading.roles.given, reading.roles.used
    gives_the_state = {"upper"} if "lower" in given else set()
    gives_the_state |= {"last_seen"} if "time" in given else set()
    gives_the_state |= set() if used.keys() & ONE_MEANS.keys() else {"mode"}
    return bool(given & _TIMES and (reading.all_failed or given & (_STATES | gives_the_state)))


class _OpenRoles:
    def __init__(self, reading: LifeReading, data: LifeData | None) -> None:
        self.reading, self.roles, self.data = reading, reading.roles, data
        self.used, self.given = self.roles.used, self.roles.given
        self.columns = {name: ColumnProfile(reading.cells, name) for name in self.roles.free}
        # The lives, if each row of the table gave one age and one state.
        self.rows = data if reading.has_one_time else None
        if data is None:
            self.has_no_state = not (self.used.keys() & _STATES or self.roles.having("status"))
            self.has_no_state &= not reading.all_failed
        else:
            self.has_no_state = reading.assumed_failed
        # A Status that shows hardly any failure, or nothing else, may be about something else.
        is_guessed = bool(reading.meanings) and not self.given & {*_STATES, "mode"}
        is_flat = data is not None and data.n_failures <= 1 and len(data) > 2
        self.state_is_open = self.has_no_state or (is_guessed and is_flat)

    def assumed(self) -> str:
        facts = [f"{self.used['time']!r} is the time"] if "time" in self.used else []
        if self.has_no_state:
            facts.append("every unit has failed")
        if not self.used.keys() & {"count", "n_failed", "n_running"}:
            facts.append("no row stands for several units")
        if "entry" not in self.used:
            facts.append("all were observed from new")
        return (
            ", ".join(facts[:-1]) + ", and " * (len(facts) > 1) + (facts or ["it is left out"])[-1]
        )

    def roles_of(self, name: str) -> list[Role]:
        column = self.columns[name]
        found = self._as_dates(column) if column.may_be_dates else []
        if not column.is_dates:
            states = self._as_state(column)
            found += self._ordered(column, states) if column.is_amount else states
        if found and (self.data is not None or not column.is_numeric) and column.numbers_the_rows:
            return []
        if found and self._has_a_known_name(column):
            found = [role for role in found if self._despite_its_name(column, role[0])]
        return sorted(found, key=lambda role: not names.hints_at(role[0], column.title))

    def _ordered(self, column: ColumnProfile, states: list[Role]) -> list[Role]:
        counts, spans, times = self._as_count(column), self._as_span(column), self._as_time(column)
        typical = np.median(self.data.time) if self.data is not None else 0
        if "time" in self.used and names.is_vague_time(self.used["time"]):
            return spans + times + states + counts
        if column.least <= 5 or np.nanmedian(column.numbers) < 0.1 * typical:  # unlike ages
            return states + counts + spans + times
        return spans + times + counts + states

    # Names that place a column.

    def _has_a_known_name(self, column: ColumnProfile) -> bool:
        title, time = column.title, self.used.get("time")
        if names.words_of(title) == ["age"]:  # beside a time it is a person's
            return time is not None and not names.is_vague_time(time)
        return column.has_a_known_name or self.roles.free[column.name] == "mode"

    def _despite_its_name(self, column: ColumnProfile, role: str) -> bool:
        """Whether a role stays open: the name also suggests it, or the values leave no doubt."""
        title, rows = column.title, self.rows
        if role == "state":
            # A cost or a claim may be there only for the units that failed.
            has_gaps = column.has_gaps or column.least == 0
            is_setting = names.is_usual_covariate(title) and not names.describes_a_failure(title)
            if self.has_no_state and has_gaps and not is_setting:
                return True
            return rows is not None and not is_setting and bool(column.marks_the_end(rows.time))
        if role == "count" and rows is not None and _counts_survivors(column, rows):
            return True
        if names.words_of(title) == ["age"]:  # unless the time is only a setting of the test
            return (
                role == "time"
                and rows is not None
                and len(np.unique(rows.time)) <= 3 < len(column.levels)
            )
        if role == "count" and names.hints_at("size", title):
            return True
        return names.hints_at(role, title) and not names.is_work_time(title)

    # What logic allows.

    def _as_state(self, column: ColumnProfile) -> list[Role]:
        if not self.state_is_open or len(column.levels) + column.has_gaps < 2:
            return []
        name, levels = column.name, column.levels
        if column.is_numeric and column.all_differ and not column.has_gaps and column.least != 0:
            return []
        if len(levels) == 2 and set(map(word, levels)) <= FLAG_WORDS.keys():
            ways = (
                could_be("a flag of failure", failed=name),
                could_be("of survival", censored=name),
            )
            return [("state", way) for way in ways]
        if len(levels) + column.has_gaps > 4 and not column.has_gaps and column.least != 0:
            return [("state", f"the state (mode={name!r}, states={{value: 'running'}})")]
        found = []
        for running in self._likeliest_running(column):
            states = {running: "running"}
            if len(levels) + column.has_gaps == 2:
                states = dict.fromkeys([*levels, *[""] * column.has_gaps], "failed") | states
                found.append(could_be("the state", status=name, states=states))
            else:  # mode= takes every other value for a failure
                found.append(could_be("the state", mode=name, states=states))
        return [("state", way) for way in found]

    def _likeliest_running(self, column: ColumnProfile) -> list[Any]:
        """Each value that could mark a running unit. Of many values, only a blank or a 0 can."""
        nothing: list[Any] = [""] * column.has_gaps + [0] * (column.least == 0)
        if len(column.levels) + column.has_gaps > 4:
            return nothing
        order = range(len(column.levels))
        if self.rows is not None:
            medians = pd.Series(self.rows.time).groupby(column.codes).median()
            order = medians.drop(-1, errors="ignore").sort_values(ascending=False).index
        levels = [column.levels[code] for code in order]
        others = [level for level in levels if STATE_WORDS.get(word(level)) != EXACT]
        return list(dict.fromkeys([*nothing, *others]))

    def _as_count(self, column: ColumnProfile) -> list[Role]:
        name, found = column.name, []
        if self.has_no_state and "count" in self.used and column.greatest <= 100:
            found.append(("share", f"the share that failed ({SHARES})"))
        if not column.is_whole or column.greatest < 2 or "n_failed" in self.used:
            return found
        tallies = [("tested", way) for way in self._tallies(column)]
        if "count" not in self.given:
            found.insert(0, ("count", could_be("the number of units in a row", count=name)))
        is_named = any(names.hints_at(role, column.title) for role in ("tested", "survivors"))
        return tallies + found if is_named or self.has_no_state else found + tallies

    def _tallies(self, column: ColumnProfile) -> list[str]:
        """Pairs of a number failed, and of this column as all the units or as the rest."""
        if column.has_gaps or "installed" in self.used:
            return []
        failures = (
            [self.used["failed"]]
            if set(self.reading.meanings) <= {"0", "1"} and "failed" in self.used
            else []
        )
        if self.has_no_state and len(self.columns) <= 20:  # no tally is wider
            failures += [self.used["count"]] if "count" in self.used else []
            failures += [
                x.name
                for x in self.columns.values()
                if x is not column and x.is_whole and not x.has_a_known_name
            ]
        found = []
        for other in failures:
            own = ColumnProfile(self.reading.cells, other).numbers
            is_fewer = bool((own <= column.numbers).all())
            if is_fewer and not names.hints_at("survivors", column.title):
                found.append(could_be("the number tested", n_failed=other, n_tested=column.name))
            if own.sum() <= column.numbers.sum() or names.hints_at("survivors", column.title):
                found.append(could_be("the survivors", n_failed=other, n_running=column.name))
            elif other == self.used.get("count") and (column.numbers <= own).all():
                found.append(could_be("the number failed", n_failed=column.name, n_tested=other))
        return found

    def _as_time(self, column: ColumnProfile) -> list[Role]:
        name, found = column.name, []
        if column.greatest <= 1 and column.is_whole:
            return []  # a flag
        if not self.given & _TIMES and not (self.data is not None and len(column.levels) == 1):
            found.append(("time", could_be("the time", time=name)))
        if self.has_no_state and "time" in self.used:
            running = could_be("the ages of further, running units", running_times=name)
            is_first = column.has_gaps or "time" in self.given
            found.insert(0 if is_first else len(found), ("survivors", running))
        return found

    def _as_span(self, column: ColumnProfile) -> list[Role]:
        """The roles of a second age of the same unit."""
        name, values, data = column.name, column.numbers, self.data
        if column.greatest <= 1 and column.is_whole:
            return []
        if data is None:
            entry = ("entry", could_be("the age at late entry", entry=name))
            inspected = ("inspection", could_be("the last inspection", last_inspected=name))
            return [entry] * ("entry" not in self.used) + [inspected]
        if len(data) != len(values):  # a row of the table gave several
            return []
        found, time = [], self.used.get("time")
        if not (values > data.time).any():
            could_mark = self.has_no_state or self._is_filled_for_failures(column)
            if self.rows is not None and column.has_gaps and could_mark:
                found.append(
                    ("failures", could_be("the age at failure", time=name, last_seen=time))
                )
            if "entry" not in self.given and not (values > data.lower)[data.lower > 0].any():
                found.append(("entry", could_be("the age at late entry", entry=name)))
            if self.rows is not None:
                inspected = ("inspection", could_be("the last inspection", last_inspected=name))
                recurs = 2 * np.isin(values, data.time).sum() > len(values)  # as no entry does
                found.insert(0 if recurs and not column.has_gaps else len(found), inspected)
                if not column.has_gaps:
                    meter = could_be("the meter at fitting", installed=name, last_seen=time)
                    found.append(("meter", meter))
        elif self.rows is not None and not (values < data.time).any():
            if data.failed.all():
                found.append(
                    ("limit", could_be("the limit of right truncation", truncated_at=name))
                )
            if "time" not in self.given:
                found.append(
                    ("end", could_be("the time, after a late entry", time=name, entry=time))
                )
                found.append(
                    (
                        "end",
                        could_be("the time, after an inspection", time=name, last_inspected=time),
                    )
                )
        return found

    def _is_filled_for_failures(self, column: ColumnProfile) -> bool:
        return self.data is not None and np.array_equal(column.codes >= 0, self.data.failed)

    def _as_dates(self, column: ColumnProfile) -> list[Role]:
        name, found = column.name, []
        is_within = name in self.reading.dates_within
        could_mark = self.state_is_open or (is_within and self._is_filled_for_failures(column))
        if column.has_gaps and "failed_on" not in self.used and could_mark:
            found.append(("state", could_be("the date of failure", failed_on=name)))
        if is_within:
            found.append(("entry", could_be("when observation began", entry=name)))
            found.append(("inspection", could_be("the last inspection", last_inspected=name)))
        dated = sum(other.may_be_dates for other in self.columns.values())
        if self.data is None or (dated > 1 and "time" in self.used and not self.roles.free[name]):
            if "time" not in self.given:
                found.append(("date", could_be("when a unit was new", installed=name)))
                found.append(("date", could_be("when it was last seen", last_seen=name)))
            if self.data is not None:
                found.append(("entry", "when observation began (give entry= the ages on that day)"))
        return found


def _counts_survivors(column: ColumnProfile, lives: LifeData) -> bool:
    """Whether it is small for failures and far greater for running units, as a count is."""
    failures, running = column.numbers[lives.failed], column.numbers[~lives.failed]
    if not len(failures) or not len(running) or column.has_gaps:
        return False
    is_small = 1 <= failures.min() <= 3 and np.median(failures) <= 10
    return bool(is_small and running.max() >= max(10, 3 * failures.max()))
