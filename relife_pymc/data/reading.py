"""What the layouts of a table share: its columns, its unit of time, its states and its doubts."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._checks import choice
from . import columns as names
from .cells import Cells
from .records import Doubt
from .roles import Roles
from .state_column import States, confirm_all_failed, find_states
from .states import EXACT, MEANINGS, word

SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86400,
    "weeks": 604800,
    "months": 2629800,
    "years": 31557600,
}


class Lives(NamedTuple):
    """The bounds of each row. Where a row of the table gives several, also their rows and units."""

    lower: np.ndarray
    upper: np.ndarray
    rows: np.ndarray | None = None
    units: np.ndarray | None = None
    entry: np.ndarray | None = None  # where it comes from dates


@dataclass
class Reading:
    cells: Cells
    roles: Roles
    states: States
    all_failed: bool
    unit: str | None
    doubts: list[Doubt] = field(default_factory=list)
    # How each value of the state was read, as in {"1": "running"}.
    meanings: dict[str, str] = field(default_factory=dict)
    assumed_failed: bool = False
    is_truncated: bool = False  # on the right, so that no unit can be running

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

    def kinds(self) -> np.ndarray | None:
        """The state of each row, or None if no column gives it."""
        found = None if self.all_failed else find_states(self.roles, self.states)
        if found is None:
            return None
        name, kinds = found
        column, words = self.cells.distinct(name), list(MEANINGS)
        for code, value in enumerate(column.values[:8]):
            self.meanings[str(value)] = words[kinds[(column.codes == code).argmax()]]
        if (column.codes < 0).any():
            self.meanings[""] = words[kinds[column.codes.argmin()]]
        return kinds

    def or_all_failed(self, kinds: np.ndarray | None) -> np.ndarray:
        if kinds is not None:
            return kinds
        if not self.all_failed and not self.is_truncated:
            confirm_all_failed(self.roles)
            self.assumed_failed = True
        return np.full(len(self.cells.table.cells), EXACT)


def _are_several_units(words: Collection[str]) -> bool:
    """Single letters count only among units, since D and H may also be the names of machines."""
    units = {names.standard_unit(text) for text in words}
    if None in units:
        return len(names.UNITS.intersection(words)) > 1
    return len(units) > 1
