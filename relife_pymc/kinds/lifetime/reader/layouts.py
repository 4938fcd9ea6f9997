"""Tables with a row for each unit or group, by its age or by an interval of ages."""

from __future__ import annotations

import numpy as np

from ....core.rows import refuse
from ....io import columns as names
from ....io.profile import ColumnProfile
from ....io.states import EXACT, INTERVAL, RIGHT
from ..bounds import bounds_from_intervals, bounds_from_times
from .reading import Bounds, LifeReading
from .tallies import second_column_advice


def from_times(reading: LifeReading) -> Bounds:
    roles = reading.roles
    times = roles.having("time")
    for other in times:
        if names.hints_at("survivors", other) and (len(times) > 1 or "time" in roles.used):
            first = roles.used.get("time") or next(name for name in times if name != other)
            raise ValueError(
                f"{other!r} may hold times of running units in a column of their own; "
                f"give {second_column_advice(roles, first, other)}; or else ignore=[{other!r}]"
            )
    name = roles.find("time") or ""
    time, kinds = reading.ages(name), reading.kinds()
    if "last_seen" in roles.used:
        time, kinds = _or_last_seen(reading, time, kinds)
    if kinds is None and not reading.all_failed and (dated := roles.find("failed_on")):
        kinds = np.where(reading.cells.labels(dated).notna(), EXACT, RIGHT)
    for other in roles.having("last_inspected"):
        if "last_inspected" not in roles.used and _are_inspections(reading, other, time, kinds):
            roles.use("last_inspected", other)
    if inspected := roles.used.get("last_inspected"):
        return between(reading, reading.ages(inspected), time, kinds)
    if np.isnan(time).any() and (kinds is None or (np.isnan(time) == (kinds == RIGHT)).all()):
        _ask_for_running_times(reading, name, np.isnan(time))
    return Bounds(*bounds_from_times(time, reading.or_all_failed(kinds), reading.where))


def _or_last_seen(
    reading: LifeReading, time: np.ndarray, kinds: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """A unit with no time of failure was still running when it was last seen."""
    name = reading.roles.used["last_seen"]
    last, implied = reading.ages(name), np.where(np.isnan(time), RIGHT, EXACT)
    refuse(time > last, reading.where, f"the failure is after the age in {name!r}; correct one")
    if kinds is not None:
        refuse(kinds != implied, reading.where, "the state contradicts the time of failure")
    return np.where(np.isnan(time), last, time), implied


def _ask_for_running_times(reading: LifeReading, name: str, blank: np.ndarray) -> None:
    roles, ways = reading.roles, []
    for other in dict.fromkeys([*roles.hinting("time"), *roles.free]):
        values = reading.cells.quantities(other)
        if ColumnProfile(reading.cells, other).has_a_known_name:
            continue
        if values is not None and not np.isnan(values[blank]).any():
            advice = second_column_advice(roles, name, other)
            ways.append(f"If {other!r} holds the ages of running units, give {advice}")
    if ways:
        cause = ". ".join(["the time is missing; fill it in or remove the row", *ways[:12]])
        refuse(blank, reading.where, cause)


def _are_inspections(
    reading: LifeReading, name: str, time: np.ndarray, kinds: np.ndarray | None
) -> bool:
    """Whether failures were found at inspections, rather than timed between two of them."""
    before = reading.cells.quantities(name)
    if before is None or kinds is None or (before > time).any():
        return False
    if (kinds == INTERVAL).any():
        return True
    failed = kinds != RIGHT
    if not failed.any() or np.isnan(before[failed]).any():
        return False
    scheduled = np.isin(time[failed], [*before, *time[~failed]])
    gaps = np.unique(np.round(time[failed] - before[failed], 9))
    return bool(scheduled.mean() >= 0.5 or len(gaps) <= failed.sum() / 2)


def from_intervals(reading: LifeReading) -> Bounds:
    roles = reading.roles
    lower = roles.used.get("last_inspected") or roles.find("lower") or roles.find("last_inspected")
    upper = roles.find("upper")
    if not (lower and upper):
        raise ValueError(
            f"{lower or upper!r} is one end of an interval; "
            "name both with lower= and upper=, or use time="
        )
    return between(reading, reading.ages(lower), reading.ages(upper), reading.kinds())


def between(
    reading: LifeReading, lower: np.ndarray, upper: np.ndarray, kinds: np.ndarray | None
) -> Bounds:
    if np.isfinite(upper).all():
        reading.or_all_failed(kinds)
    if "last_inspected" in reading.roles.used:
        name = reading.roles.used["last_inspected"]
        reading.note(f"A failure lies between the age in {name!r} (0 if empty) and its own time.")
        if kinds is not None:  # a running unit was sound at the later age too
            lower = np.where((kinds == RIGHT) & (lower < upper) & (upper < np.inf), upper, lower)
    return Bounds(*bounds_from_intervals(lower, upper, kinds, reading.where))
