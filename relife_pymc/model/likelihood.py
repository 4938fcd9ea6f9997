"""The sum of a log-likelihood over rows, for NumPy draws and for PyTensor variables."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .. import ops
from .._threads import map_blocks
from ..families import Family
from ..ops import Value
from .variables import Values

BLOCK_ROWS = 4096
BLOCK_CELLS = 49_152  # draws x rows at a time, so that a few such arrays stay in the L2 cache
THREADED_CELLS = 4_000_000

Coded = Mapping[str, np.ndarray]  # what the terms need of some rows, with rows on the last axis


@dataclass(frozen=True)
class Rows:
    """Rows whose log-likelihood has one formula. Every array has one element for each."""

    index: np.ndarray  # among the observations' distinct rows
    count: np.ndarray

    def log_probability(self, life: Family) -> Value:
        """The log-likelihood of one unit of each row."""
        raise NotImplementedError

    def take(self, rows: Any) -> Self:
        arrays = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)


def take_coded(coded: Coded, rows: Any) -> Coded:
    return {name: np.take(value, rows, axis=-1) for name, value in coded.items()}


class Likelihood:
    """The likelihood of a data set, in blocks that never hold draws x rows."""

    def __init__(
        self, row_sets: list[Rows], coded: Coded, life: Callable[[Values, Coded], Family]
    ) -> None:
        self.row_sets, self._coded, self._life = row_sets, coded, life
        self.n_rows = sum(len(rows.index) for rows in row_sets)
        self._blocks = list(self._cut(BLOCK_ROWS))

    def _cut(self, size: int) -> Iterator[tuple[Rows, Coded]]:
        for whole in self.row_sets:
            for start in range(0, len(whole.index), size):
                rows = whole.take(slice(start, start + size))
                yield rows, take_coded(self._coded, rows.index)

    def thinned(self, most: int) -> Likelihood:
        """A cheap likeness: at most `most` rows of each kind, weighted to stand for all."""
        rng = np.random.default_rng(0)
        row_sets = []
        for rows in self.row_sets:
            if len(rows.index) > most:
                total = rows.count.sum()
                picked = rows.take(rng.choice(len(rows.index), most, p=rows.count / total))
                rows = replace(picked, count=np.full(most, total / most))
            row_sets.append(rows)
        return Likelihood(row_sets, self._coded, self._life)

    def _per_unit(self, values: Values, rows: Rows, coded: Coded) -> Iterator[np.ndarray]:
        """(draws, rows) log-likelihoods, a few draws at a time."""
        draws = len(next(iter(values.values())))
        step = max(BLOCK_CELLS // len(rows.index), 1)
        for start in range(0, draws, step):
            part = {name: value[start : start + step] for name, value in values.items()}
            with np.errstate(all="ignore"):
                value = rows.log_probability(self._life(part, coded))
            yield np.broadcast_to(value, (min(step, draws - start), len(rows.index)))

    def by_kind(self, values: Values) -> Iterator[tuple[Rows, Value]]:
        """Each kind of rows, whole, with its log-likelihoods for one unit. For PyTensor."""
        for rows, coded in self._cut(max(self.n_rows, 1)):
            yield rows, rows.log_probability(self._life(values, coded))

    def symbolic_total(self, values: Values) -> Value:
        return sum((value * rows.count).sum() for rows, value in self.by_kind(values))

    def total(self, values: Values) -> Value:
        """The log-likelihood of each draw."""
        if ops.is_symbolic(*values.values()):
            return self.symbolic_total(values)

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
