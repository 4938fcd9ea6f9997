"""Lives of several families, of which each draw has one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from ..ops import Value
from .base import Family


class Picked(Family):
    """Each draw is that of the member whose position is `pick`. For numbers only."""

    pick: Value

    @classmethod
    def among(cls, members: Sequence[Family], pick: np.ndarray) -> Self:
        return cls.unchecked(pick=pick, **{f"member_{j}": x for j, x in enumerate(members)})

    def picking(self, values: Sequence[Any]) -> Any:
        """From a value for each member, each draw's own."""
        found = values[0]
        for j, value in enumerate(values[1:], 1):
            found = np.where(self.pick == j, value, found)
        return found

    def _of_each(self, function: Callable[[Family], Any]) -> Any:
        return self.picking([function(member) for member in self.inner_lives()])

    def log_hazard_at(self, x: Value) -> Value:
        return self._of_each(lambda life: life.log_hazard_at(x))

    def log_cumhaz_at(self, x: Value) -> Value:
        return self._of_each(lambda life: life.log_cumhaz_at(x))

    def log_pdf_at(self, x: Value) -> Value:
        return self._of_each(lambda life: life.log_pdf_at(x))

    def log_cumhaz_between(self, start: Value, end: Value) -> Value:
        return self._of_each(lambda life: life.log_cumhaz_between(start, end))

    def log_time_for(self, log_cumhaz: Value) -> Value:
        return self._of_each(lambda life: life.log_time_for(log_cumhaz))

    def log_moment(self, order: float) -> Value:
        return self._of_each(lambda life: life.log_moment(order))

    def log_share_at(self, mode: str, x: Value) -> Value:
        return self._of_each(lambda life: life.log_share_at(mode, x))

    @property
    def modes(self) -> tuple[str, ...]:  # type: ignore[override]
        first, *others = (life.modes for life in self.inner_lives())
        return first if all(modes == first for modes in others) else ()

    def part(self, mode: str) -> Family:
        return self.among([life.part(mode) for life in self.inner_lives()], self.pick)
