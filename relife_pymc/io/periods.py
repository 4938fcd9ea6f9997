"""Labels of periods as people type them: June, Jun-24, 2024-06, Q2 2024, week 7, or a date."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.checks import listing
from .states import HALF_WIDTH

_MONTHS = (  # English, German, French, Spanish, Italian, Portuguese and Dutch
    "january januar janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mars marzo março maart mrz",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_COUNTED = {"month": "months", "m": "months", "mis": "months", "week": "weeks", "wk": "weeks"}
_COUNTED |= {"w": "weeks", "quarter": "quarters", "year": "years", "day": "days"}
_COUNTED |= {plural: plural for plural in _COUNTED.values()}
_IN_YEAR = {"months": 12, "quarters": 4}
_DAY_ZERO = pd.Timestamp("1899-12-30")


class Period(NamedTuple):
    kind: str  # "dated" in full, "named" within no year, a "day", or just "numbered"
    number: int
    unit: str | None
    other_day: int | None = None  # with day and month the other way round


def period_of(label: Any) -> Period | None:
    """None if the label names no period."""
    if isinstance(label, pd.Period):
        label = label.start_time
    text = str(label).translate(HALF_WIDTH).strip().casefold()
    text = re.sub(r"[ t]00:00(:00)?$", "", text)
    if number := re.fullmatch(r"(\d+)(\.0*)?", text):
        return _from_number(int(number[1]))
    if match := re.fullmatch(r"(\d{4})[-./](\d\d?)[-./](\d\d?)(/.*)?", text):
        day = _day(*match.groups()[:3])
        return None if day is None else Period("day", day, None)
    if match := re.fullmatch(r"(\d\d?)[-./](\d\d?)[-./](\d{4}|\d\d)", text):
        a, b, year = match.groups()
        days = [day for day in (_day(year, b, a), _day(year, a, b)) if day is not None]
        return Period("day", days[0], None, days[-1]) if days else None
    return _from_words(re.findall(r"[^\W\d_]+", text), re.findall(r"\d+", text))


def _from_number(number: int) -> Period:
    if 190001 <= number <= 219912 and 1 <= number % 100 <= 12:
        return Period("dated", 12 * (number // 100) + number % 100 - 1, "months")
    if 20_000 <= number < 60_000:  # a spreadsheet's count of days
        return Period("day", number, None)
    return (
        Period("dated", number, "years")
        if 1900 <= number < 2200
        else Period("numbered", number, None)
    )


def _from_words(words: list[str], digits: list[str]) -> Period | None:
    years = [text for text in digits if len(text) == 4]
    rest = [int(text) for text in digits if len(text) != 4]
    if len(words) == 1 and (month := _month(words[0])) is not None:
        if len(digits) == 2:
            day, year = (rest[0], years[0]) if years and rest else digits
            found = _day(year, month + 1, day)
            return None if found is None else Period("day", found, None)
        if len(digits) == 1:
            return Period("dated", 12 * _year(digits[0]) + month, "months")
        return None if digits else Period("named", month, "months")
    if words in (["q"], ["fy", "q"], ["q", "fy"]) and rest and 1 <= min(rest) <= 4:
        if len(digits) == 1:
            return Period("named", rest[0] - 1, "quarters")
        return Period(
            "dated", 4 * _year(years[0] if years else max(rest)) + min(rest) - 1, "quarters"
        )
    if len(years) == 1 == len(rest):
        if words in ([], ["m"]) and 1 <= rest[0] <= 12:
            return Period("dated", 12 * int(years[0]) + rest[0] - 1, "months")
        if words in (["w"], ["wk"], ["week"], ["cw"], ["kw"]) and 1 <= rest[0] <= 53:
            monday = pd.Timestamp.fromisocalendar(int(years[0]), 1, 1)
            return Period("day", (monday - _DAY_ZERO).days + 7 * (rest[0] - 1), None)
    if len(digits) == 1 and 1 <= len(words) <= 3:
        units = [_COUNTED[word] for word in words if word in _COUNTED]
        if units or words[0] in ("period", "p", "age", "lag", "x"):
            return Period("numbered", int(digits[0]), units[0] if units else None)
    return None


def _month(word: str) -> int | None:
    found = [i for i, own in enumerate(_MONTHS) if any(x.startswith(word) for x in own.split())]
    return found[0] if len(word) >= 3 and len(found) == 1 else None


def _year(text: Any) -> int:
    year = int(text)
    return year if year > 99 else year + (2000 if year < 69 else 1900)


def _day(year: Any, month: Any, day: Any) -> int | None:
    try:
        return (pd.Timestamp(_year(year), int(month), int(day)) - _DAY_ZERO).days
    except (ValueError, OverflowError):
        return None


def in_periods(
    shipped: Sequence[Period], returned: Sequence[Period]
) -> tuple[np.ndarray, np.ndarray, str | None]:
    """Both as counts of one period from one origin, and that period's name."""
    shipped, returned = _without_days(shipped, returned)
    every = [*shipped, *returned]
    units = {p.unit for p in every} - {None}
    if len(units) > 1 or len({p.kind == "numbered" for p in every}) > 1:
        raise ValueError(
            f"the periods are not all of one kind ({listing(sorted(p for p in units if p))}, or "
            "plain numbers); label them alike, with a shipment's month and year in one column"
        )
    unit = next(iter(units), None)
    if all(p.kind != "named" for p in every):
        return np.array([p.number for p in shipped]), np.array([p.number for p in returned]), unit
    cycle = _IN_YEAR[str(unit)]
    rows = _unwrapped([p.number for p in shipped], cycle)
    columns = _unwrapped([p.number for p in returned], cycle)
    if len(columns):  # returns begin at the first such period that is not before any shipment
        columns += rows.min() + (columns.min() - rows.min()) % cycle - columns.min()
    return rows, columns, unit


