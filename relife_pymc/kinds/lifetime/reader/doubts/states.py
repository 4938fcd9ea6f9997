"""Doubts about which units have failed."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .....core.checks import listing
from .....core.dataset import Doubt
from .....io import columns as names
from .....io.dates import is_dates
from .....io.states import FLAG_WORDS, word
from ..state_column import ONE_MEANS
from .advice import OtherRole
from .evidence import Column, Evidence

# Causes of failure that may stand for none.
_NOTHING = re.compile(r"(?i)^(0|-\d|9+|\W*|none|nil|ok)$|\b(no|not|still|end|removed|stopped)\b")
_STILL_GOOD = re.compile(r"(?i)\b(ok|still|intact|no (fail|fault|damage)\w*|end of test)\b")


def as_state(table: Evidence, column: Column) -> OtherRole | None:
    """Where the units are read as all alike, a few values of which one may mark those running."""
    reading, given = table.reading, table.roles.given
    if reading.all_failed or given & ONE_MEANS.keys() or ("mode" in given and reading.states):
        return None
    if not column.levels:
        return None
    if not table.failed.all():
        return _as_hidden_state(table, column)
    is_mode = column.name == table.roles.used.get("mode")
    if reading.assumed_failed and (role := _as_record_of_failures(table, column)):
        return role
    if np.abs(column.finite).max(initial=0) >= 100 and not is_mode:
        return None
    codes = range(min(len(column.levels), 50))
    marks = [code for code in codes if table.ends_together(column.codes == code)]
    if column.is_numeric and not column.is_code and len(column.levels) == len(table.time):
        marks = []  # any value would mark the last row
    texts = {code: str(column.levels[code]) for code in codes}
    nothing = [code for code, x in texts.items() if _NOTHING.search(x) or _STILL_GOOD.search(x)]
    if reading.assumed_failed:
        likely = bool(marks) or _may_be_states(table, column, is_mode)
    else:  # a column of states or of modes says that all failed
        likely = bool(marks) or (bool(nothing) and is_mode and "mode" in given)
    if not likely:
        return None
    return "the state", _state_advice(table, column, marks or nothing, is_mode)


def _as_record_of_failures(table: Evidence, column: Column) -> OtherRole | None:
    """A claim's number or amount, which is empty or 0 for many units."""
    if names.is_ordinary(column.title) or column.hints_at("time") or len(column.levels) < 2:
        return None
    if column.is_numeric and column.finite.max() < 100:
        return None  # a code or a count, which have their own checks
    if column.is_numeric and 0.2 <= (column.numbers == 0).mean() < 1:
        return "the state", f"mode={column.name!r}, states={{0: 'running'}} if 0 is a running unit"
    if (column.is_numeric or column.is_ordinary) and column.filled.mean() <= 0.8:
        return "the state", _state_advice(table, column, [], is_mode=False)
    return None


def _as_hidden_state(table: Evidence, column: Column) -> OtherRole | None:
    """A Status that shows hardly any failure may be about something else."""
    failures = table.data.count[table.failed].sum()
    if failures > 1 or "status" not in map(names.role_of, table.roles.used.values()):
        return None
    if not table.has_one_time or column.is_ordinary:
        return None
    if len(column.levels) == 2 and set(map(word, column.levels)) <= FLAG_WORDS.keys():
        flag = repr(column.name)
        return "the state", f"failed={flag} if 1 (or yes) is a failure, or censored={flag} if not"
    if failures == 0 and _may_be_states(table, column, is_mode=False):
        return "the state", _state_advice(table, column, [], is_mode=False)
    return None


def _state_advice(table: Evidence, column: Column, marks: list[int], is_mode: bool) -> str:
    """`marks` are the codes of the values that seem to stand for a running unit."""
    if not column.filled.all():
        if is_dates(table.reading.cells, column.name):
            return f"failed_on={column.name!r} if only failed units have a date"
        if len(column.levels) == 1:  # a mark, which may stand for either state
            return f"status={column.name!r}"
        states = {"": "running"} | {_plain(column.levels[code]): "running" for code in marks}
        return f"mode={column.name!r}, states={states} if an empty cell is a running unit"
    if not marks:
        marks = [pd.Series(table.time).groupby(column.codes).median().idxmax()]
    states = {_plain(column.levels[code]): "running" for code in marks}
    condition = f"if it is {' or '.join(map(repr, states))} that marks a running unit"
    if is_mode or len(column.levels) > 2:  # mode= takes every other value for a failure
        return f"mode={column.name!r}, states={states} {condition}"
    states = {_plain(level): "failed" for level in column.levels} | states
    return f"status={column.name!r}, states={states} {condition}"


