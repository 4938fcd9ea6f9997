"""Other ways in which a table could have been read. Names proposed the roles; values check them.

A check called `as_...` asks whether a spare column could have a role. Strong evidence stands alone,
and weak evidence needs a name that is not an ordinary covariate's. The other checks judge the
columns that were chosen.
"""

from __future__ import annotations

from .....core.dataset import Doubt
from ...data import LifeData
from ..reading import LifeReading
from . import ages, counts, repairs, states
from .advice import Check, OtherRole, set_aside
from .evidence import Column, Evidence


def find_doubts(reading: LifeReading, data: LifeData) -> list[Doubt]:
    table = Evidence(reading, data)
    doubts: list[Doubt] = []
    for check in (
        counts.false_count,
        counts.survivors_as_count,
        counts.shares,
        ages.false_entry,
        ages.false_intervals,
        states.false_flags,
        states.false_letters,
        states.false_modes,
        ages.dates_beside_age,
        ages.entry_date_beside_age,
        ages.row_of_totals,
        ages.open_ends,
        repairs.snapshots,
        ages.right_truncation,
    ):
        doubts += check(table)
    logs = [doubt for column in table.spare if (doubt := repairs.repair_log(table, column))]
    doubts += logs[:1]
    modes = [c for c in table.covariates.values() if c.name == table.roles.used.get("mode")]
    # A wrong time comes first, since other doubts may only follow from it.
    for column in sorted(table.spare + modes, key=lambda column: not column.hints_at("time")):
        if found := _other_roles(table, column):
            doubts.append(_spare(table, column, found))
    return doubts or list(states.unmarked_runouts(table))  # another doubt may find their state


def _other_roles(table: Evidence, column: Column) -> list[OtherRole]:
    """The other roles that a column could have, with the likeliest first."""
    if column.name not in table.roles.free:  # the failure mode, which may give the state too
        checks: list[Check] = [states.as_state]
    elif counts.is_named_as_count(column):
        checks = [counts.as_flagged_tally, counts.as_tally, counts.as_count]
    elif column.is_whole and counts.counts_survivors(table, column):
        checks = [counts.as_flagged_tally, counts.as_count, *ages.age_checks(table, column)]
    else:
        as_ages = ages.age_checks(table, column)
        checks = [
            counts.as_flagged_tally,
            ages.as_failure_times,
            states.as_state,
            *as_ages,
            ages.as_running_times,
            counts.as_tally,
            counts.as_count,
        ]
    return [role for check in checks if (role := check(table, column))]


def _spare(table: Evidence, column: Column, found: list[OtherRole]) -> Doubt:
    options = "; or ".join(f"{what} (read with {advice})" for what, advice in found)
    likeliest = found[0][0]
    if likeliest == "the time":
        reading = f"{table.roles.used['time']!r} is read as the time, but {column.name!r}"
    elif likeliest == "the state":
        failures = "Every" if table.failed.all() else "Only one" if table.failed.any() else "No"
        reading = f"{failures} unit is read as failed, but {column.name!r}"
    else:
        reading = f"{column.name!r} is not used, but"
    text = f"{reading} could be {options}."
    if column.name == table.roles.used.get("mode"):
        return Doubt(f"{text} If not, read with all_failed=True.", (column.name,))
    return Doubt(f"{text} If not, {set_aside(column.name)}.", (column.name,))
