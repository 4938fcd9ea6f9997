"""Doubts about the number of units in a row."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .....core.dataset import Doubt
from .....io import columns as names
from .....io.roles import counts_only_groups
from ..state_column import SHARES
from .advice import OtherRole, set_aside, unsuited
from .evidence import Column, Evidence


def is_named_as_count(column: Column) -> bool:
    hinted = any(column.hints_at(role) for role in ("count", "weight", "tested"))
    return hinted and column.is_whole and not column.hints_at("time")


def as_count(table: Evidence, column: Column) -> OtherRole | None:
    used = table.roles.used
    if "count" in table.roles.given or "n_failed" in used:
        return None
    if not column.is_whole or column.finite.max() < 2:
        return None
    meaning = "the number of units in each row"
    if counts_only_groups(column.numbers) and not column.hints_at("time"):
        column = Column(column.name, np.where(column.filled, column.numbers, 1), column.title)
        meaning += ", or 1 where it is empty"
    if "count" in used:
        chosen = Column(used["count"], np.array(table.data.count))
        likely = counts_survivors(table, column) and not counts_survivors(table, chosen)
    elif column.hints_at("count"):
        likely = True
    elif column.hints_at("weight"):
        likely = column.finite.min() <= 5 or table.looks_grouped or counts_survivors(table, column)
    elif column.numbers_the_rows and (len(table.time) > 3 or (np.diff(column.finite) == 1).all()):
        likely = False
    else:
        likely = counts_survivors(table, column) or _counts_ties(table, column)
    if not likely:
        return None
    options = [f"count={column.name!r}"]
    if flag := _failure_flag(table):
        tally = f"n_failed={flag!r}, n_running={column.name!r} if it counts only running units"
        # Nobody lists a failure of no units.
        options.insert(0 if (column.numbers[table.failed] == 0).any() else 1, tally)
    return meaning, ", or ".join(options)


def counts_survivors(table: Evidence, column: Column) -> bool:
    """Small for failures and far greater for some running units."""
    failures = column.numbers[table.failed & column.filled]
    running = column.numbers[~table.failed & column.filled]
    if not len(failures) or not len(running) or not table.rows_differ(column):
        return False
    if (failures == 1).mean() > 0.7 and column.finite.min() == 1 and not column.is_code:
        return bool(running.mean() > 2 * failures.mean())
    if running.max() < 3 * failures.max():
        return False
    if 1 <= failures.min() <= 3 and np.median(failures) <= 10 <= running.max():
        return True  # too strong a sign for any name to quiet
    if column.is_ordinary or column.is_designed or column.is_code:
        return False
    return bool(np.median(failures) <= 10 or table.looks_grouped or len(running) == 1)


def _counts_ties(table: Evidence, column: Column) -> bool:
    """Irregular whole numbers in a narrow table that has no two rows alike."""
    is_ordinary = column.is_ordinary and not column.hints_at("size")
    if is_ordinary or column.hints_at("time") or not table.is_narrow:
        return False
    if _serial_of_each_row(table):
        return False
    if len(table.time) < 3 or column.is_balanced or not table.rows_differ(column):
        return False
    if table.looks_grouped:
        return True
    is_by_age = (np.diff(table.time[table.failed]) >= 0).all()
    if not is_by_age and (column.numbers[table.failed] == 0).any() and not _failure_flag(table):
        return False  # only a schedule of inspections lists ages at which no unit failed
    if not table.rows_differ(column, most_levels=8):
        return False  # equal survivors are listed one by one, each with its own measurements
    if column.is_designed:  # as codes of lots are, which tend to come in runs
        changes = np.count_nonzero(np.diff(column.finite))
        mixed = changes >= len(column.levels) and column.finite.min() == 1
        mostly_one = (column.finite == 1).mean() > 0.5
        return bool(mixed and (len(column.levels) > 2 or (is_by_age and mostly_one)))
    small = column.finite.min() <= 5 and np.median(column.finite) <= 20
    is_summary = is_by_age and len(table.time) <= 15  # as grouped tables are: short, and by age
    return bool(small or column.spread > (0.25 if is_summary else 0.6))


def _failure_flag(table: Evidence) -> str | None:
    """Where at most one unit failed at each age, the number failed passes for a flag."""
    name = table.roles.used.get("failed") or table.roles.used.get("status")
    if not name or not table.has_one_time or not set(table.reading.meanings) <= {"0", "1"}:
        return None
    return name if names.hints_at("failures", name) else None


def as_flagged_tally(table: Evidence, column: Column) -> OtherRole | None:
    name = _failure_flag(table)
    if not name or not _may_count(column) or column.is_code:
        return None
    if not (column.hints_at("survivors") or column.hints_at("tested")):
        return None
    role = "n_running" if column.hints_at("survivors") else "n_tested"
    return f"a tally beside {name!r}", f"n_failed={name!r}, {role}={column.name!r}"


def as_tally(table: Evidence, column: Column) -> OtherRole | None:
    """With no state, one count may be of the failures and another of all units or of the rest."""
    if not table.failed.all() or not _may_count(column):
        return None
    if len(table.spare) > 20:  # no tally is so wide, and the pairs would be very many
        return None
    if "count" in table.roles.used:
        partners = [Column(table.roles.used["count"], np.array(table.data.count))]
    elif table.reading.assumed_failed:
        partners = [other for other in table.spare if other is not column and _may_count(other)]
    else:
        return None
    if "installed" in table.roles.used or not table.rows_differ(column):
        return None
    options = []
    for partner in partners:
        few, many = sorted([partner, column], key=lambda each: each.numbers.sum())
        if many.is_code:
            continue
        failed = f"n_failed={few.name!r}"
        if (few.numbers <= many.numbers).all():
            options.append(f"{failed}, n_tested={many.name!r} if that counts all units")
        if options or table.is_narrow:
            options.append(f"{failed}, n_running={many.name!r} if that counts the survivors")
    if not options:
        return None
    return "half of a tally of failed units and others", ", or ".join(options[:4])


def shares(table: Evidence) -> Iterator[Doubt]:
    """Beside a count and no state, a fraction or percentage that rises with age."""
    if not table.reading.assumed_failed or "count" not in table.roles.used:
        return
    order = np.argsort(table.time)
    for column in table.spare:
        values = column.numbers
        if not column.is_amount or not column.filled.all() or values.max() > 100:
            continue
        steps, failures = np.diff(values[order]), values * table.data.count / 100
        is_share = values.max() <= 1 or np.allclose(failures, failures.round(), 0, 0.05)
        if is_share and (steps > 0).sum() > max(1, 2 * int((steps < 0).sum())):
            yield Doubt(
                f"Every unit is read as failed, but {column.name!r} could be the share that did. "
                f"If so, {SHARES}; if not, {set_aside(column.name)}.",
                (column.name,),
            )


def _may_count(column: Column) -> bool:
    is_sample_size = column.hints_at("tested") and column.hints_at("size")
    usual = (column.is_ordinary and not is_sample_size) or column.hints_at("time")
    numbering = column.numbers_the_rows and (np.diff(column.finite) == 1).all()
    return column.is_whole and bool(column.filled.all()) and not usual and not numbering


def false_count(table: Evidence) -> Iterator[Doubt]:
    column = table.chosen("count")
    if column is None or len(table.time) < 2 or column.finite.max() == 1:
        return
    counts, failed = column.numbers, table.failed
    is_vague = names.is_vague_count(column.name)
    all_differ = len(column.levels) == len(counts) > 2 and not table.is_evenly_spaced
    if len(column.levels) == 1:
        why = f"is {counts[0]:g} in every row, and may be a setting of the test"
    elif failed.any() and counts[~failed].max(initial=0) >= 3 * counts[failed].max():
        return  # few failures and many survivors
    elif all_differ and (column.numbers_the_rows or (is_vague and column.spread < 0.3)):
        why = "may be serial numbers"
    elif serial := _serial_of_each_row(table):
        why = f"each row is one unit by its {serial!r}, so it may count something else"
    elif is_vague and not _suits_a_count(table, column):
        why = "may be a setting of the test, or a measurement"
    else:
        return
    yield unsuited(column, "count", "the number of units in each row", why)


def _serial_of_each_row(table: Evidence) -> str | None:
    for column in table.covariates.values():
        if names.is_serial(column.name) and len(column.levels) == len(table.time):
            return column.name
    return None


def _suits_a_count(table: Evidence, column: Column) -> bool:
    """Counts stand in narrow tables without equal rows, and few units fail at the same instant."""
    if not table.is_narrow or not table.rows_differ(column):
        return False
    ties = column.numbers[table.data.lower == table.data.upper]
    if not len(ties) or (table.is_evenly_spaced and not column.is_designed):
        return True
    if ties.max() >= 5 and not np.isin(ties, (2, 3, 4)).any():
        return False
    return bool((ties == 1).mean() >= 0.5 or (ties.min() <= 3 and not column.is_designed))


def survivors_as_count(table: Evidence) -> Iterator[Doubt]:
    name = table.roles.used.get("count")
    if name and table.reading.assumed_failed and names.hints_at("survivors", name):
        yield Doubt(
            f"{name!r} is read as a number of failed units. If it holds the ages of running units, "
            f"read with running_times={name!r}; if not, with all_failed=True."
        )
