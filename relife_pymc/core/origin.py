"""Whose draws these are, so that two sets of them can be paired rightly.

A fit is perfectly dependent on itself, and independent of every other. Fits that were made with one
seed have like draws in a like order, so where fits meet, each is shuffled. A fit's shuffle depends
on nothing but its own draws. So it is the same in every expression, whatever the order or nesting.
"""

from __future__ import annotations

import math
import time
import uuid
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Self

import numpy as np


def new_identity() -> str:
    """Unique, and sorted by the time at which it was made."""
    return f"{time.time_ns():020d}-{uuid.uuid4().hex}"


@dataclass(frozen=True, order=True)
class Source:
    """One set of draws, such as a fit's. A saved or pickled copy has the same `identity`."""

    identity: str
    size: int = field(compare=False)
    seed: int = field(compare=False)

    def shuffled(self, length: int, attempt: int) -> np.ndarray:
        """Its draws in a random order, again and again. A greater length begins the same."""
        rng = np.random.default_rng([self.seed, attempt])
        rounds = [rng.permutation(self.size) for _ in range(math.ceil(length / self.size))]
        return np.concatenate(rounds)[:length]


@dataclass(frozen=True, eq=False)
class Origin:
    """For each source, which of its draws stands behind each of some (chain, draw) values."""

    shape: tuple[int, int]
    rows: Mapping[Source, np.ndarray]

    @classmethod
    def of(cls, identity: str, shape: tuple[int, int], draws: np.ndarray) -> Self:
        """A source's own draws, in their own order."""
        size = math.prod(shape)
        seed = zlib.crc32(np.ascontiguousarray(draws[:4096], float).tobytes())
        return cls(shape, {Source(identity, size, seed): np.arange(size)})

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def pair(origins: Sequence[Origin]) -> tuple[Origin, list[np.ndarray]]:
    """The origin of joint draws, and the draws of each of `origins` that make them up."""
    sources = {source for origin in origins for source in origin.rows}
    if len(sources) == 1:
        return origins[0], [np.arange(origins[0].size)] * len(origins)
    mixed = sorted((x for x in origins if len(x.rows) > 1), key=lambda origin: min(origin.rows))
    # One source can supply any number of draws, but what was made from several cannot.
    if mixed:
        lead = min(mixed, key=lambda origin: (origin.size, origin.shape))
    else:
        lead = max(origins, key=lambda origin: (origin.size, origin.shape))
    joint = _Joint(lead.size)
    picks = {origin: joint.add_mixed(origin) for origin in mixed}
    for source in sorted(sources - joint.rows.keys()):
        joint.add_source(source)
    for origin in origins:
        if origin not in picks:
            (source,) = origin.rows
            picks[origin] = joint.rows[source]
    return Origin(lead.shape, joint.rows), [picks[origin] for origin in origins]


class _Joint:
    """Joint draws while they are put together.

    Two fits of the same data with the same seed would have the same shuffle, so one takes another.
    """

    def __init__(self, length: int) -> None:
        self.length = length
        self.rows: dict[Source, np.ndarray] = {}
        self._shuffles: set[tuple[int, bytes]] = set()

    def _add(self, rows: Mapping[Source, np.ndarray]) -> bool:
        """False, with nothing added, if a source would differ from itself or equal another."""
        known = rows.keys() & self.rows.keys()
        new = {(s.seed, own[:20].tobytes()) for s, own in rows.items() if s not in known}
        if new & self._shuffles or not all(np.array_equal(rows[s], self.rows[s]) for s in known):
            return False
        self.rows |= rows
        self._shuffles |= new
        return True

    def add_source(self, source: Source) -> None:
        for attempt in count():
            if self._add({source: source.shuffled(self.length, attempt)}):
                return

    def add_mixed(self, origin: Origin) -> np.ndarray:
        in_order = np.arange(self.length)
        if self._add({source: rows[: self.length] for source, rows in origin.rows.items()}):
            return in_order
        shuffled = np.random.default_rng(len(self.rows)).permutation(in_order)
        if self._add({source: rows[shuffled] for source, rows in origin.rows.items()}):
            return shuffled
        raise ValueError(
            "these results cannot be paired draw by draw: two of their fits have the same data and "
            "the same seed. Use one fit for both if they are of one design, or else two seeds"
        )
