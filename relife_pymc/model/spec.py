"""A model: how its family, baseline, terms and observations compose.

Every method takes NumPy arrays of shape (draws, size) or PyTensor variables, so the fast engine,
NUTS and the `pm.Model` share one density.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .. import ops
from ..core.checks import listing
from ..core.rows import Where, row_label
from ..families import Family, registry
from ..families.derived import Accelerated, ProportionalHazards
from ..ops import Value
from .baselines import Baseline, restore_baseline
from .component import Component, Quantity
from .likelihood import DesignMatrices, Likelihood
from .observations import Observations, restore_observations
from .steps import has_steps, step_matrices, under_steps
from .terms import Term, main_term, restore_term
from .variables import Values, Variables

_WRAPPERS = {"time": Accelerated, "hazard": ProportionalHazards}


@dataclass(eq=False)
class Spec:
    family: type[Family]
    baseline: Baseline
    terms: list[Term]
    observations: Observations

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("likelihood", "training")}

    def record(self) -> dict[str, Any]:
        return {
            "family": registry.describe(self.family),
            "baseline": self.baseline.record(),
            "terms": [term.record() for term in self.terms],
            "observations": self.observations.record(),
        }

    @classmethod
    def restore(cls, record: dict[str, Any], offered: type[Family] | None = None) -> Spec:
        """The model that was recorded, whatever the builder would choose today."""
        family = registry.restore(record["family"], offered)
        observations = restore_observations(record["observations"], family)
        terms = [restore_term(term, family, observations) for term in record["terms"]]
        return cls(family, restore_baseline(record["baseline"], family, terms), terms, observations)

    @property
    def parts(self) -> list[Component]:
        """The main formula comes first, as in a report."""
        main = main_term(self.terms)
        others = [term for term in self.terms if term is not main]
        return [main, self.baseline, *others] if main else [self.baseline, *others]

    @cached_property
    def variables(self) -> Variables:
        variables = Variables(v for part in self.parts for v in part.variables)
        for v in variables:
            v.attach(self._life_given_some)
        return variables

    def _life_given_some(self, values: Values, matrices: DesignMatrices) -> Family:
        guesses = {v.name: v.guess + np.zeros(v.size or 1) for v in self.variables}
        return self.life(guesses | dict(values), matrices)

    @property
    def size(self) -> int:
        return self.variables.size

    @property
    def n_parameters(self) -> int:
        return self.size - self.baseline.n_unseen

    @property
    def fixed(self) -> dict[str, float]:
        return self.baseline.fixed

    @property
    def columns(self) -> list[str]:
        """The covariates in use."""
        return self.observations.columns

    @property
    def needs(self) -> list[str]:
        """The covariates that a prediction must be given."""
        return list(dict.fromkeys(name for term in self.terms for name in term.needs))

    @property
    def categories(self) -> set[str]:
        return {name for term in self.terms for name in term.categories}

    # From the real line to a density.

    @np.errstate(all="ignore")
    def values_at(self, u: Value) -> dict[str, Value]:
        """The free variables at these coordinates."""
        return self.variables.constrain(u)[0]

    def log_density(
        self, u: Value, jacobian: bool = True, likelihood: Likelihood | None = None
    ) -> Value:
        """The unnormalised log posterior of the coordinates."""
        with np.errstate(all="ignore"):
            values, log_jacobian = self.variables.constrain(u)
            value = self.variables.log_prior(values) + (likelihood or self.likelihood).total(values)
            value = value + log_jacobian if jacobian else value
        return value if ops.is_symbolic(u) else np.where(value < np.inf, value, -np.inf)

    @cached_property
    def training(self) -> DesignMatrices:
        """The design matrices of the distinct rows."""
        matrices: dict[str, np.ndarray] = {}
        for term in self.terms:
            matrices |= term.training_matrices(self.observations)
        if self.terms:
            matrices |= step_matrices(
                self.terms, self.observations.covariates, self.observations.where
            )
        return matrices

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.observations.row_sets(), self.training, self.life)

    # From free variables to a life distribution.

    def design_matrices(self, frame: pd.DataFrame, where: Where = row_label) -> DesignMatrices:
        """Those of new rows, with the columns and levels that were fitted."""
        matrices: dict[str, np.ndarray] = {}
        for term in self.terms:
            matrices |= term.design_matrices(frame, where)
        matrices |= step_matrices(self.terms, frame, where)
        if has_steps(matrices) and self.observations.kind != "lives":
            raise ValueError("a profile is for units that fail once, and not for repairs")
        return matrices

    def life(
        self, values: Values, matrices: DesignMatrices, nudges: Values | None = None
    ) -> Family:
        """The distribution of each row, for each draw. `nudges` add to shifts, by target."""
        shifts: dict[str, Value] = dict(nudges or {})
        for term in self.terms:
            shift = term.value(values, matrices)
            shifts[term.target] = shifts[term.target] + shift if term.target in shifts else shift
        params = self.baseline.params(values)
        for p in self.family.parameters:
            if p.name in shifts:
                params[p.name] = p.from_link(shifts.pop(p.name))
        life = self.family.unchecked(**params)
        for effect, shift in shifts.items():
            life = _WRAPPERS[effect].unchecked(base=life, shift=shift)
        return under_steps(life, self.terms, values, matrices) if has_steps(matrices) else life

    def draw_unseen(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Draws for a level, such as a lot, that the data do not have."""
        return {k: v for term in self.terms for k, v in term.draw_unseen(count, rng).items()}

    # What the user sees.

    @cached_property
    def quantities(self) -> list[Quantity]:
        """The main formula, then the family's parameters in their order, then the rest."""
        order = [*_WRAPPERS, *(p.name for p in self.family.parameters), None]
        found = [q for part in self.parts for q in part.quantities()]
        return sorted(found, key=lambda q: order.index(q.replaces))

    @np.errstate(all="ignore")
    def report(self, values: Values) -> dict[str, Value]:
        """The value of each of `quantities`."""
        known = self.baseline.report(values)
        for term in self.terms:
            known |= term.report(values)
        return {q.name: known[q.name] for q in self.quantities}

    def table(self, values: Values) -> np.ndarray:
        """`report` as a (draws, rows) array, in the order of `labels`."""
        draws = len(next(iter(values.values())))
        return np.hstack([value + np.zeros((draws, 1)) for value in self.report(values).values()])

    def mean(self, values: Values) -> dict[str, np.ndarray]:
        """The free variables at the mean of the parameters."""
        mean = {name: value.mean(axis=0, keepdims=True) for name, value in values.items()}
        return mean | self.baseline.mean(values)

    @property
    def labels(self) -> list[str]:
        return [row for q in self.quantities for row in q.rows]

    @property
    def by_label(self) -> list[Quantity]:
        """The quantity that each of `labels` belongs to."""
        return [q for q in self.quantities for _ in q.rows]

    @property
    def rate_scale(self) -> str | None:
        """The reported scale whose inverse is `rate`, if there is one."""
        scale = self.family.inverse_of_rate()
        return scale.name if scale and scale.name in self.labels else None

    def describe(self) -> list[str]:
        """The model in a few lines."""
        title = ", ".join([self.family.name, *(term.title() for term in self.terms)])
        lines = [title, *(line for part in self.parts for line in part.remarks())]
        if self.observations.rounds_failures and self.observations.distinct.counts["exact"]:
            step = self.observations.resolution
            lines.append(f"Failure times are taken as rounded, to steps of {step:.3g}.")
        return lines

    def arguments(self) -> dict[str, Any]:
        """The arguments, but for priors, with which `fit` or `mle` builds this model."""
        found: dict[str, Any] = {"formula": {}, "fixed": self.fixed}
        for term in self.terms:
            term.add_arguments(found)
        return found

    def prior_table(self) -> pd.DataFrame:
        rows = {
            v.name: (v.describe(), "default" if v.default else "given", v.note)
            for v in self.variables
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["prior", "origin", "note"])

    # Starting points.

    def start(
        self, given: Mapping[str, Any] | None = None, near: np.ndarray | None = None
    ) -> np.ndarray:
        """Coordinates for the values `given`; others come from `near` or from a first guess."""
        values = self.variables.guess() if near is None else self.values_at(near)
        for name, value in (given or {}).items():
            values |= self._values_for(name, np.ravel(value).astype(float), values)
        u = self.variables.unconstrain(values)
        slices = self.variables.slices.items()
        if outside := [name for name, part in slices if not np.isfinite(u[part]).all()]:
            raise ValueError(f"the starting value of {listing(outside)} lies outside its prior")
        return u

    def _values_for(self, name: str, value: np.ndarray, others: Values) -> dict[str, np.ndarray]:
        sizes = {q.name: len(q.rows) for q in self.quantities if q.dim and q.replaces}
        sizes |= {key: len(known) for key, known in others.items()}
        if name not in sizes:
            raise ValueError(
                f"starting value for unknown variable {name!r}; there are {listing(sizes)}"
            )
        if len(value) != sizes[name]:
            raise ValueError(f"the starting value of {name!r} needs {sizes[name]} number(s)")
        for term in self.terms:
            if found := term.values_for(name, value):
                return found
        return {name: value}

    def directions(self) -> np.ndarray:
        """Steps in the coordinates, one in each column, that each change lives noticeably."""
        basis, start, slices = np.eye(self.size), self.start(), self.variables.slices
        values = self.values_at(start)
        for v in self.baseline.variables:
            if v.step and v.limits(values) == (None, None):
                i = slices[v.name].start
                basis[i, i] = v.step / np.exp(v.constrain(start[[i]], values)[1][0])
        for term in self.terms:
            if (steps := term.steps()) is not None:
                index = np.r_[tuple(slices[v.name] for v in term.variables)]
                log_slopes = [v.constrain(start[slices[v.name]], values)[1] for v in term.variables]
                basis[np.ix_(index, index)] = steps / np.exp(np.hstack(log_slopes))[:, None]
        return basis
