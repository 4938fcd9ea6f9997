"""Doubts about the time, the entry and the bounds of a failure."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .....core.checks import listing
from .....core.dataset import Doubt
from .....io import columns as names
from .....io.dates import is_dates
from .advice import Check, OtherRole, set_aside, unsuited
from .evidence import Column, Evidence


def age_checks(table: Evidence, column: Column) -> list[Check]:
    """The checks for a column of ages, with the likeliest meaning first."""
    spans: list[Check] = [as_end, as_entry, as_last_inspection]
    if 2 * np.isin(column.finite, table.time).sum() > len(column.finite):
        spans = [as_end, as_last_inspection, as_entry]  # inspections recur; ages at entry do not
    if column.hints_at("entry"):
        return spans
    is_apart = (column.finite < table.time.min()).all() or (column.finite > table.time.max()).all()
    return [as_time, *spans] if column.hints_at("time") or is_apart else [*spans, as_time]


def as_time(table: Evidence, column: Column) -> OtherRole | None:
    chosen = table.chosen("time")
    if chosen is None or not column.is_amount or column.filled.mean() < 0.7:
        return None
    if column.hints_at("time"):
        # Beside a real time, a narrow column is a measurement or a person's age, and one with a
        # few levels is a setting of the test.
        narrow = max(0.15 * chosen.spread, min(0.2, chosen.spread / 3))
        if names.is_vague_time(column.name):
            narrow = min(0.5, chosen.spread)
        is_covariate = column.spread < narrow or column.is_designed or _is_brief(chosen, column)
        likely = not is_covariate or _is_worse_time(table, chosen, column)
    elif column.is_ordinary or column.numbers_the_rows or column.is_code:
        likely = False
    else:
        likely = _is_worse_time(table, chosen, column)
    return ("the time", f"time={column.name!r}") if likely and len(column.levels) > 1 else None


def _is_brief(chosen: Column, other: Column) -> bool:
    """In the same unit as a plain time and far shorter, as a repair is."""
    ours, theirs = (names.standard_unit(names.unit_of(c.title) or "") for c in (chosen, other))
    # Where neither names a unit, only a name such as "Time to failure" vouches for the chosen.
    comparable = ours == theirs and (ours is not None or chosen.hints_at("failures"))
    is_short = np.median(other.finite) < 0.05 * np.median(chosen.finite)
    return bool(comparable and is_short and names.is_plain_time(chosen.title))


def _is_worse_time(table: Evidence, chosen: Column, other: Column) -> bool:
    """Whether the chosen time looks less like lives than another column does."""
    running = ~table.failed
    if running.sum() > 2 and table.ends_together(running) and len(chosen.levels) > 3:
        return False
    is_setting = other.is_designed and (len(other.levels) <= 4 or other.is_balanced)
    if chosen.is_designed and len(other.levels) > len(chosen.levels):
        is_setting = other.is_balanced
    suspect = chosen.is_designed or not names.is_plain_time(chosen.title)
    if table.ends_together(running, other.numbers) and (suspect or not is_setting):
        return True
    if is_setting or (other.finite == 0).mean() > 0.2:
        return False
    if chosen.is_designed and "count" not in table.roles.used:
        return True
    if not names.is_plain_time(chosen.title):
        return other.spread > min(0.35, chosen.spread / 2)
    return chosen.spread < 0.3 and other.spread > max(0.4, 2 * chosen.spread)


def as_end(table: Evidence, column: Column) -> OtherRole | None:
    """Never below the chosen time, though their ranges overlap: that may be only the start."""
    chosen = table.chosen("time")
    if chosen is None or not table.has_one_time or not _may_be_ages(column):
        return None
    ends, starts = column.numbers[column.filled], table.time[column.filled]
    if column.is_ordinary or (ends < starts).any() or (ends == starts).all():
        return None
    if ends.min() > starts.max() or 2 * len(ends) < table.failed.sum():
        return None
    pair = f"time={column.name!r},"
    return (
        f"the end of a span that starts at {chosen.name!r}",
        f"{pair} entry={chosen.name!r} if observation began then, "
        f"or {pair} last_inspected={chosen.name!r} if the failure lies between them",
    )


def _may_be_ages(column: Column) -> bool:
    return column.is_amount and not column.numbers_the_rows and not column.is_code


def _may_precede(table: Evidence, column: Column) -> bool:
    """Never above the time, and near enough to it that this is unlikely to be chance."""
    if not column.is_amount or (column.numbers > table.time).any():
        return False
    if column.hints_at("entry"):
        return True
    if column.is_ordinary or not _may_be_ages(column) or "installed" in table.roles.used:
        return False
    if names.is_vague_time(column.name) and len(table.time) < 30:
        return False  # in few rows, a person's age is often below the time by chance
    ages, time = column.numbers[column.filled], table.time[column.filled]
    if ages.max() >= time.min() or (ages == 0).any():
        return bool(ages.max() > 0.15 * np.median(time) and (ages < time).any())
    if len(column.levels) == 1:  # all came under observation at the same age
        return bool(ages[0] > time.min() / 2)
    if column.is_designed:
        return False
    rises_with_time = len(ages) >= 8 and np.ptp(time) > 0 and np.corrcoef(ages, time)[0, 1] > 0.5
    return bool(np.median(ages / time) > (0.03 if rises_with_time else 0.15))


def as_entry(table: Evidence, column: Column) -> OtherRole | None:
    if "entry" in table.roles.given or "n_failed" in table.roles.used:
        return None
    if table.roles.free[column.name] == "last_inspected" or not _may_precede(table, column):
        return None
    data = table.data
    if (column.numbers > data.lower)[data.lower > 0].any():
        return None
    return "the age at which observation began", f"entry={column.name!r}"


def as_last_inspection(table: Evidence, column: Column) -> OtherRole | None:
    named = table.roles.free[column.name] == "last_inspected"
    if named and "last_inspected" not in table.roles.used:
        likely = "installed" in table.roles.used or (table.has_one_time and column.is_numeric)
    else:
        likely = table.has_one_time and _may_precede(table, column)
    if not likely:
        return None
    return "when a failed unit was last found sound", f"last_inspected={column.name!r}"


def as_failure_times(table: Evidence, column: Column) -> OtherRole | None:
    """Filled only for some units, and never above the time, which is then the last sighting."""
    if not table.has_one_time or "last_seen" in table.roles.used or not _may_be_ages(column):
        return None
    if column.filled.all() or column.is_ordinary or (column.numbers > table.time).any():
        return None
    ratios = (column.numbers / np.where(table.time > 0, table.time, np.inf))[column.filled]
    marks_failures = (column.filled == table.failed).all() and (ratios < 1).any()
    if np.median(ratios) < 0.1 or not (table.reading.assumed_failed or marks_failures):
        return None
    return (
        "the age at failure, empty for a running unit",
        f"time={column.name!r}, last_seen={table.roles.used['time']!r}",
    )


def as_running_times(table: Evidence, column: Column) -> OtherRole | None:
    if not (table.reading.assumed_failed and table.has_one_time and column.is_amount):
        return None
    if column.hints_at("limit") or column.is_code:
        return None
    ratio = np.median(column.finite) / np.median(table.time)
    ragged = not column.filled.all() and 0.1 < ratio < 100
    beside = 0.5 < ratio < 20 and not column.numbers_the_rows
    if column.hints_at("survivors") or (not column.is_ordinary and (ragged or beside)):
        return "the ages of further units that are still running", f"running_times={column.name!r}"
    return None


def false_entry(table: Evidence) -> Iterator[Doubt]:
    column = table.chosen("entry")
    if column is None or len(column.levels) < 2 or column.numbers.min() == 0:
        return
    if _may_be_log_numbers(table, column):
        yield unsuited(column, "entry", "the age at late entry", "may just number the rows")
    elif _may_be_years_of_age(table, column):
        why = "may be a person's age in years, on another scale than the time"
        yield unsuited(column, "entry", "the age at late entry", why)


def _may_be_log_numbers(table: Evidence, column: Column) -> bool:
    values = column.numbers
    if not column.is_whole or names.names_an_age(column.title):
        return False
    if len(column.levels) < len(values) or len(values) < 3:
        return False
    close, rising = np.ptp(values) < 3 * len(values), (np.diff(values) > 0).all()
    return bool(close or rising or values.max() < table.time.min())


def _may_be_years_of_age(table: Evidence, column: Column) -> bool:
    """Entries that suit a person, beside times that do not."""
    unit = names.standard_unit(names.unit_of(column.title) or "")
    return unit in (None, "years") and bool(column.numbers.max() <= 110 < table.time.max())


def false_intervals(table: Evidence) -> Iterator[Doubt]:
    """Start and End may be when observation began and ended, if every unit failed."""
    used, data = table.roles.used, table.data
    if "lower" not in used or "lower" in table.roles.given or not table.failed.all():
        return
    lower, upper = used["lower"], used["upper"]
    if not names.hints_at("entry", lower) or (data.lower == data.upper).any():
        return
    inspections = np.isin(data.lower, data.upper) | (data.lower == 0)
    widths = len(np.unique(np.round(data.upper - data.lower, 9)))
    if (inspections.mean() > 0.5 and data.lower.any()) or widths <= len(data) / 2 or len(data) < 3:
        return
    yield Doubt(
        f"Each failure is read as lying between {lower!r} and {upper!r}, but those do not look "
        f"like inspections. If observation began at the first and the unit failed at the second, "
        f"read with entry={lower!r}, time={upper!r}; if not, with lower={lower!r}, upper={upper!r}."
    )


def dates_beside_age(table: Evidence) -> Iterator[Doubt]:
    """Beside two dates, an Age may be that at the first of them."""
    chosen = table.chosen("time")
    if chosen is None or (names.role_of(chosen.name) and not names.is_vague_time(chosen.name)):
        return
    dated = [c.name for c in table.spare if is_dates(table.reading.cells, c.name)]
    if len(dated) > 1:
        yield Doubt(
            f"{chosen.name!r} is read as the time, but the dates in {listing(dated, 4)} could give "
            f"it. If so, name two of them with installed= and last_seen= (or failed_on=); if not, "
            f"read with time={chosen.name!r}.",
            tuple(dated),
        )


def entry_date_beside_age(table: Evidence) -> Iterator[Doubt]:
    """Of two dates, one may be when the age was 0 and the other when observation began."""
    if not table.has_one_time or "entry" in table.roles.used:
        return
    dated = [column for column in table.spare if is_dates(table.reading.cells, column.name)]
    if not any(names.role_of(column.name) == "installed" for column in dated):
        return
    for column in dated:
        if column.hints_at("entry") and names.role_of(column.name) != "installed":
            yield Doubt(
                f"{column.name!r} is not used, but could be when observation began. If so, add a "
                "column with each unit's age on that day, and name it with entry=. If not, "
                f"{set_aside(column.name)}.",
                (column.name,),
            )


def row_of_totals(table: Evidence) -> Iterator[Doubt]:
    """A last row that sums the others, or averages them, in whatever language it is labelled."""
    chosen, time = table.chosen("time"), table.time
    if chosen is None or not table.is_complete or not table.has_one_time or len(time) < 5:
        return
    last, above = time[-1], time[:-1]
    is_mean = abs(last - above.mean()) < min(0.003 * above.std(), 0.51) and last not in above
    if is_mean or np.isclose(last, above.sum(), rtol=1e-6):
        what, row = ("mean", "an average") if is_mean else ("sum", "a total")
        yield Doubt(
            f"{table.reading.where(len(time) - 1)}: {chosen.name!r} is the {what} of the rows "
            f"above. If this row is {row}, remove it; if not, read with time={chosen.name!r}."
        )


def open_ends(table: Evidence) -> Iterator[Doubt]:
    """An upper bound of 9999 that is far beyond all else."""
    name, upper = table.roles.used.get("upper"), table.data.upper
    if name is None or "upper" in table.roles.given or not table.failed.all():
        return
    top = upper.max()
    rest = np.append(upper[upper < top], table.data.lower)
    if set(f"{top:.15g}") == {"9"} and top >= 99 and top > 2 * rest.max():
        yield Doubt(
            f"{top:g} in {name!r} is read as an age by which the unit had failed. If it marks a "
            f"running unit, empty those cells; if not, read with upper={name!r}."
        )


def right_truncation(table: Evidence) -> Iterator[Doubt]:
    for column in table.spare:
        if column.hints_at("limit") and (column.numbers >= table.time).all():
            yield Doubt(
                f"{column.name!r} could be an age after which failures were not recorded: right "
                f"truncation (read with truncated_at={column.name!r}). If not, "
                f"{set_aside(column.name)}.",
                (column.name,),
            )
