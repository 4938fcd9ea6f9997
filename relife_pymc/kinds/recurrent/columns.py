"""Which column of a repair log plays which role. Names propose, and values check."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.checks import choice, listing
from ...core.rows import shortened
from ...io import columns as names
from ...io.cells import Cells
from ...io.dates import is_dates
from ...io.logs import CORRECTIVE
from ...io.periods import Period, period_of
from ...io.roles import Roles
from ...io.states import EXACT, FLAG_WORDS, RIGHT, STATE_WORDS, word

FAILURE, END, START, SKIP = range(4)
_MEANINGS = {"failure": FAILURE, "end": END, "start": START, "skip": SKIP}
_SYNONYMS = {"failed": FAILURE, "repair": FAILURE, "running": END}
REPAIR_WORDS = ("repair", "repaired", "replace", "replaced", "replacement")
_EVENT_WORDS = {
    **{text: FAILURE for text, kind in STATE_WORDS.items() if kind == EXACT},
    **{text: END for text, kind in STATE_WORDS.items() if kind == RIGHT and text != "r"},
    **dict.fromkeys((*CORRECTIVE, *REPAIR_WORDS, "recurrence"), FAILURE),
    **dict.fromkeys(("e", "end", "ended", "retired", "retirement", "lastseen"), END),
    **dict.fromkeys(("endofobservation", "endofrecord", "endoftest", "endofstudy"), END),
    **dict.fromkeys(("start", "started", "begin", "entry", "installed", "commissioned"), START),
}
PLANNED = re.compile("^pm$|prevent|inspect|planned|sched|service|overhaul|mainten")
JOB_DATES = r"start|finish|complet|clos|^end\b|\bend$|restor|repaired"
_SYSTEMS = "truck|bus|car|ship|vessel|aircraft|tail|pump|turbine|compressor|locomotive|printer|vin"
_SYSTEMS += "|elevator|lift|conveyor|generator|crane|robot|press|boiler|chiller|van|server"
_PATTERNS = {  # the first that fits a name gives its role
    "gap": r"\b(gaps?|between|inter ?(arrival|failure|event)s?|tbf|since (last|previous))\b",
    "installed": r"\b(install\w*|commission\w*|in ?service date|date in service)\b",
    "start": r"^(t ?)?(start|begin|entry|from)\b|\b(start|begin|entry)$",
    "end": r"^(t ?)?(end|stop|to|current|final|last seen|follow ?up)\b|\b(end|stop)( date)?$"
    r"|^total \w+ observed$"
    r"|\b(retire\w*|scrap\w*|decommission\w*|removed|removal|disposed|sold)\b",
    "count": r"^((cum\w*|n|no|num|number|total|new)( of)? )*"
    r"(failures|faults|repairs|events|bugs|breakdowns|stoppages|outages|incidents|trips|defects)$",
    "event": r"^(event |failure |record )?(type|code|action|kind)$|^c$",
    "system": rf"^({_SYSTEMS})( (id|no|nr|number|name))?$",
    "time": r"\bdate\b|^(timestamp|datetime|day|week|month|quarter|year|period)$"
    r"|^(cum\w*|repair|system) (time|age|hours)$",
}


def role_of(name: str) -> str | None:
    text = " ".join(names.words_of(name))
    own = next((role for role, pattern in _PATTERNS.items() if re.search(pattern, text)), None)
    if own == "end" and text == "current":  # a stress
        return None
    if own:
        return own
    if names.is_numbering(name) and not names.is_identity(name):  # "Failure number"
        return None
    role = {"time": "time", "status": "event", "count": "count"}.get(names.role_of(name) or "")
    return role or ("system" if names.is_identity(name) else None)


class LogColumns(Roles):
    of_the_job: tuple[str, ...] = ()  # the dates on which a repair started and finished

    def _suggested(self, name: str) -> str | None:
        return role_of(self.cells.table.title(name))

    def settle(self, by_calendar: bool) -> None:
        """Choose the columns that the user did not name."""
        if self.given >= {"time", "gap"}:
            raise ValueError("give time= or gap=, not both")
        self._choose_event()
        self._choose_times(by_calendar)
        self._choose_count()
        self._choose_system()
        self._set_job_dates_aside()

    def _drop(self, role: str, chosen: list[str]) -> None:
        """Those with such a name, but for the `chosen`, are no more than covariates."""
        self.free |= {name: None for name in self.having(role) if name not in chosen}

    def _choose_event(self) -> None:
        if "event" in self.used:
            return
        worded = [name for name in self.free if self._holds_events(name)]
        few_valued = [name for name in self.having("event") if len(self.cells.words(name)) <= 6]
        # "Type" or "Failure" may as well say what kind of system it is, or what broke.
        few_valued = [
            name
            for name in few_valued
            if self._is_flags(name) or (names.role_of(name) and not names.describes_a_failure(name))
        ]
        self.free |= dict.fromkeys(worded, "event")
        self._drop("event", worded or few_valued)
        self.find("event")

    def _holds_events(self, name: str) -> bool:
        found = self.cells.words(name)
        known = found & _EVENT_WORDS.keys()
        if self.free[name] == "event":
            return bool(known)
        if self.free[name] or names.is_ordinary(name):
            return False
        return bool(found) and known == found and (len(known) > 1 or len(min(known)) > 1)

    def _is_flags(self, name: str) -> bool:
        return self.cells.words(name) <= {"-1", "2", *FLAG_WORDS}

    def _choose_times(self, by_calendar: bool) -> None:
        if not self.used.keys() & {"time", "gap"}:
            self._drop("time", self._likeliest_times(by_calendar))
            if not self.find("time") and not self.find("gap") and not self.having("end"):
                hinted = [] if "end" in self.used else self.hinting("time")
                self.free |= dict.fromkeys(hinted, "time")
                self.find("time")
        if not self.used.keys() & {"time", "gap"} and not (self.find("start") and self.find("end")):
            raise ValueError(
                "no column gives the ages; name it with time=, or with gap= for times between "
                f"failures, or give start= and end=. The columns are {listing(self.columns, 30)}"
            )
        first = next(self.used[role] for role in ("time", "gap", "end") if role in self.used)
        dated = is_dates(self.cells, first)
        for role in ("start", "end", "installed"):
            alike = [name for name in self.having(role) if is_dates(self.cells, name) == dated]
            self._drop(role, [n for n in alike if dated or self.cells.quantities(n) is not None])
            self.find(role)

    def _likeliest_times(self, by_calendar: bool) -> list[str]:
        """A meter's reading rather than the date beside it, unless arguments are for dates."""
        times = self.having("time")
        dates = [name for name in times if is_dates(self.cells, name)]
        ages = [name for name in times if name not in dates]
        ages = [name for name in ages if not self.periods(name)] or ages
        if ages and not (dates and (by_calendar or all(map(names.is_work_time, ages)))):
            return ages
        return [name for name in dates if not names.says(name, JOB_DATES)] or dates

    def periods(self, name: str) -> list[Period] | None:
        """The column's distinct values, if they name months, quarters or years of the calendar."""
        values = self.cells.distinct(name).values
        if len(values) > 5000 or (self.cells.distinct(name).codes < 0).any():
            return None
        found = [p for value in values if (p := period_of(value)) and p.kind in ("dated", "named")]
        are_numbers = self.cells.quantities(name) is not None
        if are_numbers and not {"year", "month", "period"} & set(names.words_of(name)):
            return None
        return found if len(found) == len(values) else None

    def _choose_count(self) -> None:
        for name in self.having("count"):
            values = self.cells.quantities(name)
            if values is None or (len(values) > 2 and numbers_rows(values)):
                self.free[name] = None
        self.find("count")
        if not self.used.keys() & {"time", "gap", "count", "event"}:
            raise ValueError("spans of ages need count= or event=, to say what happened in each")

    def _choose_system(self) -> None:
        if "system" in self.used:
            return
        named, size = self.having("system"), len(self.cells.table.cells)
        repeating = [name for name in named if len(self.cells.distinct(name).values) < size]
        self._drop("system", repeating or named)
        self.find("system")

    def _set_job_dates_aside(self) -> None:
        """Beside each failure's own date, a start that varies within a system is a repair's."""
        time = self.used.get("time")
        if time is None or "count" in self.used or not is_dates(self.cells, time):
            return
        system = self.cells.factorised(self.used["system"])[0] if "system" in self.used else 0
        found = {x: self.used[x] for x in ("start", "end") if x in self.used.keys() - self.given}
        table = pd.DataFrame({x: self.cells.labels(name) for x, name in found.items()})
        if found and (table.assign(system=system).groupby("system").nunique() > 1).any(axis=None):
            for role, name in found.items():
                if names.says(name, JOB_DATES):
                    self.free[self.used.pop(role)] = None
        self.of_the_job = tuple(name for name in self.free if names.says(name, JOB_DATES))

    def how_counted(self, count: np.ndarray, time: np.ndarray | None, system: np.ndarray) -> str:
        """Whether a column's failures came at each row's age, or in an interval that ends there."""
        name, order = self.used["count"], np.lexsort([count * 0 if time is None else time, system])
        same = np.diff(system[order]) == 0
        steps = np.diff(count[order])[same]
        if names.hints_at("cumulative", name) and (steps >= 0).all():
            return "cumulative"
        if (steps >= 0).all() and (steps > 0).sum() > 4:
            raise ValueError(
                f"{name!r} never falls; give counted='cumulative' if it counts from new, or else "
                "counted='interval'"
            )
        if time is None:
            return (
                "exact"
                if "gap" in self.used and count.all() and "event" in self.used
                else "interval"
            )
        if self.used.keys() & {"event", "end"}:
            return "exact"
        widths = np.diff(time[order])[same]
        is_regular = len(widths) > 1 and np.allclose(widths, widths[0], rtol=0.15)
        firsts = time[order][np.append(True, ~same)]
        if "start" in self.used or (is_regular and np.allclose(firsts, widths[0], rtol=0.15)):
            return "interval"
        raise ValueError(
            f"give counted='interval' if the failures in {name!r} came since the row before (the "
            "first since age 0, unless there is a start=), or counted='exact' if they came at the "
            "row's own age"
        )


