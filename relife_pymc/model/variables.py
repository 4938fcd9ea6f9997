"""A model's free variables: their joint prior, and their map from the real line."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .. import ops
from ..core.checks import listing
from ..ops import Value
from .priors import Prior, restore_prior

Values = Mapping[str, Value]  # by variable: (draws, size) arrays, or PyTensor variables


@dataclass(eq=False)
class Variable:
    kind: ClassVar[str] = "plain"
    nested: ClassVar[dict[str, type]] = {}  # the fields that are dataclasses themselves

    name: str
    prior: Prior
    guess: Any  # where to start looking for the peak
    default: bool = False  # the prior is ours, not the user's
    size: int | None = None  # None for a scalar
    dim: str | None = None
    above: str | None = None  # a variable that this one must exceed
    note: str = ""
    label: str | None = None  # what the user calls it; None if it means nothing alone
    pooled: bool = False  # its "prior" is a level of the model, which the data may contradict
    step: float | None = None  # a change that matters, for a value of any sign with a unit of time

    @property
    def parents(self) -> tuple[str, ...]:
        """The variables that must be known before this one."""
        return (self.above,) if self.above else ()

    def attach(self, life: Callable[..., Any]) -> None:
        """Take the model's life, as a function of some variables, for a prior that needs it."""
        self._life = life

    def describe(self) -> str:
        """Its prior."""
        return repr(self.prior)

    def standard(self, value: Value, known: Values) -> Value:
        """The value on the scale of `prior`."""
        return value

    @cached_property
    def _closed(self) -> tuple[bool, bool]:
        low, high = self.prior.bounds
        return bool(np.isfinite(low).all()), bool(np.isfinite(high).all())

    def limits(self, known: Values) -> tuple[Value, Value]:
        """The ends of its support, or None for an open end."""
        low, high = self.prior.bounds
        closed_low, closed_high = self._closed
        if self.above:
            low, closed_low = ops.where(known[self.above] > low, known[self.above], low), True
        return low if closed_low else None, high if closed_high else None

    def constrain(self, u: Value, known: Values) -> tuple[Value, Value]:
        """The value for a coordinate, and the log of its derivative."""
        low, high = self.limits(known)
        if low is not None and high is not None:
            slope = ops.log(high - low) - ops.softplus(u) - ops.softplus(-u)
            return low + (high - low) * ops.sigmoid(u), slope
        if low is not None:
            return low + ops.exp(u), u
        if high is not None:
            return high - ops.exp(u), u
        return u, 0 * u

    @np.errstate(all="ignore")
    def unconstrain(self, value: Value, known: Values) -> Value:
        """The inverse of `constrain`; not finite outside the prior's support."""
        low, high = self.limits(known)
        if low is None and high is None:
            return np.asarray(value, float)
        from_low = 0 if low is None else np.log(value - low)
        from_high = 0 if high is None else np.log(high - value)
        return from_low - from_high

    @np.errstate(all="ignore")
    def allows(self, value: np.ndarray, known: Values) -> np.ndarray:
        """Whether each element lies between its limits, and in no gap of its prior."""
        return np.isfinite(self.unconstrain(value, known) + self.prior.logpdf(value))

    def log_prior(self, value: Value, known: Values) -> Value:
        """Its factor of the joint prior, element by element."""
        return self.prior.logpdf(value)

    @np.errstate(all="ignore")
    def log_prior_of_coordinate(self, values: Values) -> np.ndarray:
        """`log_prior` with the Jacobian, so that a prior that is flat in a log is flat."""
        value = values[self.name]
        jacobian = self.constrain(self.unconstrain(value, values), values)[1]
        return self.log_prior(value, values) + jacobian

    def propose(self, count: int, known: Values, rng: np.random.Generator) -> tuple[Value, Value]:
        """Candidate draws, and which of them to keep so that the joint prior is met."""
        value = self.prior.ppf(rng.random((count, self.size or 1)))
        return value, (value > known[self.above])[:, 0] if self.above else True

    def record(self) -> dict[str, Any]:
        found = {field.name: getattr(self, field.name) for field in fields(self)}
        found |= {name: asdict(found[name]) for name in self.nested if found[name]}
        return found | {
            "kind": self.kind,
            "prior": self.prior.record(),
            "guess": np.asarray(self.guess).tolist(),
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Variable:
        prior, guess = restore_prior(record["prior"]), np.asarray(record["guess"], float)
        restored: dict[str, Any] = {**record, "prior": prior, "guess": guess}
        restored |= {
            name: kind(**record[name]) for name, kind in cls.nested.items() if record[name]
        }
        restored.pop("kind", None)
        return cls(**restored)


class Variables:
    """Several variables, each after its parents, as one vector of coordinates."""

    def __init__(self, variables: Iterable[Variable]) -> None:
        unsorted = {v.name: v for v in variables}
        self._by_name: dict[str, Variable] = {}

        def add(v: Variable) -> None:
            for parent in v.parents:
                add(unsorted[parent])
            self._by_name.setdefault(v.name, v)

        for v in unsorted.values():
            add(v)
        self.slices: dict[str, slice] = {}
        self.size = 0
        for v in self:
            self.slices[v.name] = slice(self.size, self.size + (v.size or 1))
            self.size += v.size or 1

    def __iter__(self) -> Iterator[Variable]:
        return iter(self._by_name.values())

    def __getitem__(self, name: str) -> Variable:
        return self._by_name[name]

    def constrain(self, u: Value) -> tuple[dict[str, Value], Value]:
        """The values at the coordinates `u`, and the log Jacobian."""
        values: dict[str, Value] = {}
        jacobian = 0.0
        for v in self:
            part = self.slices[v.name]
            coordinate = u[part.start] if ops.is_symbolic(u) and v.size is None else u[..., part]
            values[v.name], slope = v.constrain(coordinate, values)
            jacobian = jacobian + _total(slope)
        return values, jacobian

    def unconstrain(self, values: Values) -> np.ndarray:
        parts = [np.atleast_1d(v.unconstrain(values[v.name], values)) for v in self]
        return np.concatenate(parts, axis=-1)

    def log_prior(self, values: Values) -> Value:
        return sum(_total(v.log_prior(values[v.name], values)) for v in self)

    def guess(self) -> dict[str, np.ndarray]:
        """Each variable's guess; where its prior rules that out, a point that it allows."""
        values: dict[str, np.ndarray] = {}
        for v in self:
            value = v.guess + np.zeros(v.size or 1)
            for share in (0.45, 0.9, None):
                if v.allows(value, values).all():
                    break
                other = (
                    v.prior.ppf(share) if share else v.constrain(np.zeros(len(value)), values)[0]
                )
                value = np.where(v.allows(value, values), value, other)
            values[v.name] = value
        return values

    def linked(self, variable: Variable) -> list[Variable]:
        """The variable and all that are tied to it in the prior, in order."""
        names = {variable.name}
        for _ in self:
            for v in self:
                if names & {v.name, *v.parents}:
                    names |= {v.name, *v.parents}
        return [v for v in self if v.name in names]

    @np.errstate(all="ignore")
    def draw(
        self, count: int, rng: np.random.Generator, given: Values | None = None
    ) -> dict[str, np.ndarray]:
        """Draws from the joint prior, by rejection. `given` holds (count, size) values to keep."""
        given = given or {}
        found = {v.name: np.zeros((count, v.size or 1)) for v in self}
        missing = np.arange(count)
        for tries in (4, 16, 64, 256, 1024, 4096, 16384):
            rows = np.repeat(missing, tries)
            batch, kept = {}, np.ones(len(rows), bool)
            for v in self:
                if v.name in given:
                    batch[v.name] = given[v.name][rows]
                else:
                    batch[v.name], keep = v.propose(len(rows), batch, rng)
                    kept &= keep
            done, first = np.unique(rows[kept], return_index=True)
            for name in found:
                found[name][done] = batch[name][kept][first]
            missing = np.setdiff1d(missing, done)
            if not len(missing):
                return found
            if len(missing) * tries > 2_000_000:
                break
        ordered = [v.name for v in self if v.above]
        if not ordered:
            raise ValueError("too many cells have no failure for draws from the default prior")
        raise ValueError(f"the priors contradict the order of {listing(ordered)}; swap them")


def with_unseen(values: Values, unseen: Values) -> dict[str, Value]:
    """`values` with one more element in each pooled variable, for a level not in the data."""
    return {**values, **{name: np.column_stack([values[name], x]) for name, x in unseen.items()}}


def _total(value: Value) -> Value:
    return value.sum() if ops.is_symbolic(value) else value.sum(axis=-1)
