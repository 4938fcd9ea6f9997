"""Tables that give each unit's start and end: as dates, as years, or as the readings of a meter."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from ....core.checks import choice, listing, positive
from ....core.dataset import Doubt
from ....core.rows import refuse
from ....io import columns as names
from ....io.dates import Dates, is_dates, is_years
from ....io.profile import ColumnProfile
from ....io.reading import SECONDS
from ....io.roles import DATES, Roles, same_name
from ....io.states import EXACT, LEFT, RIGHT
from ....io.table import DAY, YEAR
from ..bounds import bounds_from_times
from .layouts import between
from .reading import Bounds, LifeReading

_FITTED = r"install|commission|\bfit|mount|\blaid\b|\bbuilt\b|in ?service|\b(on|in)$"
_FAILED = r"fail|burst|break"
_ENDED = rf"{_FAILED}|remov|retire|replac|last seen|\b(off|out)$"


def _is_meter(roles: Roles, name: str) -> bool:
    """A part's own age at fitting would be a late entry, and is no reading of its asset's meter."""
    title = roles.cells.table.title(name)
    has_unit = names.unit_of(title) not in (None, "years") or names.says(
        title, r"meter\b|odo|reading|mileage|smu"
    )
    return (
        has_unit
        and not names.says(title, r"\b(age|[tc]s[no])\b")
        and roles.cells.quantities(name) is not None
    )


def propose_span(roles: Roles) -> None:
    """Give their roles to two columns of years, or of a meter's readings, if there are such."""
    if roles.given & {"time", "lower", "upper", "installed", "last_seen", "entry"}:
        return

    def of_years(name: str) -> bool:
        return not _is_meter(roles, name) and is_years(roles.cells, name)

    for holds, opens, closes in (
        (of_years, rf"{_FITTED}|^(start|begin)", rf"{_ENDED}|^(end|stop)"),
        (lambda name: _is_meter(roles, name), _FITTED, _ENDED),
    ):
        ends = [name for name in roles.free if names.says(name, closes) and holds(name)]
        starts = [x for x in roles.free if x not in ends and names.says(x, opens) and holds(x)]
        failures = [name for name in ends if names.says(name, _FAILED)]
        others = [name for name in ends if name not in failures]
        if len(starts) != 1 or not ends or len(failures) > 1 or len(others) > 1:
            continue
        if set(roles.having("time", "installed")) - {*starts, *ends}:
            continue  # the table gives its ages in another way too
        has_state = roles.given & {"failed", "censored", "status"} or set(
            roles.having("status")
        ) - {*ends}
        if failures and has_state and not others and not roles.cells.labels(failures[0]).hasnans:
            failures, others = [], failures
        for role, found in (("installed", starts), ("failed_on", failures), ("last_seen", others)):
            if found and role not in roles.used:
                roles.use(role, found[0])
        return


def from_dates(
    reading: LifeReading, as_of: Any, dayfirst: bool | None, timezone: str | None
) -> Bounds:
    roles, where = reading.roles, reading.where
    found = _columns(reading, as_of)
    first = found["installed"]
    is_dated = is_dates(reading.cells, first, serials=True) or is_years(reading.cells, first)
    is_compact = all(len(text) == 8 for text in reading.cells.words(first))  # as 20240512 is
    is_bare = reading.cells.quantities(first) is not None and not is_dated and not is_compact
    if _is_meter(roles, first) or (is_bare and "installed" in roles.given):
        marks = {role: reading.ages(name) for role, name in found.items()}
        reading.note(f"A life runs from the meter's reading in {first!r} to that at its end.")
        calendar, unit, step = None, 1, 0
        if as_of is not None and "as_of" not in marks:
            marks["as_of"] = np.array(positive("as_of, the meter's present reading,", as_of))
    else:
        calendar = Dates(reading.cells, dayfirst, timezone)
        marks = dict(zip(found, calendar.read(list(found.values())), strict=True))
        if calendar.zoned and calendar.unzoned and timezone is None:
            reading.doubts.append(_mixed_zones(calendar))
        step = YEAR if calendar.has_years else DAY
        reading.unit = choice("unit", reading.unit or ("days" if step == DAY else "years"), SECONDS)
        unit = SECONDS[reading.unit]
        if as_of is not None and "as_of" not in marks:
            marks["as_of"] = np.array(calendar.as_of(as_of))

    start = marks["installed"]
    refuse(np.isnan(start), where, f"{first!r} is missing")
    kinds = _dated_kinds(reading, marks.get("failed_on"))
    end = _ends(reading, marks, kinds, step)
    cause = "the end date is before the installation; check the dates, their century, and dayfirst="
    refuse(end < start, where, cause if calendar else "the meter's reading falls")
    age, kinds = _at_once(reading, end - start, kinds, step)
    if "last_inspected" in marks:
        lives = between(reading, (marks["last_inspected"] - start) / unit, age / unit, kinds)
    else:
        lives = Bounds(*bounds_from_times(age / unit, kinds, where))
    if "entry" in marks:  # a unit installed after that date was observed from new
        lives = lives._replace(entry=np.fmax(marks["entry"] - start, 0) / unit)
    if calendar:
        _find_dates_within(reading, Dates(reading.cells, dayfirst, timezone), start, end)
    return lives


