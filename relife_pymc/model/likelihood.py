"""The one likelihood: censoring, late entry, counts and failure modes, for NumPy and PyTensor."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import ops
from .._checks import listing
from .._threads import map_blocks
from ..data import LifeData
from ..data.states import EXACT, INTERVAL, LEFT, RIGHT, word
from ..families import Family
from ..families.numerics import log_added_hazard
from ..ops import Value

BLOCK_ROWS = 4096
BLOCK_CELLS = 49_152  # draws x rows at a time, so that a few such arrays stay in the L2 cache
THREADED_CELLS = 4_000_000
_NARROW = 1e-7  # of a log-interval, below which the density times the width is more exact

# Tanh-sinh nodes on (0, 1), which cope with a density that is infinite at time 0.
_V = np.linspace(-4, 4, 97)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_V)))
_LOG_WEIGHTS = np.log(np.cosh(_V)) - 2 * np.log(np.cosh(np.pi / 2 * np.sinh(_V)))

Values = Mapping[str, Value]
Coded = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Rows:
    """Rows of one kind. Times are logs."""

    kind: int
    index: np.ndarray
    count: np.ndarray
    start: np.ndarray
    end: np.ndarray
    entry: np.ndarray | None
    log_width: np.ndarray | None  # of intervals so narrow that they count as exact
    mode: str | None

    def take(self, rows: Any) -> Rows:
        arrays = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)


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


def split_rows(data: LifeData, modes: tuple[str, ...]) -> list[Rows]:
    """Rows sorted by the formula that they need. Those that add nothing are left out."""
    lower = np.maximum(data.lower, data.entry)
    with np.errstate(all="ignore"):
        start, end = np.log(lower), np.log(data.upper)
        kind = np.where((data.kind == LEFT) & (lower > 0), INTERVAL, data.kind)
        narrow = (kind == INTERVAL) & (end - start < _NARROW)
    key = kind + 4 * narrow + 8 * (data.entry > 0) + 16 * mode_codes(data, modes)
    key[(data.count == 0) | ((kind == RIGHT) & (lower == data.entry))] = -1
    found = []
    for code in np.flatnonzero(np.bincount(key + 1)[1:]).tolist():
        i = np.flatnonzero(key == code)
        thin = code & 4
        middle = (start[i] + end[i]) / 2 if thin else None
        found.append(
            Rows(
                kind=EXACT if thin else code % 4,
                index=i,
                count=data.count[i],
                start=start[i] if middle is None else middle,
                end=end[i] if middle is None else middle,
                entry=np.log(data.entry[i]) if code & 8 else None,
                log_width=np.log(data.upper[i] - lower[i]) if thin else None,
                mode=modes[code // 16 - 1] if code >= 16 else None,
            )
        )
    return found


def log_probability(life: Family, rows: Rows) -> Value:
    """The log-likelihood of one unit of each row."""
    if rows.kind == LEFT:
        value = ops.log_cdf(life.log_cumhaz_at(rows.end))
    elif rows.kind == EXACT and rows.entry is None:
        value = life.log_pdf_at(rows.start)
    else:
        # The difference comes first, so that a huge H cannot swamp the smaller terms.
        used = life.cumhaz_at(rows.start)
        value = -used if rows.entry is None else life.cumhaz_at(rows.entry) - used
        if rows.kind == EXACT:
            value = value + life.log_hazard_at(rows.start)
        elif rows.kind == INTERVAL:
            value = value + ops.log_cdf(log_added_hazard(life, rows.start, rows.end))
    if rows.log_width is not None:
        value = value + rows.log_width
    return value if rows.mode is None else value + _log_mode_share(life, rows, rows.mode)


def _log_mode_share(life: Family, rows: Rows, mode: str) -> Value:
    """The log probability that a failure in a row's interval is of its mode."""
    if rows.kind == EXACT:
        return life.log_share_at(mode, rows.start)
    low, high = np.exp(rows.start)[:, None], np.exp(rows.end)[:, None]
    x = np.log(low + (high - low) * _NODES)
    life = life.map(lambda value: value[..., None] if np.ndim(value) else value)
    mass = life.log_hazard_at(x) - life.cumhaz_at(x) + _LOG_WEIGHTS
    mass = ops.where(mass > -1e300, mass, -1e300)
    return ops.logsumexp(mass + life.log_share_at(mode, x)) - ops.logsumexp(mass)


class Likelihood:
    """The likelihood of a data set, in blocks that never hold draws x rows."""

    def __init__(
        self, groups: list[Rows], coded: Coded, life: Callable[[Values, Coded], Family]
    ) -> None:
        self.groups, self._coded, self._life = groups, coded, life
        self.n_rows = sum(len(rows.index) for rows in groups)
        self._blocks = list(self._cut(BLOCK_ROWS))

    def _cut(self, size: int) -> Iterator[tuple[Rows, Coded]]:
        for group in self.groups:
            for start in range(0, len(group.index), size):
                rows = group.take(slice(start, start + size))
                yield rows, {k: np.take(v, rows.index, axis=-1) for k, v in self._coded.items()}

    def thinned(self, most: int) -> Likelihood:
        """A cheap likeness: at most `most` rows of each kind, weighted to stand for all."""
        rng = np.random.default_rng(0)
        groups = []
        for rows in self.groups:
            if len(rows.index) > most:
                total = rows.count.sum()
                picked = rows.take(rng.choice(len(rows.index), most, p=rows.count / total))
                rows = replace(picked, count=np.full(most, total / most))
            groups.append(rows)
        return Likelihood(groups, self._coded, self._life)

    def _per_unit(self, values: Values, rows: Rows, coded: Coded) -> Iterator[np.ndarray]:
        """(draws, rows) log-likelihoods, a few draws at a time."""
        draws = len(next(iter(values.values())))
        step = max(BLOCK_CELLS // len(rows.index), 1)
        for start in range(0, draws, step):
            part = {name: value[start : start + step] for name, value in values.items()}
            with np.errstate(all="ignore"):
                value = log_probability(self._life(part, coded), rows)
            yield np.broadcast_to(value, (min(step, draws - start), len(rows.index)))

    def total(self, values: Values) -> Value:
        """The log-likelihood of each draw. `values` holds (draws, size) arrays, or tensors."""
        if ops.is_symbolic(*values.values()):
            return sum(
                (log_probability(self._life(values, coded), rows) * rows.count).sum()
                for rows, coded in self._cut(max(self.n_rows, 1))
            )

        def block_sum(block: tuple[Rows, Coded]) -> np.ndarray:
            return np.concatenate([p @ block[0].count for p in self._per_unit(values, *block)])

        total = np.zeros(len(next(iter(values.values()))))
        large = len(total) * self.n_rows >= THREADED_CELLS and self.n_rows >= BLOCK_ROWS
        parts = map_blocks(block_sum, self._blocks, large)
        with np.errstate(all="ignore"):
            return np.fmax(sum(parts, total), -np.inf)

    def pointwise(self, values: Values) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Row positions with their (draws, rows) log-likelihoods for one unit."""
        for rows, coded in self._cut(256):
            yield rows.index, np.fmax(np.vstack(list(self._per_unit(values, rows, coded))), -np.inf)
