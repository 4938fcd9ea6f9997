"""The sum of a log-likelihood over rows, for NumPy draws and for PyTensor variables."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .. import ops
from ..core.rows import DesignMatrices, take_rows
from ..core.threads import map_blocks
from ..families import Family
from ..ops import Value
from .variables import Values, count_draws

BLOCK_ROWS = 4096
BLOCK_CELLS = 49_152  # draws x rows at a time, so that a few such arrays stay in the L2 cache
THREADED_CELLS = 2_000_000  # below this, threads lose more to each other than they gain


@dataclass(frozen=True)
class Rows:
    """Rows whose log-likelihood has one formula. Every array has one element for each."""

    index: np.ndarray  # among the observations' distinct rows
    count: np.ndarray

    def log_probability(self, life: Family) -> Value:
        """The log-likelihood of one unit of each row."""
        raise NotImplementedError

    @property
    def has_density_of_life(self) -> bool:
        """Whether that is just the log density of life at the observed number."""
        return False

    @property
    def width(self) -> int:
        """How many numbers each row takes in its working arrays."""
        return 1

    def condensed(self) -> Self:
        """Fewer rows with nearly the same total, if all of them have one life."""
        return self

    def take(self, rows: Any) -> Self:
        arrays = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)


class Likelihood:
    """The likelihood of a data set, in blocks that never hold draws x rows."""

    def __init__(
        self,
        row_sets: list[Rows],
        matrices: DesignMatrices,
        life: Callable[..., Family],
        others: Sequence[Likelihood] = (),
    ) -> None:
        """`others` are those of further data sets under the same model, which add to the total."""
        self.row_sets, self._matrices, self._life, self._others = row_sets, matrices, life, others
        self.n_rows: int = sum(len(rows.index) for rows in row_sets) + sum(x.n_rows for x in others)
        self._blocks = list(self._cut(BLOCK_ROWS))

    def _cut(self, size: int) -> Iterator[tuple[Rows, DesignMatrices]]:
        for whole in self.row_sets:
            for start in range(0, len(whole.index), size):
                rows = whole.take(slice(start, start + size))
                yield rows, take_rows(self._matrices, rows.index)
        for other in self._others:
            yield from other._cut(size)

    def weighted(self, weight: float) -> Likelihood:
        """The likelihood of its own rows, raised to a power."""
        row_sets = [replace(rows, count=weight * rows.count) for rows in self.row_sets]
        return Likelihood(row_sets, self._matrices, self._life)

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
        others = [other.thinned(most) for other in self._others]
        return Likelihood(row_sets, self._matrices, self._life, others)

    def condensed(self) -> Likelihood:
        """A close likeness, for a model with no covariates."""
        if self._matrices:
            return self
        others = [other.condensed() for other in self._others]
        return Likelihood([rows.condensed() for rows in self.row_sets], {}, self._life, others)

    def _per_unit(
        self, values: Values, rows: Rows, matrices: DesignMatrices, *nudges: Mapping[str, float]
    ) -> Iterator[np.ndarray]:
        """(draws, rows) log-likelihoods, a few draws at a time."""
        draws = count_draws(values)
        step = max(BLOCK_CELLS // (len(rows.index) * rows.width), 1)
        for start in range(0, draws, step):
            part = {name: value[start : start + step] for name, value in values.items()}
            with np.errstate(all="ignore"):
                value = rows.log_probability(self._life(part, matrices, *nudges))
            yield np.broadcast_to(value, (min(step, draws - start), len(rows.index)))

    def _table(
        self, values: Values, rows: Rows, matrices: DesignMatrices, *nudges: Any
    ) -> np.ndarray:
        parts = list(self._per_unit(values, rows, matrices, *nudges))
        return parts[0] if len(parts) == 1 else np.vstack(parts)

    def total_and_slopes(
        self, values: Values, terms: Sequence[Any], step: float
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """`total`, and its derivatives in each term's vector variables."""

        def of_block(
            block: tuple[Rows, DesignMatrices],
        ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
            rows, matrices = block
            here = self._table(values, rows, matrices)
            slopes: dict[str, np.ndarray] = {}
            for term in terms:
                by_row = self._table(values, rows, matrices, {term.target: step}) - here
                slopes |= term.pull_back(values, matrices, by_row * (rows.count / step))
            return here @ rows.count, slopes

        draws = count_draws(values)
        blocks = self._blocks if draws < 32 else self._short_blocks
        totals, slopes = zip(*map_blocks(of_block, blocks, self._is_large(draws)), strict=True)
        by_variable = {name: np.sum([part[name] for part in slopes], axis=0) for name in slopes[0]}
        return np.sum(totals, axis=0), by_variable

    @cached_property
    def _short_blocks(self) -> list[tuple[Rows, DesignMatrices]]:
        return list(self._cut(BLOCK_ROWS // 8))

    @cached_property
    def _sorted_by_group(self) -> list[tuple[Rows, DesignMatrices, np.ndarray, np.ndarray]]:
        """Blocks, each with the groups that it holds and the row at which each begins."""
        found = []
        for rows, matrices in self._blocks:
            order = np.argsort(matrices["group"], kind="stable")
            groups, first = np.unique(matrices["group"][order], return_index=True)
            found.append((rows.take(order), take_rows(matrices, order), groups, first))
        return found

    def by_group(self, values: Values, size: int) -> np.ndarray:
        """The (draws, groups) log-likelihoods of a model with groups."""
        total = np.zeros((count_draws(values), size))
        for rows, matrices, groups, first in self._sorted_by_group:
            parts = self._per_unit(values, rows, matrices)
            total[:, groups] += np.vstack(
                [np.add.reduceat(p * rows.count, first, 1) for p in parts]
            )
        return total

    def _is_large(self, draws: int) -> bool:
        return draws * self.n_rows >= THREADED_CELLS and self.n_rows >= BLOCK_ROWS // 2

    def by_kind(self, values: Values) -> Iterator[tuple[Rows, Value]]:
        """Each kind of rows, whole, with its log-likelihoods for one unit. For PyTensor."""
        for rows, matrices in self._cut(max(self.n_rows, 1)):
            yield rows, rows.log_probability(self._life(values, matrices))

    def symbolic_total(self, values: Values) -> Value:
        return sum((value * rows.count).sum() for rows, value in self.by_kind(values))

    def total(self, values: Values) -> Value:
        """The log-likelihood of each draw."""
        if ops.is_symbolic(*values.values()):
            return self.symbolic_total(values)

        def block_sum(block: tuple[Rows, DesignMatrices]) -> np.ndarray:
            return np.concatenate([p @ block[0].count for p in self._per_unit(values, *block)])

        total = np.zeros(count_draws(values))
        parts = map_blocks(block_sum, self._blocks, self._is_large(len(total)))
        with np.errstate(all="ignore"):
            return np.fmax(sum(parts, total), -np.inf)

    def pointwise(self, values: Values) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Row positions with their (draws, rows) log-likelihoods for one unit."""
        for rows, matrices in self._cut(256):
            yield rows.index, np.fmax(self._table(values, rows, matrices), -np.inf)
