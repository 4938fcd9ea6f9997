"""Which of a file's first rows names the columns."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..core.checks import listing
from .columns import standard_unit
from .table import BLANK

HEAD = 200  # non-blank lines in which to look for the header

# What a cell would be as a column's name: none of ours, one with a role, a time, or a time that
# the user named.
UNKNOWN, KNOWN, TIME, GIVEN_TIME = range(4)
Recognise = Callable[[str], int]
TextRows = Sequence[list[str]]


class Header(NamedTuple):
    position: int
    known: int  # names with a role, or 0 if none is a time
    units: list[str]  # the row of units under the names, if there is one

    @property
    def last(self) -> int:
        return self.position + 1 if self.units else self.position


def looks_like_data(cell: str) -> bool:
    return bool(re.match(r"[-+\u2212]?[.,]?\d|\w{3,9}\.? \d\d?,? \d{4}", cell))


def find_header(rows: TextRows, recognise: Recognise) -> Header:
    """The last row that names a time above the data, or else the fullest row of words."""
    position, known = _naming_a_time(rows, recognise) or (_fullest_words(rows), 0)
    for above in (position - 1, position):
        if 0 <= above < len(rows) - 2 and _has_units(rows[above:], recognise):
            return Header(above, known, [cell.strip("()[] ") for cell in rows[above + 1]])
    return Header(position, known, [])


def header_notes(lines: Sequence[str], header: Header) -> list[str]:
    notes = []
    if titles := [line.strip(BLANK + ",;")[:40] for line in lines[: header.position]]:
        notes.append(f"Skipped above the header: {listing(titles, 3)}")
    if header.units:
        notes.append(f"The row under the header gives units: {listing(filter(None, header.units))}")
    return notes


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _is_words(row: list[str]) -> bool:
    return not any(map(looks_like_data, row))


def _naming_a_time(rows: TextRows, recognise: Recognise) -> tuple[int, int] | None:
    found, places = None, set()
    for i, row in enumerate(rows):
        if found and any(looks_like_data(cell) for j, cell in enumerate(row) if j in places):
            return found
        scores = [recognise(cell) if cell else UNKNOWN for cell in row]
        times = [j for j, score in enumerate(scores) if score >= TIME]
        if times and not row[0].startswith(("# ", "//")) and not _is_data(rows, i):
            found = (i, len(scores) - scores.count(UNKNOWN))
            # Stray tabs may shift a cell, so its place among the filled cells counts too.
            places = {*times, *(_filled(row[:j]) for j in times)}
        elif found and _is_words(row) and _filled(row) > _filled(rows[found[0]]):
            found = None  # that was a title, such as "Life test"
    # Nothing stands under the name. That is natural if names of rows push the data to the right.
    return found if found and len(rows[-1]) == len(rows[found[0]]) + 1 else None


def _has_number(row: list[str]) -> bool:
    return any(re.fullmatch(r"[-+]?[\d.,]*\d[\d.,]*", cell) for cell in row)


def _is_data(rows: TextRows, i: int) -> bool:
    """A word such as Right does not make a header of a row with numbers inside a table."""
    return i > 0 and _has_number(rows[i]) and _filled(rows[i - 1]) + 1 >= _filled(rows[i])


def _fullest_words(rows: TextRows) -> int:
    def merit(i: int) -> tuple[bool, int, int]:
        return len(rows[-1]) - len(rows[i]) in (0, 1), _filled(rows[i]), -i

    return max((i for i, row in enumerate(rows) if _is_words(row)), key=merit, default=0)


def _has_units(rows: TextRows, recognise: Recognise) -> bool:
    """Whether the second row gives the units of the names in the first."""
    names, row, body = rows[0], rows[1], rows[2:]
    if not (_is_words(names) and _is_words(row)) or _filled(names) < max(2, _filled(row)):
        return False
    if len(set(names) - {""}) < _filled(names) or GIVEN_TIME in map(recognise, row):
        return False
    if all(re.fullmatch(r"\(.*\)|\[.*\]|-?", cell) for cell in row):
        return True
    units = [
        cell
        for j, cell in enumerate(row)
        if standard_unit(cell.strip("()[] ."))
        and any(j < len(below) and looks_like_data(below[j]) for below in body)
    ]
    known_above = sum(recognise(cell) != UNKNOWN for cell in names)
    known_below = sum(recognise(cell) != UNKNOWN for cell in row if cell not in units)
    if known_above or known_below:
        return bool(units) and known_above > known_below
    return any(len(unit) <= 3 for unit in units) or (bool(units) and _filled(row) < _filled(names))
