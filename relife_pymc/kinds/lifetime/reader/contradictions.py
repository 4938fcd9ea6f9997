"""Values that contradict how a table of lives was read.

`RULES` lists every such check. Each has its example, which the tests read, and gives its warning
or None. A rule that questions the reader's own choice of a column is quiet once the user names it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....core.checks import listing
from ....core.dataset import Doubt
from ....core.rows import row_codes
from ....io import columns as names
from ....io.logs import readings_warning
from ....io.profile import ColumnProfile
from ....io.states import EXACT, FLAG_WORDS, RIGHT, STATE_WORDS, word
from ..data import LifeData
from .reading import LifeReading
from .state_column import ONE_MEANS

# Causes of failure that may stand for none.
_NOTHING = re.compile(
    r"(?i)^(0|-\d|9+|\W*|none|nil|nff)$|\b(no|not|still|end|removed|stopped|ok|intact|good)\b"
)


def find_contradictions(
    reading: LifeReading, data: LifeData, unplaced: Collection[str]
) -> list[Doubt]:
    found = [rule.check(reading, data) for rule in RULES]
    if not unplaced and not any(found):  # otherwise their state may yet be found
        found.append(LAST_RESORT.check(reading, data))
    return [Doubt(doubt) if isinstance(doubt, str) else doubt for doubt in found if doubt]


def _chosen(reading: LifeReading, role: str) -> str | None:
    """A column that has its role by its name, and not by an argument."""
    return None if role in reading.roles.given else reading.roles.used.get(role)


def _or_set_aside(name: str, role: str) -> str:
    return f"If so, give covariates=[{name!r}] or ignore=[{name!r}]; if not, {role}={name!r}."


def _repeated_units(reading: LifeReading, data: LifeData) -> Doubt | None:
    if not reading.has_one_time or reading.roles.used.keys() & {"count", "entry"} or len(data) < 3:
        return None
    for name, role in reading.roles.free.items():
        column = ColumnProfile(reading.cells, name)
        is_named = names.is_identity(name) or (
            names.is_identifier(name) and not names.describes_a_failure(name)
        )
        if role or not (is_named or (not column.has_a_known_name and _may_name_units(column))):
            continue
        if (
            column.has_gaps
            or column.all_differ
            or all(names.standard_unit(str(x)) for x in column.levels)
        ):
            continue  # the last is for a column Unit that says "hours"
        if not _are_histories(column, data, is_named):
            continue
        aside = f"If each row is a life, give covariates=[{name!r}] or ignore=[{name!r}]."
        fails_again = np.bincount(column.codes, data.failed).max() > 1
        others = [x for x in reading.roles.free if x != name]
        text = readings_warning(reading.cells, name, data.time, others, surely=not fails_again)
        if text is None:
            text = (
                f"The table looks like a repair log: one {name!r} fails again and again. Its rows "
                "are read as independent lives, which is wrong for a log; read that with "
                "rl.read_repair_data."
            )
        return Doubt(f"{text} {aside}", (name,))
    return None


def _may_name_units(column: ColumnProfile) -> bool:
    """Labels or whole numbers. Round numbers are rather the levels of a stress."""
    if names.hints_at("count", column.title) or names.hints_at("weight", column.title):
        return False
    if not column.is_numeric:
        return True
    whole = np.nan_to_num(column.numbers).clip(0, 2**62).astype(np.int64)
    return column.is_whole and int(np.gcd.reduce(whole)) == 1


def _are_histories(column: ColumnProfile, data: LifeData, is_named: bool) -> bool:
    """Whether the rows of each label could follow one unit through its life."""
    sizes = np.bincount(column.codes)
    units = pd.Series(data.time).groupby(column.codes)
    steps, is_last = units.diff(), (units.transform("max") == data.time).to_numpy()
    if np.bincount(column.codes, data.failed).max() < 2:  # then they can only be readings
        is_common, is_rising = 1 < len(sizes) <= len(data) / 2, not (steps <= 0).any()
        return bool(is_named and is_common and is_rising and is_last[data.failed].all())
    # A log may list the newest first, but few rows would also fall by chance.
    direction = -1 if (steps < 0).sum() > 4 and not (steps > 0).any() else 1
    in_order = not (direction * steps < 0).any()
    ends = np.bincount(column.codes, ~data.failed)
    ends_last = ends.max() <= 1 and is_last[~data.failed].all() and len(sizes) > 1
    if is_named:
        return bool(in_order or ends_last)
    if not ends_last or len(sizes) > 0.75 * len(data):
        return False
    # In a table that is sorted by time, or a designed test, ages rise in any group.
    rise_anyway = (direction * np.diff(data.time) >= 0).all() or sizes.max() == sizes.min() >= 5
    return bool(ends.all() or (in_order and not rise_anyway))


def _reversed_flag(reading: LifeReading, data: LifeData) -> str | None:
    said = set(map(word, reading.states or ()))
    flags = {value for value in reading.meanings if word(value) in FLAG_WORDS.keys() - said}
    failures, running = data.time[data.failed], data.time[~data.failed]
    if not flags or not reading.has_one_time or len(failures) < 2 or len(set(running[:99])) < 2:
        return None
    at_the_end = np.count_nonzero(failures == failures.max())
    # Few failures are also the oldest units by chance, in one of this many orders.
    orders = math.comb(min(len(data), 99), min(len(failures), len(running), 9))
    are_oldest = running.max() < failures.min() and orders > 10 and not data.entry.any()
    end_together = running.max() < failures.max() and at_the_end > max(1, len(failures) / 2)
    if not (are_oldest or end_together):
        return None
    name = next(
        reading.roles.used[role] for role in (*ONE_MEANS, "mode") if role in reading.roles.used
    )
    opposite = {"failed": "running", "running": "failed"}
    turned = {value: opposite.get(state, state) for value, state in reading.meanings.items()}
    return (
        f"As {name!r} is read, the running units all left before the failures, which is what a "
        f"reversed flag would show. If it is reversed, give states={turned}; if not, "
        f"states={reading.meanings}."
    )


def _against_the_legend(reading: LifeReading, data: LifeData) -> str | None:
    legend = dict(
        re.findall(r"(\w+) ?[=:] ?([^\W\d][^,;=:()]*)", " ; ".join(reading.cells.table.titles))
    )
    said, states = set(map(word, reading.states or ())), {EXACT: "failed", RIGHT: "running"}
    theirs = {code: states.get(STATE_WORDS.get(word(text), -1)) for code, text in legend.items()}
    differ = {
        x: theirs[x]
        for x, own in reading.meanings.items()
        if theirs.get(x) not in (None, own) and word(x) not in said
    }
    if not differ:
        return None
    return (
        f"A line above the header explains {listing(differ)} otherwise than it is read. To follow "
        f"that line, give states={reading.meanings | differ}; if not, states={reading.meanings}."
    )


def _half_stated(reading: LifeReading, data: LifeData) -> str | None:
    said, meanings = set(map(word, reading.states or ())), reading.meanings
    unsaid = [value for value in meanings if word(value) in FLAG_WORDS.keys() - said]
    if not said or not unsaid or len(meanings) < 2 or len(set(meanings.values())) > 1:
        return None
    if not reading.roles.used.keys() & ONE_MEANS.keys():
        return None  # they are modes, of which all but those in states= are failures
    meaning = meanings[unsaid[0]]
    other = "running" if meaning == "failed" else "failed"
    return (
        f"states= does not say what {unsaid[0]} means, so every unit is read as {meaning}. If it "
        f"means {other}, give states={meanings | {unsaid[0]: other}}; if not, states={meanings}."
    )


def _unclear_letters(reading: LifeReading, data: LifeData) -> str | None:
    """C may be Complete and R Replaced, if another value marks the running units or none failed."""
    states = dict(reading.states or {})
    running = {word(v): v for v, state in reading.meanings.items() if state == "running"}
    letters = [running[x] for x in "cr" if x in running.keys() - set(map(word, states))]
    if not letters or (len(running) == 1 and data.failed.any()):
        return None
    failed, kept = (states | dict.fromkeys(letters, state) for state in ("failed", "running"))
    return (
        f"{listing(running.values())}: each is read as a running unit. If {listing(letters)} marks "
        f"a failure, give states={failed}; if not, states={kept}."
    )


def _mode_of_no_failure(reading: LifeReading, data: LifeData) -> str | None:
    """Where the modes are all that is known of the state, one of them may stand for none."""
    name, states = reading.roles.used.get("mode"), dict(reading.states or {})
    if name is None or reading.all_failed or reading.roles.used.keys() & ONE_MEANS.keys():
        return None
    if not reading.has_one_time or not (reading.assumed_failed or reading.meanings):
        return None
    column = ColumnProfile(reading.cells, name)
    said = set(map(word, states))
    causes = [
        column.levels[code] for code in np.unique(column.codes[data.failed]) if 0 <= code < 1000
    ]
    causes = [value for value in causes if word(value) not in said]
    at_the_end = column.marks_the_end(data.time) if data.failed.all() else []
    suspects = [x for x in causes if _NOTHING.search(str(x)) or x in at_the_end][:12]
    is_prose = (
        not states and names.role_of(name) != "mode" and len(causes) > max(4, data.failed.sum() / 2)
    )
    if not suspects and not is_prose:
        return None
    running, failed = (
        states | dict.fromkeys(suspects or causes[:1], x) for x in ("running", "failed")
    )
    return (
        f"{name!r} holds {listing(causes)}, which are read as failures. Name every value that is a "
        f"running unit, as in mode={name!r}, states={running}; if none is, give mode={name!r}, "
        f"states={failed}."
    )


def _false_count(reading: LifeReading, data: LifeData) -> str | None:
    name, count, failed = _chosen(reading, "count"), data.count, data.failed
    if name is None or len(data) < 2 or count.max() == 1:
        return None
    if failed.any() and count[~failed].max(initial=0) >= 3 * count[failed].max():
        return None  # few failures and many survivors
    serials = [x for x in reading.roles.free if names.is_serial(x)]
    ties = count[data.lower == data.upper]
    if count.min() == count.max():
        why = f"is {count[0]:g} in every row, and may be a setting of the test"
    elif any(ColumnProfile(reading.cells, serial).all_differ for serial in serials):
        why = "each row is one unit by its serial number, so it may count something else"
    elif (
        len(data) > 2
        and (np.diff(count) > 0).all()
        and np.ptp(count) < min(3 * len(data), count[0])
    ):
        why = "may be serial numbers"
    elif names.is_vague_count(name) and not _suits_a_count(data, ties):
        why = "may be a setting of the test, or a measurement"
    else:
        return None
    advice = _or_set_aside(name, "count")
    return f"{name!r} is read as the number of units in a row, but {why}. {advice}"


def _suits_a_count(data: LifeData, ties: np.ndarray) -> bool:
    """Counted rows all differ, and few units fail at one instant unless ages are on a schedule."""
    others = (data.covariates[name].astype(str) for name in data.covariates)
    if row_codes([data.lower, data.upper, data.entry, *others])[1] < 0.9 * len(data):
        return False
    steps = np.diff(np.unique(data.time))
    is_scheduled = len(steps) > 1 and np.isclose(steps, np.median(steps), 0.05, 0).mean() > 0.7
    return bool(is_scheduled or not len(ties) or (ties.min() <= 3 and np.median(ties) <= 5))


def _survivors_as_count(reading: LifeReading, data: LifeData) -> str | None:
    name = reading.roles.used.get("count")
    if not (name and reading.assumed_failed and names.hints_at("survivors", name)):
        return None
    return (
        f"{name!r} is read as a number of failed units. If it holds the ages of running units, "
        f"give running_times={name!r}; if not, all_failed=True."
    )


def _false_entry(reading: LifeReading, data: LifeData) -> str | None:
    name, entry = _chosen(reading, "entry"), data.entry
    if name is None or entry.min() in (0, entry.max()):
        return None
    title = reading.cells.table.title(name)
    are_serials = (
        not names.names_an_age(title)
        and not (entry % 1).any()
        and len(np.unique(entry)) == len(entry) > 2
    )
    if are_serials and (
        (np.diff(entry) > 0).all()
        or entry.max() < data.time.min()
        or np.ptp(entry) < 3 * len(entry)
    ):
        why = "may just number the rows"
    elif names.unit_of(title) in (None, "years") and entry.max() <= 110 < data.time.max():
        why = "may be a person's age in years, on another scale than the time"
    else:
        return None
    return f"{name!r} is read as the age at late entry, but {why}. {_or_set_aside(name, 'entry')}"


def _false_intervals(reading: LifeReading, data: LifeData) -> str | None:
    lower, upper = _chosen(reading, "lower"), reading.roles.used.get("upper")
    if lower is None or not names.hints_at("entry", lower) or not data.failed.all():
        return None
    inspections = np.isin(data.lower, data.upper) | (data.lower == 0)
    widths = len(np.unique(np.round(data.upper - data.lower, 9)))
    if (inspections.mean() > 0.5 and data.lower.any()) or widths <= len(data) / 2 or len(data) < 3:
        return None
    if (data.lower == data.upper).any():
        return None
    return (
        f"Each failure is read as lying between {lower!r} and {upper!r}, but those do not look "
        "like "
        f"inspections. If they are the ages at entry and at failure, give entry={lower!r}, "
        f"time={upper!r}; for a meter's readings, installed={lower!r}, failed_on={upper!r}; or "
        "else "
        f"lower={lower!r}, upper={upper!r}."
    )


def _open_end(reading: LifeReading, data: LifeData) -> str | None:
    name, top = _chosen(reading, "upper"), data.upper.max()
    if name is None or set(f"{top:.15g}") != {"9"} or top < 99:
        return None
    if top <= 2 * np.append(data.upper[data.upper < top], data.lower).max():
        return None
    return (
        f"{top:g} in {name!r} is read as an age by which the unit had failed. If it marks a "
        "running "
        f"unit, empty those cells; if not, give upper={name!r}."
    )


def _row_of_totals(reading: LifeReading, data: LifeData) -> str | None:
    """In whatever language it is labelled."""
    name = _chosen(reading, "time")
    if name is None or not reading.has_one_time or len(data) < 5:
        return None
    last, above = data.time[-1], data.time[:-1]
    is_mean = any(np.isclose(last, round(above.mean(), places), rtol=1e-9) for places in range(9))
    is_mean = is_mean and abs(last - above.mean()) < 0.003 * above.std() and last not in above
    if not is_mean and not np.isclose(last, above.sum(), rtol=1e-6):
        return None
    return (
        f"{reading.where(len(data) - 1)}: {name!r} is the {'mean' if is_mean else 'sum'} of the "
        "rows "
        f"above. If this row is no unit, remove it; if it is one, give time={name!r}."
    )


def _work_as_age(reading: LifeReading, data: LifeData) -> str | None:
    name = _chosen(reading, "time")
    if name is None or not names.is_work_time(name) or not reading.roles.free:
        return None
    return (
        f"{name!r} is read as the age at failure, but is named as the length of a repair. If that "
        f"is what you study, give time={name!r}."
    )


def _unmarked_runouts(reading: LifeReading, data: LifeData) -> str | None:
    roles = reading.roles
    if not (reading.assumed_failed and reading.has_one_time) or roles.covariates or roles.ignored:
        return None  # with those arguments, the user has looked for a state already
    units = pd.Series(data.count).groupby(data.time).sum()
    if len(units) < 3 or units.iloc[-1] < 3 * units.iloc[:-1].max():
        return None
    return (
        f"Every unit is read as failed, but {units.iloc[-1]:.0f} share the greatest time, "
        f"{units.index[-1]:g}. If the test stopped there, add a column of states; if not, give "
        "all_failed=True."
    )


class Rule(NamedTuple):
    check: Callable[[LifeReading, LifeData], Doubt | str | None]
    example: str  # a table that breaks the rule, with " / " between its lines
    states: dict[int, str] | None = None  # the argument that the example is read with


RULES = (
    Rule(_repeated_units, "Unit,Hours / A,2 / A,9 / A,15 / B,4 / B,11"),
    Rule(_reversed_flag, "Cycles,Censored / 52,1 / 190,1 / 640,1 / 2100,1 / 10000,0 / 12000,0"),
    Rule(_against_the_legend, "# 0 = failed; 1 = running / Hours,Event / 120,0 / 90,1"),
    Rule(_half_stated, "Hours,Event / 120,2 / 340,2 / 800,1", {2: "failed"}),
    Rule(_unclear_letters, "Hours,Status / 120,C / 340,C / 800,S"),
    Rule(_mode_of_no_failure, "Hours,Cause / 120,1 / 340,2 / 700,0 / 800,0"),
    Rule(_false_count, "Cycles,Frequency / 810,20 / 1200,20 / 4100,20"),
    Rule(_survivors_as_count, "Hours,Survivor count / 120,800 / 340,900"),
    Rule(_false_entry, "Entry,Hours / 101,120 / 102,340 / 104,560"),
    Rule(_false_intervals, "Start,Stop / 30,41 / 35,52 / 20,38"),
    Rule(_open_end, "Left,Right / 15,27 / 57,9999 / 8,12"),
    Rule(_row_of_totals, "Hours / 120 / 340 / 560 / 75 / 1095"),
    Rule(_work_as_age, "Tag,Downtime (h) / P1,4 / P2,1.5"),
)
LAST_RESORT = Rule(_unmarked_runouts, "Cycles / 41 / 82 / 1000 / 1000 / 1000")
