"""The life of a system that works while enough of its independent parts do. For numbers only."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, reduce
from typing import ClassVar

import numpy as np

from .. import ops
from ..ops import Value
from .base import Family, FamilyType


class KOutOfN(Family):
    needed: ClassVar[int]

    def _is_series(self) -> bool:
        return self.needed == len(self.params)

    def _states(self, x: Value, with_density: bool) -> tuple[Value, Value, Value]:
        """The logs of the chances of working and of having failed, and of the density."""
        parts = self.inner_lives()
        levels = [part.log_cumhaz_at(x) for part in parts]
        working, failed = [-np.exp(level) for level in levels], list(map(ops.log_cdf, levels))
        densities = [part._log_pdf_or_zero(x) if with_density else None for part in parts]
        fatal = len(parts) - self.needed + 1  # failures
        if fatal <= self.needed:  # count whichever reaches its limit sooner
            return _fewer_or_not(fatal, failed, working, densities)
        too_few, enough, density = _fewer_or_not(self.needed, working, failed, densities)
        return enough, too_few, density

    def log_hazard_at(self, x: Value) -> Value:
        if self._is_series():
            return reduce(ops.logaddexp, (part.log_hazard_at(x) for part in self.inner_lives()))
        working, _, density = self._states(x, True)
        return density - working

    def log_cumhaz_at(self, x: Value) -> Value:
        if self._is_series():
            return reduce(ops.logaddexp, (part.log_cumhaz_at(x) for part in self.inner_lives()))
        working, failed, _ = self._states(x, False)
        early = ops.log_cumhaz(np.minimum(failed, -ops.LOG_2))
        return np.where(failed < -ops.LOG_2, early, np.log(-working))


def _fewer_or_not(
    limit: int, events: list[Value], others: list[Value], densities: list[Value]
) -> tuple[Value, Value, Value]:
    """From log chances: those of fewer events than `limit` and of the rest, and the density.

    The density is of a part's failure while the other parts have just `limit` - 1 events.
    """
    exactly: list[Value] = [0.0] + [-np.inf] * (limit - 1)
    failing: list[Value] = [-np.inf] * limit
    reached: Value = -np.inf

    def with_part(table: list[Value], event: Value, other: Value) -> list[Value]:
        moved = (ops.logaddexp(table[j] + other, table[j - 1] + event) for j in range(1, limit))
        return [table[0] + other, *moved]

    for event, other, density in zip(events, others, densities, strict=True):
        if density is not None:
            pairs = zip(with_part(failing, event, other), exactly, strict=True)
            failing = [ops.logaddexp(earlier, chance + density) for earlier, chance in pairs]
        reached = ops.logaddexp(reached, exactly[-1] + event)
        exactly = with_part(exactly, event, other)
    return reduce(ops.logaddexp, exactly), reached, failing[-1]


@cache
def _needing(needed: int) -> type[KOutOfN]:
    return FamilyType("KOutOfN", (KOutOfN,), {"needed": needed})  # type: ignore[return-value]


def k_out_of_n(needed: int, parts: Sequence[Family]) -> Family:
    if len(parts) == 1:
        return parts[0]
    if len(parts) > 8 and all(part is parts[0] for part in parts):
        return parts[0].order_statistic(len(parts) - needed + 1, len(parts))
    return _needing(needed).unchecked(**{f"part_{i}": part for i, part in enumerate(parts)})
