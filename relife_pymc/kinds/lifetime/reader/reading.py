"""What the layouts of a table share: its states, and its doubts."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ....core.dataset import Doubt
from ....io.reading import Reading
from ....io.states import EXACT, MEANINGS, RIGHT
from .state_column import States, confirm_all_failed, find_states


class Bounds(NamedTuple):
    """The bounds of each row. Where a row of the table gives several, also their rows and units."""

    lower: np.ndarray
    upper: np.ndarray
    rows: np.ndarray | None = None
    units: np.ndarray | None = None
    entry: np.ndarray | None = None  # where it comes from dates


@dataclass
class LifeReading(Reading):
    states: States
    all_failed: bool
    doubts: list[Doubt] = field(default_factory=list)
    # How each value of the state was read, as in {"1": "running"}.
    meanings: dict[str, str] = field(default_factory=dict)
    assumed_failed: bool = False
    all_running: bool = False
    is_truncated: bool = False  # on the right, so that no unit can be running
    dates_within: list[str] = field(default_factory=list)  # spare columns, inside units' service

    @property
    def has_one_time(self) -> bool:
        """Whether each row of the table gave one age and one state."""
        used = self.roles.used.keys()
        others = {"last_inspected", "running_times", "n_failed", "n_running"}
        return "time" in used and not used & others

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
        return np.full(len(self.cells.table.cells), RIGHT if self.all_running else EXACT)