def _may_be_states(table: Evidence, column: Column, is_mode: bool) -> bool:
    levels = len(column.levels)
    if is_mode:  # no list of words could tell a cause of failure from "none"
        return levels > 1
    if column.is_ordinary:
        return False
    repeats = 1 < levels < len(table.time)
    if column.is_numeric:
        small = levels <= 5 and np.isin(column.finite, range(-1, 10)).all()
        pair = levels == 2 and column.is_whole and not column.is_balanced
        return bool(repeats and (small or pair))
    if any(_STILL_GOOD.search(str(level)) for level in column.levels[:50]):
        return True
    return not column.filled.all() or (repeats and levels <= 8 and not column.is_enumerated)


def _plain(level: Any) -> Any:
    return level if isinstance(level, int | float) else str(level)[:60]


def false_modes(table: Evidence) -> Iterator[Doubt]:
    """mode= takes each value that it does not know for a failure, which a remark need not be."""
    reading, used = table.reading, table.roles.used
    column = table.covariates.get(used.get("mode", ""))
    if column is None or not reading.meanings or used.keys() & ONE_MEANS.keys():
        return
    if as_state(table, column):  # which has its own doubt
        return
    states = dict(reading.states or {})
    causes = column.labels[table.failed].dropna()
    said = set(map(word, states))
    unsaid = [value for value in causes.unique().tolist() if word(value) not in said]
    suspects = [value for value in unsaid if _NOTHING.search(str(value))][:12]
    is_prose = not states and len(unsaid) > max(4, len(causes) / 2) and not column.is_numeric
    if suspects or is_prose:
        running, failed = (
            states | dict.fromkeys(suspects or unsaid[:1], state) for state in ("running", "failed")
        )
        yield Doubt(
            f"{column.name!r} holds {listing(map(_plain, unsaid), 12)}, which are read as "
            f"failures. Name every value that is a running unit, as in states={running}; if none "
            f"is, read with states={failed}."
        )


def false_letters(table: Evidence) -> Iterator[Doubt]:
    """C may be Complete and R Replaced, if another value marks the running units or none failed."""
    reading = table.reading
    running = {word(v): v for v, state in reading.meanings.items() if state == "running"}
    unsaid = running.keys() - {word(value) for value in reading.states or ()}
    letters = [running[letter] for letter in "cr" if letter in unsaid]
    if letters and (len(running) > 1 or not table.failed.any()):
        failed, kept = (
            dict(reading.states or {}) | dict.fromkeys(letters, state)
            for state in ("failed", "running")
        )
        yield Doubt(
            f"{listing(running.values())}: each is read as a running unit. If {listing(letters)} "
            f"marks a failure, read with states={failed}; if not, with states={kept}."
        )


def false_flags(table: Evidence) -> Iterator[Doubt]:
    """A flag that seems to point the other way, or a 1 that may be the opposite of a 2."""
    reading, roles = table.reading, table.roles
    role = next((role for role in ONE_MEANS if role in roles.used), None)
    said = {word(value) for value in reading.states or ()}
    flags = {v: m for v, m in reading.meanings.items() if word(v) in FLAG_WORDS.keys() - said}
    if role is None or not flags:
        return
    name = roles.used[role]
    if said and len(reading.meanings) > 1 and len(set(reading.meanings.values())) == 1:
        value, meaning = next(iter(flags.items()))
        other = "running" if meaning == "failed" else "failed"
        corrected = reading.meanings | {value: other}
        yield Doubt(
            f"states= does not say what {value} means in {name!r}, so every unit is read as "
            f"{meaning}. If it means {other}, read with states={corrected}; if not, with "
            f"states={reading.meanings}."
        )
    if role in roles.given or role == "status" or not table.has_one_time:
        return
    if table.ends_together(table.failed) and len(np.unique(table.time[~table.failed])) > 1:
        other = "censored" if role == "failed" else "failed"
        yield Doubt(
            f"As {name!r} is read, all failures are at the last time and the running units left "
            f"before. If its flags mean the opposite, read with {other}={name!r}; if not, with "
            f"{role}={name!r}."
        )


def unmarked_runouts(table: Evidence) -> Iterator[Doubt]:
    """Several units at the greatest time, in a table with no state and hardly another tie."""
    if not (table.reading.assumed_failed and table.has_one_time):
        return
    if table.roles.covariates or table.roles.ignored:  # the user has looked for a state already
        return
    top, count = table.time.max(), table.data.count
    at_top = table.time == top
    others = pd.Series(count[~at_top]).groupby(table.time[~at_top]).sum()
    if len(others) > 1 and count[at_top].sum() >= 3 * others.max():
        yield Doubt(
            f"Every unit is read as failed, but {count[at_top].sum():.0f} share the greatest time, "
            f"{top:g}. If the test stopped there, add a column of states; if not, read with "
            "all_failed=True."
        )
