"""Tables with a row for each unit or group: by its age, by an interval, or by dates."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....core.checks import choice, listing
from ....core.dataset import Doubt
from ....core.rows import refuse
from ....io import columns as names
from ....io.dates import DAY, Dates, is_dates
from ....io.reading import SECONDS
from ....io.roles import DATES
from ....io.states import EXACT, INTERVAL, LEFT, RIGHT
from ..bounds import bounds_from_intervals, bounds_from_times
from .doubts.advice import set_aside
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
        return _between(reading, reading.ages(inspected), time, kinds)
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
    roles = reading.roles
    for other in [*roles.hinting("time"), *roles.free]:
        values = reading.cells.quantities(other)
        if values is not None and not np.isnan(values[blank]).any():
            cause = (
                f"the time is missing; fill it in or remove the row. If {other!r} holds the ages "
                f"of running units, give {second_column_advice(roles, name, other)}"
            )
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
    return _between(reading, reading.ages(lower), reading.ages(upper), reading.kinds())


def _between(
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


def from_dates(
    reading: LifeReading, as_of: Any, dayfirst: bool | None, timezone: str | None
) -> Bounds:
    roles, where = reading.roles, reading.where
    found = {role: name for role in DATES if (name := roles.find(role))}
    if "installed" not in found:
        raise ValueError(
            f"no column among {listing(roles.columns, 30)} has a name for a time; "
            "name it with time= (or lower= and upper=, or installed= for dates)"
        )
    if "last_inspected" in roles.used:
        found["last_inspected"] = roles.used["last_inspected"]
    if "entry" in roles.given and is_dates(reading.cells, roles.used["entry"]):
        found["entry"] = roles.used["entry"]
    reading.unit = choice("unit", reading.unit or "days", SECONDS)
    calendar = Dates(reading.cells, dayfirst, timezone)
    dates = dict(zip(found, calendar.read(list(found.values())), strict=True))
    if calendar.zoned and calendar.unzoned and timezone is None:
        reading.doubts.append(
            Doubt(
                f"Dates in {listing(calendar.zoned)} have a time zone, but some in "
                f"{listing(calendar.unzoned)} have none and are read as UTC. Which is theirs? "
                "Give timezone='UTC' if that is right, or another, such as timezone='+02:00'."
            )
        )
    start = dates["installed"]
    refuse(np.isnan(start), where, f"{found['installed']!r} is missing")
    kinds = _dated_kinds(reading, dates.get("failed_on"))

    end = dates.get("last_seen", np.full(len(start), np.nan))
    if "failed_on" in dates:
        end = np.where(np.isnan(dates["failed_on"]), end, dates["failed_on"])
    cause = "the unit failed, but has no date; name that column with failed_on= or last_seen="
    refuse(np.isnan(end) & (kinds != RIGHT), where, cause)
    if as_of is not None:
        end = _until(reading, end, calendar.as_of(as_of))
    cause = "the unit has no end date; name a column with last_seen=, or a date with as_of="
    refuse(np.isnan(end), where, cause)
    cause = "the end date is before the installation; check the dates, their century, and dayfirst="
    refuse(end < start, where, cause)

    age, kinds = _first_day(reading, end - start, kinds)
    unit = SECONDS[reading.unit]
    if "last_inspected" in dates:
        lives = _between(reading, (dates["last_inspected"] - start) / unit, age / unit, kinds)
    else:
        lives = Bounds(*bounds_from_times(age / unit, kinds, where))
    if "entry" in dates:  # a unit installed after that date was observed from new
        lives = lives._replace(entry=np.fmax(dates["entry"] - start, 0) / unit)
    _doubt_dates_within(reading, Dates(reading.cells, dayfirst, timezone), start, end, kinds)
    return lives


def _doubt_dates_within(
    reading: LifeReading, calendar: Dates, start: np.ndarray, end: np.ndarray, kinds: np.ndarray
) -> None:
    """A spare date within the units' service may be that of entry, inspection or failure."""
    roles = reading.roles
    known = [roles.used[role] for role in DATES if role in roles.used]
    for name, role in roles.free.items():
        if role == "last_inspected" or not is_dates(reading.cells, name):
            continue
        try:
            dates = calendar.read([name, *known])[0]  # together, they show the order of the day
        except ValueError:
            continue  # it could then have neither role
        filled, within = ~np.isnan(dates), (dates > start) & (dates < end)
        if (dates > end).any() or within.sum() <= 0.2 * filled.sum():
            continue
        candidates = [
            f"when observation began (read with entry={name!r})",
            f"when a failed unit was last found sound (read with last_inspected={name!r})",
        ]
        if "failed_on" not in roles.used and (filled == (kinds != RIGHT)).all():
            candidates.insert(0, f"the date of failure (read with failed_on={name!r})")
        text = f"{name!r} is not used, but could be {'; or '.join(candidates)}."
        reading.doubts.append(Doubt(f"{text} If not, {set_aside(name)}.", (name,)))


def _dated_kinds(reading: LifeReading, failed_on: np.ndarray | None) -> np.ndarray:
    kinds = reading.kinds()
    if failed_on is not None and not reading.all_failed:
        implied = np.where(np.isnan(failed_on), RIGHT, EXACT)
        if kinds is not None:
            cause = (
                "the state contradicts the failure date; if that is the last sighting, "
                "name it with last_seen="
            )
            refuse(kinds != implied, reading.where, cause)
        return implied
    if kinds is None and not reading.all_failed:
        raise ValueError(
            "nothing says which units failed; give failed_on=, a state column, or all_failed=True"
        )
    return reading.or_all_failed(kinds)


def _until(reading: LifeReading, end: np.ndarray, as_of: float) -> np.ndarray:
    refuse(end >= as_of + DAY, reading.where, "the date is after as_of=; correct one of them")
    cells = reading.cells
    serials = cells.quantities(reading.roles.used["installed"]) is not None
    for name in reading.roles.free:
        # With gaps, it may hold the day on which some units stopped ageing.
        if is_dates(cells, name, serials) and cells.labels(name).isna().any():
            raise ValueError(
                f"do the dates in {name!r} end a unit's service before as_of=? "
                f"Give last_seen={name!r} if so, or else covariates=[{name!r}]"
            )
    return np.where(np.isnan(end), as_of, end)


def _first_day(
    reading: LifeReading, seconds: np.ndarray, kinds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A failure on the day of installation is known only to lie within the first day."""
    at_once = (seconds == 0) & (kinds != RIGHT)
    if at_once.any():
        reading.note(
            f"{at_once.sum()} row(s) failed on the day of installation, first "
            f"{reading.where(int(at_once.argmax()))}; they are left-censored at one day."
        )
    return np.where(at_once, DAY, seconds), np.where(at_once, LEFT, kinds)