def _columns(reading: LifeReading, as_of: Any) -> dict[str, str]:
    roles = reading.roles
    found = {role: name for role in DATES if (name := roles.find(role))}
    if "installed" not in found:
        raise ValueError(
            f"no column among {listing(roles.columns, 30)} has a name for a time; name it with "
            "time= (or lower= and upper=, or installed= for dates, years or a meter's readings)"
        )
    if "last_inspected" in roles.used:
        found["last_inspected"] = roles.used["last_inspected"]
    if "entry" in roles.given and ColumnProfile(reading.cells, roles.used["entry"]).may_be_dates:
        found["entry"] = roles.used["entry"]
    for name in [name for name in roles.free if same_name(name, str(as_of))][:1]:
        roles.use("as_of", name)
        found["as_of"] = name
    return found


def _mixed_zones(calendar: Dates) -> Doubt:
    return Doubt(
        f"Dates in {listing(calendar.zoned)} have a time zone, but some in "
        f"{listing(calendar.unzoned)} have none and are read as UTC. Which is theirs? "
        "Give timezone='UTC' if that is right, or another, such as timezone='+02:00'."
    )


def _ends(
    reading: LifeReading, marks: dict[str, np.ndarray], kinds: np.ndarray, step: int
) -> np.ndarray:
    """When each unit failed, or else was last seen, or else `as_of`."""
    where, cells = reading.where, reading.cells
    end = marks.get("last_seen", np.full(len(kinds), np.nan))
    if "failed_on" in marks:
        end = np.where(np.isnan(marks["failed_on"]), end, marks["failed_on"])
    cause = "the unit failed, but has no date; name that column with failed_on= or last_seen="
    refuse(np.isnan(end) & (kinds != RIGHT), where, cause)
    if "as_of" in marks:
        is_later = end >= marks["as_of"] + step if step else end > marks["as_of"]
        refuse(is_later, where, "the date is after as_of=; correct one of them")
        serials = cells.quantities(reading.roles.used["installed"]) is not None
        for name in reading.roles.free if step else ():
            # With gaps, it may hold the day on which some units stopped ageing.
            if is_dates(cells, name, serials) and cells.labels(name).isna().any():
                raise ValueError(
                    f"do the dates in {name!r} end a unit's service before as_of=? "
                    f"Give last_seen={name!r} if so, or else covariates=[{name!r}]"
                )
        end = np.where(np.isnan(end), marks["as_of"], end)
    cause = (
        "the unit has no end date or reading; name a column with last_seen=, or give as_of= the "
        "present date, year or reading, or a column of them"
    )
    refuse(np.isnan(end), where, cause)
    return end


def _find_dates_within(
    reading: LifeReading, calendar: Dates, start: np.ndarray, end: np.ndarray
) -> None:
    """Only a date within the units' service can be that of entry, inspection or failure."""
    roles, notes = reading.roles, list(reading.cells.table.notes)
    known = [roles.used[role] for role in DATES if role in roles.used]
    for name in roles.free:
        if ColumnProfile(reading.cells, name).may_be_dates:
            with suppress(ValueError):  # it could then have no such role
                dates = calendar.read([name, *known])[0]  # together they show the order of the day
                if ((dates > start) & (dates < end)).any() and not (dates > end).all():
                    reading.dates_within.append(name)
    reading.cells.table.notes[:] = notes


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


def _at_once(
    reading: LifeReading, ages: np.ndarray, kinds: np.ndarray, step: int
) -> tuple[np.ndarray, np.ndarray]:
    """A failure on the day of installation, or in its year, is known only to lie within one."""
    at_once, period = (ages == 0) & (kinds != RIGHT) & bool(step), "day" if step == DAY else "year"
    if at_once.any():
        reading.note(
            f"{at_once.sum()} row(s) failed {'on' if step == DAY else 'in'} the {period} of "
            "installation, first "
            f"{reading.where(int(at_once.argmax()))}; they are left-censored at one {period}."
        )
    return np.where(at_once, step, ages), np.where(at_once, LEFT, kinds)
