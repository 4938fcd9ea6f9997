"""The likelihood of lives: censoring, truncation, late entry and failure modes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np
import pandas as pd

from ... import ops
from ...core.checks import listing
from ...families import Family
from ...io.states import EXACT, INTERVAL, LEFT, RIGHT, word
from ...model.likelihood import Rows
from ...ops import Value
from .condense import condense
from .data import LifeData

_FEWEST_TO_CONDENSE = 200  # rows
_FINEST = 1e-5  # of an age: a finer resolution would lose the digits of a difference
_NARROW = 1e-7  # of a log-interval, below which the density times the width is more exact

# Tanh-sinh nodes on (0, 1), which cope with a density that is infinite at time 0.
_V = np.linspace(-4, 4, 97)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_V)))
_LOG_WEIGHTS = np.log(np.cosh(_V)) - 2 * np.log(np.cosh(np.pi / 2 * np.sinh(_V)))


@dataclass(frozen=True)
class LifeRows(Rows):
    """Times are logs."""

    kind: int
    start: np.ndarray
    end: np.ndarray
    entry: np.ndarray | None
    log_width: np.ndarray | None  # added for a very narrow interval, or taken off a rounded time
    mode: str | None
    limit: np.ndarray | None  # of right truncation

    def log_probability(self, life: Family) -> Value:
        if self.kind == LEFT:
            value = ops.log_cdf(life.log_cumhaz_at(self.end))
        elif self.kind == EXACT and self.entry is None:
            value = life.log_pdf_at(self.start)
        else:
            # The difference comes first, so that a huge H cannot swamp the smaller terms.
            used = life.cumhaz_at(self.start)
            value = -used if self.entry is None else life.cumhaz_at(self.entry) - used
            if self.kind == EXACT:
                value = value + life.log_hazard_at(self.start)
            elif self.kind == INTERVAL:
                value = value + ops.log_cdf(life.log_cumhaz_between(self.start, self.end))
        if self.log_width is not None:
            value = value + self.log_width
        if self.limit is not None and self.entry is None:
            value = value - ops.log_cdf(life.log_cumhaz_at(self.limit))
        elif self.limit is not None:
            value = value - ops.log_cdf(life.log_cumhaz_between(self.entry, self.limit))
        return value if self.mode is None else value + self._log_share(life, self.mode)

    @property
    def has_density_of_life(self) -> bool:
        extras = (self.entry, self.log_width, self.mode, self.limit)
        return self.kind == EXACT and all(extra is None for extra in extras)

    def condensed(self) -> Self:
        one_age = self.kind != INTERVAL and self.entry is None and self.log_width is None
        if not one_age or self.limit is not None or len(self.index) < _FEWEST_TO_CONDENSE:
            return self
        x, count = condense(self.end if self.kind == LEFT else self.start, self.count)
        index = np.zeros(len(x), np.intp)
        if self.kind == LEFT:
            return replace(self, index=index, count=count, start=x - np.inf, end=x)
        return replace(self, index=index, count=count, start=x, end=x)

    def _log_share(self, life: Family, mode: str) -> Value:
        """The log probability that a failure in a row's interval is of its mode."""
        if self.kind == EXACT or self.log_width is not None:
            return life.log_share_at(mode, self.end)
        low, high = np.exp(self.start)[:, None], np.exp(self.end)[:, None]
        x = np.log(low + (high - low) * _NODES)
        life = life.map(lambda value: value[..., None] if np.ndim(value) else value)
        mass = life.log_hazard_at(x) - life.cumhaz_at(x) + _LOG_WEIGHTS
        mass = ops.where(mass > -1e300, mass, -1e300)
        return ops.logsumexp(mass + life.log_share_at(mode, x)) - ops.logsumexp(mass)


def mode_codes(data: LifeData, modes: tuple[str, ...]) -> np.ndarray:
    """For each row the position of its mode among `modes`, plus 1; 0 where it is unknown."""
    if not modes or data.mode is None:
        return np.zeros(len(data), np.int64)
    labels, index = np.unique(data.mode, return_inverse=True)
    known = {"": 0, "unknown": 0} | {word(mode): j for j, mode in enumerate(modes, 1)}
    if strange := [label for label in labels if word(label) not in known]:
        raise ValueError(
            f"the data have the failure mode {listing(strange)}, "
            f"but the family has {listing(modes)}; "
            "name a member for each mode, or leave the members unnamed to ignore the modes"
        )
    return np.array([known[word(label)] for label in labels])[index]


def split_rows(data: LifeData, modes: tuple[str, ...], resolution: float = 0.0) -> list[LifeRows]:
    """Rows sorted by the formula that they need. Those that add nothing are left out.

    With a `resolution`, an exact time has the mean density over the ages that round to it.
    """
    lower, upper = np.maximum(data.lower, data.entry), data.upper
    kinds = np.where((data.kind == LEFT) & (lower > 0), INTERVAL, data.kind)
    rounded = (kinds == EXACT) & (resolution > 0)
    if rounded.any():
        half = np.where(rounded, np.maximum(resolution, _FINEST * lower) / 2, 0.0)
        lower = np.maximum(lower - half, np.maximum(data.entry, lower / 2))
        upper, kinds = (
            np.minimum(upper + half, data.truncated_at),
            np.where(rounded, INTERVAL, kinds),
        )
    with np.errstate(all="ignore"):
        start, end = np.log(lower), np.log(upper)
        narrow = (kinds == INTERVAL) & (end - start < _NARROW) & ~rounded
    start[narrow] = end[narrow] = (start[narrow] + end[narrow]) / 2
    width_power = narrow.astype(np.int8) - rounded  # between a density and a probability
    useful = (data.count > 0) & ~((kinds == RIGHT) & (lower == data.entry))
    columns = (
        mode_codes(data, modes),
        data.entry > 0,
        data.truncated_at < np.inf,
        width_power,
        kinds,
    )
    choices = [[(x, column == x) for x in np.sort(pd.unique(column))] for column in columns]
    found = []
    for choice in product(*choices):
        (mode, is_late, is_truncated, power, kind), masks = zip(*choice, strict=True)
        i = np.flatnonzero(useful & np.all(masks, axis=0))
        if len(i):
            rows = LifeRows(
                index=i,
                count=data.count[i],
                kind=EXACT if power > 0 else int(kind),
                start=start[i],
                end=end[i],
                entry=np.log(data.entry[i]) if is_late else None,
                log_width=power * np.log(upper[i] - lower[i]) if power else None,
                mode=modes[mode - 1] if mode else None,
                limit=np.log(data.truncated_at[i]) if is_truncated else None,
            )
            found.append(rows)
    return found
