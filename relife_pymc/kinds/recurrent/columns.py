"""Which column of a repair log plays which role. Names propose, and values check."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.checks import choice, listing
from ...core.rows import shortened
from ...io import columns as names
from ...io.cells import Cells
from ...io.dates import is_dates
from ...io.periods import Period, period_of
from ...io.roles import Roles
from ...io.states import EXACT, FLAG_WORDS, RIGHT, STATE_WORDS, word

FAILURE, END, START, SKIP = range(4)
_MEANINGS = {"failure": FAILURE, "end": END, "start": START, "skip": SKIP}
_SYNONYMS = {"failed": FAILURE, "repair": FAILURE, "running": END}
_EVENT_WORDS = {
    **{text: FAILURE for text, kind in STATE_WORDS.items() if kind == EXACT},
    **{text: END for text, kind in STATE_WORDS.items() if kind == RIGHT and text != "r"},
    **dict.fromkeys(("repair", "repaired", "replace", "replaced", "replacement"), FAILURE),
    **dict.fromkeys(("fault", "breakdown", "corrective", "cm", "recurrence"), FAILURE),
    **dict.fromkeys(("e", "end", "ended", "retired", "retirement", "lastseen"), END),
    **dict.fromkeys(("start", "started", "begin", "entry", "installed", "commissioned"), START),
}
_PLANNED = re.compile("^pm$|prevent|inspect|planned|sched|service|overhaul|mainten")
_SYSTEMS = "truck|bus|car|ship|vessel|aircraft|tail|pump|turbine|compressor|locomotive|printer|vin"
_PATTERNS = {  # the first that fits a name gives its role
    "gap": r"\b(gaps?|between|inter ?(arrival|failure|event)s?|tbf|since (last|previous))\b",
    "installed": r"\b(install\w*|commission\w*|in ?service date|date in service)\b",
    "start": r"^(t ?)?(start|begin|entry|from)\b|\b(start|begin|entry)$",
    "end": r"^(t ?)?(end|stop|to|current|final|last seen|follow ?up)\b|\b(end|stop)$"
    r"|\b(retire\w*|scrap\w*|decommission\w*|removed|removal|disposed|sold)\b",
    "count": r"^((cum\w*|n|no|num|number|total|new)( of)? )*(failures|faults|repairs|events|bugs)$",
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
    def _suggested(self, name: str) -> str | None:
        return role_of(self.cells.table.title(name))

    @cached_property
    def doubts(self) -> list[tuple[str, tuple[str, ...]]]:
        return []

    def settle(self) -> None:
        """Choose the columns that the user did not name."""
        if self.given >= {"time", "gap"}:
            raise ValueError("give time= or gap=, not both")
        self._choose_event()
        self._choose_times()
        self._choose_count()
        self._choose_system()
        self._doubt_spare_states()

    def _drop(self, role: str, chosen: list[str]) -> None:
        """Those with such a name, but for the `chosen`, are no more than covariates."""
        self.free |= {name: None for name in self.having(role) if name not in chosen}

    def _choose_event(self) -> None:
        if "event" in self.used:
            return
        worded = [name for name in self.free if self._holds_events(name)]
        few_valued = [name for name in self.having("event") if len(self.cells.words(name)) <= 6]
        # "Type" or "Failure" may as well say what kind of system it is, or what broke.
        few_valued = [name for name in few_valued if self._is_flags(name) or names.role_of(name)]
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

    def _choose_times(self) -> None:
        if "gap" not in self.given and "time" not in self.given:
            times = self.having("time")
            ages = [name for name in times if not is_dates(self.cells, name)]
            ages = [name for name in ages if not self.periods(name)] or ages
            self._drop("time", ages or times)  # a meter's reading, rather than the date beside it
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
            if values is None or (len(values) > 2 and _numbers_rows(values)):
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
        if name := self.find("system"):
            if name not in repeating and size > 2 and "count" not in self.used:
                self.doubts.append(
                    (
                        f"{name!r} is read as the system, but differs in every row. If it just "
                        f"numbers the rows, read with ignore=[{name!r}]; if not, with "
                        f"system={name!r}. Units that fail once are for read_life_data.",
                        (),
                    )
                )
            return
        for name in self.having(None):
            values = self.cells.quantities(name)
            is_label = values is None or bool((values % 1 == 0).all())
            if is_label and 1 < len(self.cells.distinct(name).values) <= 0.8 * size:
                self.doubts.append(
                    (
                        f"All rows are read as one system's, but {name!r} could name several (read "
                        f"with system={name!r}). If not, read with ignore=[{name!r}].",
                        (),
                    )
                )

    def _doubt_spare_states(self) -> None:
        """Without a column of events every row is a failure, which another column may deny."""
        if self.used.keys() & {"event", "count"}:
            return
        system = self.cells.factorised(self.used["system"])[0] if "system" in self.used else 0
        for name in self.having(None):
            codes, values = self.cells.factorised(name)
            kinds = pd.DataFrame({"system": system, "code": codes}).groupby("system")["code"]
            if 2 <= len(values) + (codes < 0).any() <= 3 and kinds.nunique().max() > 1:
                self.doubts.append(
                    (
                        f"Every row is read as a failure, but {name!r} could say which rows end a "
                        f"window (read with event={name!r}). If not, read with ignore=[{name!r}].",
                        (),
                    )
                )

    def doubt_spare_dates(self) -> None:
        """A system that is taken to run until today may have been taken out of use."""
        for name in self.free if "end" not in self.used else ():
            if is_dates(self.cells, name) and (self.cells.factorised(name)[0] < 0).any():
                self.doubts.append(
                    (
                        f"Every system is observed until as_of, but {name!r} could be when some "
                        f"ended (read with end={name!r}). If not, read with ignore=[{name!r}].",
                        (),
                    )
                )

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

    def doubt_order(self, time: np.ndarray, system: np.ndarray, failed: np.ndarray) -> None:
        """Ages are mostly listed in order, and times between failures are in none."""
        name = self.used["time"]
        if is_dates(self.cells, name) or ("time" in self.given and "count" not in self.used):
            return
        steps = pd.Series(time[failed]).groupby(system[failed]).diff().dropna()
        falls, rises = (steps < 0).sum(), (steps > 0).sum()
        or_else = "sort the rows" if "count" in self.used else f"with time={name!r}"
        if min(falls, rises) > 0.1 * len(steps) or (0 < falls <= 2 and "system" not in self.used):
            self.doubts.append(
                (
                    f"{name!r} is read as ages from new, but they are not in order. If each is the "
                    f"time since the row before, read with gap={name!r}; if not, {or_else}.",
                    (),
                )
            )


def _numbers_rows(values: np.ndarray) -> bool:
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
                f"give {ways}"
            )
        example = {
            shortened(x): "skip" if _PLANNED.search(word(x)) else "failure" for x in unknown[:6]
        }
        raise ValueError(
            f"{name!r} holds {listing(unknown)}; say whether each is a 'failure', an 'end', a "
            f"'start' or a row to 'skip', as in states={example}. If the column is something "
            f"else, give ignore=[{name!r}]"
        )
    kinds, words = np.array([known[text] for text in texts]), list(_MEANINGS)
    meanings = {value or "empty": words[kind] for value, kind in zip(shown, kinds, strict=True)}
    return kinds[codes], meanings
