"""The joint prior of a model's variables."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ... import ops
from ...core.checks import listing
from ...ops import Value
from ..variables import Values, Variable, parents_first, sum_by_draw
from .conditional import ConditionalPrior, LifeOf, Scaled

_PLAIN = ConditionalPrior()


class JointPrior:
    """The product of one factor for each variable: its conditional prior, or else its own."""

    def __init__(
        self,
        variables: Mapping[str, Variable],
        conditionals: Mapping[str, ConditionalPrior],
        life_of: LifeOf,
    ) -> None:
        self.factors = {name: conditionals.get(name, _PLAIN) for name in variables}
        self.parents = {
            name: (*v.limited_by, *self.factors[name].given) for name, v in variables.items()
        }
        self.variables = [variables[name] for name in parents_first(self.parents)]
        self.life_of = life_of

    def log_factor(self, v: Variable, value: Value, known: Values) -> Value:
        """One variable's factor, element by element."""
        return self.factors[v.name].log_density(v, value, known, self.life_of)

    def log_density(self, values: Values) -> Value:
        return sum(sum_by_draw(self.log_factor(v, values[v.name], values)) for v in self.variables)

    def standardised(self, v: Variable, values: Values) -> Value:
        """A variable's draws on the scale of `v.prior`."""
        factor = self.factors[v.name]
        if isinstance(factor, Scaled):
            return values[v.name] * ops.exp(-factor.log_scale(v, values, self.life_of))
        return values[v.name]

    def part_with(self, variable: Variable) -> JointPrior:
        """The prior of this variable and of all that are tied to it."""
        names = {variable.name}
        for _ in self.variables:
            for name, parents in self.parents.items():
                if names & {name, *parents}:
                    names |= {name, *parents}
        tied = {v.name: v for v in self.variables if v.name in names}
        return JointPrior(tied, self.factors, self.life_of)

    @np.errstate(all="ignore")
    def draw(
        self, count: int, rng: np.random.Generator, given: Values | None = None
    ) -> dict[str, np.ndarray]:
        """Draws by rejection. `given` holds (count, size) values to keep."""
        given = given or {}
        found = {v.name: np.zeros((count, v.size or 1)) for v in self.variables}
        missing = np.arange(count)
        for tries in (4, 16, 64, 256, 1024, 4096, 16384):
            rows = np.repeat(missing, tries)
            batch, kept = {}, np.ones(len(rows), bool)
            for v in self.variables:
                if v.name in given:
                    batch[v.name] = given[v.name][rows]
                else:
                    factor = self.factors[v.name]
                    batch[v.name], keep = factor.propose(v, len(rows), batch, self.life_of, rng)
                    kept &= keep
            done, first = np.unique(rows[kept], return_index=True)
            for name in found:
                found[name][done] = batch[name][kept][first]
            missing = np.setdiff1d(missing, done)
            if not len(missing):
                return found
            if len(missing) * tries > 2_000_000:
                break
        ordered = [v.name for v in self.variables if v.above]
        if not ordered:
            raise ValueError("too many cells have no failure for draws from the default prior")
        raise ValueError(f"the priors contradict the order of {listing(ordered)}; swap them")

    def table(self) -> pd.DataFrame:
        rows = {
            v.name: (self.factors[v.name].describe(v), "default" if v.default else "given", v.note)
            for v in self.variables
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["prior", "origin", "note"])