def numbers_rows(values: np.ndarray) -> bool:
    """Whether a column counts 1, 2, 3 down the rows, perhaps anew for each system."""
    steps = np.diff(values)
    return bool(((steps == 1) | (values[1:] == 1)).all() and (steps == 1).mean() > 0.5)


def read_events(
    cells: Cells, name: str, states: Mapping[Any, str] | None
) -> tuple[np.ndarray, dict[str, str]]:
    """What each row is, and how each value was read."""
    options = _MEANINGS | _SYNONYMS
    given = {
        "" if key is None else word(key): options[choice("state", meaning, options)]
        for key, meaning in (states or {}).items()
    }
    codes, values = cells.factorised(name)
    texts = [word(value) for value in values] + ([""] if (codes < 0).any() else [])
    known = _EVENT_WORDS | ({"s": START} if "e" in texts else {})  # S, F and E
    if (one := names.one_means(name)) is not None and set(texts) <= FLAG_WORDS.keys():
        known |= {k: FAILURE if flag == (one == EXACT) else END for k, flag in FLAG_WORDS.items()}
    known |= given
    shown = [*map(str, values), ""][: len(texts)]
    if unknown := [value for value, text in zip(shown, texts, strict=True) if text not in known]:
        if len(unknown) == 2 == len(texts):
            a, b = unknown
            ways = f"states={ {a: 'failure', b: 'end'} } or states={ {a: 'end', b: 'failure'} }"
            raise ValueError(
                f"{name!r} holds {listing(unknown)}, and tools use such codes in opposite senses; "
                f"give {ways}. Rows that are neither, such as planned work, take 'skip'"
            )
        raise ValueError(
            f"{name!r} holds {listing(map(shortened, unknown))}; say in states= whether each is a "
            "'failure', an 'end', a 'start', or a row to 'skip' such as planned work. If the "
            f"column is something else, give ignore=[{name!r}]"
        )
    kinds, words = np.array([known[text] for text in texts]), list(_MEANINGS)
    meanings = {value or "empty": words[kind] for value, kind in zip(shown, kinds, strict=True)}
    return kinds[codes], meanings