def _unwrapped(numbers: list[int], cycle: int) -> np.ndarray:
    """Months or quarters with no year: in their own order, or else as close together as can be."""
    for sign in (1, -1):
        steps = sign * np.diff(numbers) % cycle
        if (steps <= cycle // 4).all():
            return np.cumsum([*numbers[:1], *(sign * steps)]).astype(int)
    present = np.unique(numbers)
    first = present[np.diff(present, prepend=present[-1] - cycle).argmax()]
    return first + (np.array(numbers) - first) % cycle


def _without_days(
    shipped: Sequence[Period], returned: Sequence[Period]
) -> tuple[Sequence[Period], Sequence[Period]]:
    """Dates as the months, weeks or other periods that they stand for."""
    days = [p for p in (*shipped, *returned) if p.kind == "day"]
    if not days:
        return shipped, returned
    readings = [[p.number for p in days], [p.other_day or p.number for p in days]]
    # The right order of day and month leaves the fewest periods out; on a tie, they are months.
    numbers, unit = min(
        map(_counted_days, readings), key=lambda found: (np.ptp(found[0]), found[1] != "months")
    )
    found = {p: Period("dated", int(n), unit) for p, n in zip(days, numbers, strict=True)}
    return [found.get(p, p) for p in shipped], [found.get(p, p) for p in returned]


def _counted_days(days: list[int]) -> tuple[np.ndarray, str]:
    dates = _DAY_ZERO + pd.to_timedelta(days, "D")
    months = np.asarray(12 * dates.year + dates.month - 1)
    by_month = pd.Series(days).groupby(months).nunique()
    steps = np.diff(np.unique(days))
    if not (steps % 7).any() and steps.min(initial=99) < 28:
        return (np.array(days) - min(days)) // 7, "weeks"
    # Shipments may be dated by a month's first day, and returns by its last.
    if by_month.max() > 2 or (by_month.max() == 2 and steps.max() < 27):
        return np.array(days), "days"
    for size, unit in ((12, "years"), (3, "quarters")):
        if len(by_month) > 2 and not (np.diff(by_month.index) % size).any():
            return months // size, unit
    return months, "months"
