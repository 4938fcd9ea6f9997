"""What a repair log's reading leaves open, and the values that contradict it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.dataset import Doubt
from ...io import columns as names
from ...io.account import Unplaced, could_be
from ...io.dates import Dates, is_dates
from ...io.logs import readings_warning
from ...io.orders.export import ORDER
from ...io.profile import ColumnProfile
from .columns import FAILURE, PLANNED, LogColumns, numbers_rows

_PLACES = r"^(site|plant|line|depot|factory|building|customer|fleet|farm|region|area|station)\b"


class LogRows(NamedTuple):
    """What each row of the table was read as."""

    system: np.ndarray
    age: np.ndarray
    event: np.ndarray


def find_unplaced(columns: LogColumns, rows: LogRows | None = None) -> Unplaced:
    """With no `rows`, the table has been refused, and less is known of it."""
    if "system" in columns.given and columns.given & {"time", "gap", "start"}:
        return Unplaced({})  # the caller has looked at the table
    found = {}
    for name, suggested in columns.free.items():
        column = ColumnProfile(columns.cells, name)
        if rows is None and suggested:
            continue
        labels, numbers = _as_labels(columns, column, rows), _as_numbers(columns, column, rows)
        if roles := (
            numbers + labels
            if "system" in columns.used and column.greatest > 2
            else labels + numbers
        ):
            found[name] = roles
    facts = ["all rows are one system's"] * ("system" not in columns.used)
    facts += ["each row is one failure"] * (not columns.used.keys() & {"event", "count"})
    facts += [
        f"{columns.used[x]!r} is the {x}" for x in ("time", "gap", "end") if x in columns.used
    ]
    return Unplaced(found, ", and ".join(facts))


def _varies_within(column: ColumnProfile, rows: LogRows | None) -> bool:
    """Whether it differs between the rows of a system, as no covariate does."""
    if rows is None:
        return len(column.levels) + column.has_gaps > 1
    return bool(pd.Series(column.codes).groupby(rows.system).nunique().max() > 1)


def _as_labels(columns: LogColumns, column: ColumnProfile, rows: LogRows | None) -> list[str]:
    name, title, found = column.name, column.title, []
    has_system = "system" in columns.used or columns.having("system")
    has_events = "count" in columns.used or (rows is None and columns.having("event"))
    has_events = has_events or (
        "event" in columns.used and (rows is None or np.ptp(rows.event) > 0)
    )
    if (has_system and has_events) or column.is_dates:
        return []
    is_label = not column.is_numeric or not (column.numbers % 1 > 0).any()
    is_of_failures = (
        names.describes_a_failure(title) or names.is_remark(title) or names.role_of(title) == "mode"
    )
    if (
        not has_system
        and is_label
        and not is_of_failures
        and len(column.levels) > 1
        and not column.all_differ
    ):
        found.append(could_be("the system", system=name))
    if has_events or "event" in columns.given or not _varies_within(column, rows):
        return found
    if is_of_failures:  # unless its words, or its gaps, say that some rows are none
        could_say = any(PLANNED.search(text) for text in columns.cells.words(name))
        could_say = could_say or _is_empty_at_the_ends(column, rows)
    else:
        could_say = (
            is_label
            and not column.has_a_known_name
            and not (column.is_numeric and column.all_differ)
        )
    return found + [could_be("what kind of event a row is", event=name)] * could_say


def _is_empty_at_the_ends(column: ColumnProfile, rows: LogRows | None) -> bool:
    """Whether it is empty or 0 in some last rows and in no others, as the cost of an end is."""
    is_empty = (column.codes < 0) | (column.numbers == 0)
    if rows is None or not is_empty.any():
        return False
    last = pd.Series(rows.age).groupby(rows.system).transform("max").to_numpy()
    return bool((rows.age == last)[is_empty].all())


def _as_numbers(columns: LogColumns, column: ColumnProfile, rows: LogRows | None) -> list[str]:
    name, title, found = column.name, column.title, []
    clock = next((columns.used[x] for x in ("time", "gap", "end") if x in columns.used), None)
    if column.is_dates:
        # A date beside a meter's reading says nothing more of the ages.
        if clock and not is_dates(columns.cells, clock):
            return []
    elif not column.is_amount or (len(column.numbers) > 4 and numbers_rows(column.numbers)):
        return []
    is_hinted = any(names.hints_at(role, title) for role in ("time", "count", "failures"))
    is_hinted = is_hinted or (rows is None and column.may_be_dates)
    if column.has_a_known_name and (not is_hinted or names.is_work_time(title)):
        return []
    is_flag = column.is_whole and column.greatest <= 1
    if (
        column.is_whole
        and not column.is_dates
        and "count" not in columns.given
        and column.levels != [1]
    ):
        found.append(could_be("the number of failures, or of systems that end", count=name))
    if is_flag:
        return found
    if rows is not None and not _varies_within_filled(column, rows):
        times = []
        if "end" not in columns.used and (column.is_dates or not (column.numbers < rows.age).any()):
            times.append(could_be("where a system's record ends", end=name))
        if "start" not in columns.used and (
            column.is_dates or not (column.numbers > rows.age).any()
        ):
            times.append(could_be("where it starts", start=name))
        return times + found
    if rows is None:
        found += [could_be("where a system's record ends", end=name)]
        found += [could_be("when a system was new", installed=name)] * column.may_be_dates
    if not columns.given & {"time", "gap"} and name not in columns.of_the_job:
        found.append(could_be("the time", time=name))
        found += [could_be("the time between failures", gap=name)] * (not column.is_dates)
    return found


def _varies_within_filled(column: ColumnProfile, rows: LogRows) -> bool:
    filled = column.codes >= 0
    return bool(pd.Series(column.codes[filled]).groupby(rows.system[filled]).nunique().max() > 1)


def find_contradictions(columns: LogColumns, rows: LogRows, dates: Dates) -> list[Doubt]:
    checks = (_readings, _rows_as_systems, _lines_of_one_order, _namesakes)
    found = [check(columns, rows) for check in checks]
    found.append(_against_the_dates(columns, rows, dates) or _out_of_order(columns, rows))
    return [Doubt(text) for text in found if text]


def _readings(columns: LogColumns, rows: LogRows) -> str | None:
    """As in "item,hours,wear / A,100,0.1 / A,200,0.3 / B,100,0.2 / B,200,0.3"."""
    if "system" not in columns.used or columns.used.keys() & {"event", "count"}:
        return None
    text = readings_warning(columns.cells, columns.used["system"], rows.age, list(columns.free))
    return text and f"{text} If they are failures, name those columns in ignore=."


def _rows_as_systems(columns: LogColumns, rows: LogRows) -> str | None:
    """As in "id,hours / 1,3 / 2,9 / 3,14"."""
    name = columns.used.get("system")
    if name is None or "system" in columns.given or "count" in columns.used:
        return None
    if not 2 < len(rows.system) == rows.system.max() + 1:
        return None
    return (
        f"{name!r} is read as the system, but differs in every row. If it just numbers the rows, "
        f"give ignore=[{name!r}]; if not, system={name!r}. Units that fail once are for "
        "read_life_data."
    )


def _lines_of_one_order(columns: LogColumns, rows: LogRows) -> str | None:
    """As in "order,unit,hours,part / 7,A,90,seal / 7,A,90,gasket"."""
    for name in [x for x in columns.free if names.says(x, ORDER)][:1]:
        codes = columns.cells.factorised(name)[0]
        again = pd.MultiIndex.from_arrays([codes, rows.system]).duplicated()
        if (again := again & (codes >= 0) & (rows.event == FAILURE)).any():
            return (
                f"{columns.where(int(again.argmax()))}: this {name!r} is listed again for its "
                f"system, and each such row is read as a further failure ({again.sum()} in all). "
                f"If they are lines of one order, keep one; if not, give ignore=[{name!r}]."
            )
    return None


def _namesakes(columns: LogColumns, rows: LogRows) -> str | None:
    """As in "site,pump,hours / East,P1,90 / West,P1,40"."""
    system = columns.used.get("system")
    for name in [x for x in columns.free if names.says(x, _PLACES)] if system else ():
        if _varies_within_filled(ColumnProfile(columns.cells, name), rows):
            return (
                f"One {system!r} is listed under several values of {name!r}, and is read as one "
                f"system. If they only share a name, give system={[name, system]}; if it was "
                f"moved, give ignore=[{name!r}]."
            )
    return None


def _against_the_dates(columns: LogColumns, rows: LogRows, dates: Dates) -> str | None:
    """As in "unit,date,hours / A,2024-01-09,4 / A,2024-05-30,1.5". No age falls as days pass."""
    name = columns.used.get("time")
    if name is None or is_dates(columns.cells, name):
        return None
    for other in [
        x for x in columns.free if names.says(x, "date|time") and is_dates(columns.cells, x)
    ][:1]:
        try:
            (when,) = dates.read([other])
        except ValueError:
            return None
        order = np.lexsort([rows.age, when, rows.system])
        falls = (
            (np.diff(rows.age[order]) < 0)
            & (np.diff(when[order]) > 0)
            & (np.diff(rows.system[order]) == 0)
        )
        if falls.any():
            return (
                f"{columns.where(order[falls.argmax() + 1])}: {name!r} is read as the age, but it "
                f"falls as {other!r} goes on. If it is the length of the work, give "
                f"time={other!r}; "
                f"if the time since the last failure, gap={name!r}; if the meter was replaced, add "
                f"its last reading to the later ones; or else give ignore=[{other!r}]."
            )
    return None


def _out_of_order(columns: LogColumns, rows: LogRows) -> str | None:
    """As in "hours / 30 / 4 / 55 / 12". Ages are mostly listed in order, and gaps are in none."""
    name, is_counted = columns.used.get("time"), "count" in columns.used
    if name is None or is_dates(columns.cells, name) or columns.periods(name):
        return None
    if names.hints_at("cumulative", name):
        return None
    if ("time" in columns.given and not is_counted) or (is_counted and "start" in columns.used):
        return None
    failed = rows.event == FAILURE
    steps = pd.Series(rows.age[failed]).groupby(rows.system[failed]).diff().dropna()
    falls, rises = (steps < 0).sum(), (steps > 0).sum()
    if min(falls, rises) <= 0.1 * len(steps) and not (
        0 < falls <= 2 and "system" not in columns.used
    ):
        return None
    or_else = "sort the rows" if is_counted else f"time={name!r}"
    return (
        f"{name!r} is read as ages from new, but they are not in order. If each is the time since "
        f"the row before, give gap={name!r}; if not, {or_else}."
    )
