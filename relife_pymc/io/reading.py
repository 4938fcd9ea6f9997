"""A table as it is being read: its cells, the roles of its columns, and its unit of time."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..core.checks import choice
from . import columns as names
from .cells import Cells
from .roles import Roles
from .states import word
from .table import DAY, YEAR

SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": DAY,
    "weeks": 7 * DAY,
    "months": YEAR // 12,
    "years": YEAR,
}


@dataclass
class Reading:
    cells: Cells
    roles: Roles
    unit: str | None

    def where(self, position: int) -> str:
        return self.cells.table.where(position)

    def note(self, text: str) -> None:
        self.cells.table.notes.append(text)

    def ages(self, name: str) -> np.ndarray:
        """A column of times in the data's unit, which by default is the first such column's."""
        own = names.unit_of(self.cells.table.title(name))
        theirs, ours = (names.standard_unit(unit or "") for unit in (own, self.unit or own))
        seconds = self.cells.seconds(name, theirs or ours)
        if seconds is not None:
            self.unit = choice("unit", ours or self.unit or "hours", SECONDS)
            self.note(f"{name!r} holds durations, which are read in {self.unit}.")
            return seconds / SECONDS[self.unit]
        for other in self.roles.free:
            gives_units = word(other) in ("unit", "units", "uom", "timeunit")
            if gives_units and _are_several_units(self.cells.words(other)):
                raise ValueError(f"{other!r} gives several units of time; convert the rows to one")
        self.unit = self.unit or own
        if not theirs or not ours or theirs == ours:
            return self.cells.numbers(name)
        if theirs not in SECONDS or ours not in SECONDS:
            raise ValueError(
                f"{name!r} is in {own}, which cannot be turned into {self.unit}; check unit="
            )
        self.note(f"{name!r} is converted from {theirs} to {ours}.")
        return self.cells.numbers(name) * SECONDS[theirs] / SECONDS[ours]


def _are_several_units(words: Collection[str]) -> bool:
    """Single letters count only among units, since D and H may also be the names of machines."""
    units = {names.standard_unit(text) for text in words}
    if None in units:
        return len(names.UNITS.intersection(words)) > 1
    return len(units) > 1
