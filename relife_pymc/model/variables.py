"""A model's free variables, and the draws of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from .. import ops
from ..families.link import IDENTITY, LOG, Link
from ..ops import Value
from .priors import Prior, restore_prior

Values = Mapping[str, Value]  # by variable: (draws, size) arrays, or PyTensor variables


@dataclass(eq=False)
class Variable:
    """Something that is sampled. `priors.joint` has its density, and `coordinates` its axis."""

    name: str
    prior: Prior  # on its own; a default may be tied to other variables by a conditional prior
    guess: Any  # where to start looking for the mode
    default: bool = False  # the prior is ours, not the user's
    size: int | None = None  # None for a scalar
    dim: str | None = None
    above: str | None = None  # a variable that this one must exceed
    earlier_weights: Sequence[str] = ()  # with which this one adds up to at most 1
    note: str = ""
    label: str | None = None  # what the user calls it; None if it means nothing alone
    pooled: bool = False  # its "prior" is a level of a hierarchy, which the data may contradict
    step: float | None = None  # a change that matters, for a value of any sign with a unit of time

    @property
    def limited_by(self) -> tuple[str, ...]:
        """The variables on which its limits depend."""
        return (self.above,) if self.above else tuple(self.earlier_weights)

    @cached_property
    def _closed(self) -> tuple[bool, bool]:
        low, high = self.prior.bounds
        return bool(np.isfinite(low).all()), bool(np.isfinite(high).all())

    @property
    def link(self) -> Link:
        """For a variable that is either positive or of any sign."""
        return LOG if self._closed[0] else IDENTITY

    def limits(self, known: Values) -> tuple[Value, Value]:
        """The ends of its support, or None for an open end."""
        if self.earlier_weights:
            return 0.0, 1.0 - sum(known[name] for name in self.earlier_weights)
        low, high = self.prior.bounds
        closed_low, closed_high = self._closed
        if self.above:
            low, closed_low = ops.where(known[self.above] > low, known[self.above], low), True
        return low if closed_low else None, high if closed_high else None

    def record(self) -> dict[str, Any]:
        found = {field.name: getattr(self, field.name) for field in fields(self)}
        return found | {"prior": self.prior.record(), "guess": np.asarray(self.guess).tolist()}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Variable:
        record = record | {"prior": restore_prior(record["prior"])}
        record["guess"] = np.asarray(record["guess"], float)
        return cls(**record)


def parents_first(parents: Mapping[str, Iterable[str]]) -> list[str]:
    """The names in their own order, but with each after those on which it depends."""
    found: dict[str, None] = {}

    def add(name: str) -> None:
        for parent in parents[name]:
            add(parent)
        found[name] = None

    for name in parents:
        add(name)
    return list(found)


def log_product(powers: Mapping[str, float], known: Values) -> Value:
    """The log of a product of powers of variables."""
    return sum(power * ops.log(known[name]) for name, power in powers.items())


def sum_by_draw(value: Value) -> Value:
    """The sum over a variable's elements."""
    return value.sum() if ops.is_symbolic(value) else value.sum(axis=-1)


def count_draws(values: Values) -> int:
    return len(next(iter(values.values())))


def median_draw(values: Values, every: int = 1) -> dict[str, np.ndarray]:
    """One draw, with each variable at its median."""
    return {name: np.median(x[::every], axis=0, keepdims=True) for name, x in values.items()}


def with_unseen(values: Values, unseen: Values) -> dict[str, Value]:
    """`values` with one more element in each pooled variable, for a level not in the data."""
    return {**values, **{name: np.column_stack([values[name], x]) for name, x in unseen.items()}}
