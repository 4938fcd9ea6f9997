"""Doubts that a table has several rows for one unit: its repairs, or readings of its age."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .....core.dataset import Doubt
from .....io import columns as names
from .advice import set_aside
from .evidence import Column, Evidence


def repair_log(table: Evidence, column: Column) -> Doubt | None:
    """Several failures for one label, at rising ages, and at most one last row without one."""
    if not table.has_one_time or table.roles.used.keys() & {"count", "entry"}:
        return None
    if names.is_ordinary(column.title) or not column.filled.all() or len(table.time) < 3:
        return None
    if not names.is_identity(column.name) and not _may_name_systems(column):
        return None
    if all(names.standard_unit(str(level)) for level in column.levels):
        return None  # Unit: hours
    rows = pd.DataFrame({"time": table.time, "failed": table.failed, "ended": ~table.failed})
    systems = rows.groupby(column.codes)
    ends, at_last_age = systems["ended"].sum(), rows["time"] == systems["time"].transform("max")
    if systems["failed"].sum().max() < 2:
        return None
    steps = systems["time"].diff()
    # A log may list the newest first, but few rows would also fall by chance.
    direction = -1 if (steps < 0).sum() > 4 and not (steps > 0).any() else 1
    in_order = not (direction * steps < 0).any()
    ends_last = ends.max() <= 1 and not (rows["ended"] & ~at_last_age).any()
    if names.is_identity(column.name):
        likely = in_order or (ends_last and len(column.levels) > 1)
    else:
        # In a table that is sorted by time, or a designed test, ages rise in any group.
        sorted_anyway = (direction * np.diff(table.time) >= 0).all()
        designed = column.is_balanced and column.sizes.min() >= 5
        each_ends = len(ends) > 1 and (ends == 1).all()
        likely = ends_last and (each_ends or (in_order and not sorted_anyway and not designed))
    if not likely:
        return None
    return Doubt(
        f"The table looks like a repair log: one {column.name!r} fails again and again. Its rows "
        "are read as independent lives, which is wrong for a log; read that with "
        f"rl.read_repair_data. If each row is a life, {set_aside(column.name)}.",
        (column.name,),
    )


def snapshots(table: Evidence) -> Iterator[Doubt]:
    """Each named unit is listed at rising ages, and only its last row may be a failure."""
    if not table.has_one_time or table.roles.used.keys() & {"count", "entry"}:
        return
    for column in table.spare:
        if not names.is_identity(column.name) or not 1 < len(column.levels) <= len(table.time) / 2:
            continue
        units = pd.Series(table.time).groupby(column.codes)
        is_last = (units.transform("max") == table.time).to_numpy()
        if not (units.diff() <= 0).any() and is_last[table.failed].all():
            yield Doubt(
                f"Each {column.name!r} has several rows at rising ages, which are read as separate "
                "units. If they are readings of one unit, keep only its last row; if not, "
                f"{set_aside(column.name)}.",
                (column.name,),
            )
            return


def _may_name_systems(column: Column) -> bool:
    """Labels or whole numbers that repeat. Round numbers are rather levels of a stress."""
    if not 1 < len(column.levels) <= 0.75 * len(column.labels):
        return False
    if names.role_of(column.name) or column.hints_at("count") or column.hints_at("weight"):
        return False
    if not column.is_numeric:
        return True
    return column.is_whole and bool(
        np.gcd.reduce(np.minimum(column.finite, 2**62).astype(np.int64)) == 1
    )
