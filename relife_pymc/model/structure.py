"""How a model's components compose into each row's life, and into the reported parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..core.rows import DesignMatrices, Where, row_label
from ..families import Family
from ..families.derived import Accelerated, ProportionalHazards
from ..families.slope import drifts, pivot_shapes, slope_powers
from ..ops import Value
from .baselines import Baseline
from .component import Component, Quantity
from .likelihood import Likelihood
from .observations import Observations
from .steps import has_steps, step_matrices, under_steps
from .terms import Term, main_term
from .variables import Values, Variable, count_draws

_WRAPPERS = {"time": Accelerated, "hazard": ProportionalHazards}


@dataclass(eq=False)
class Structure:
    """A family, a baseline, terms and observations: all that the likelihood needs.

    Every method takes NumPy arrays of shape (draws, size) or PyTensor variables.
    """

    family: type[Family]
    baseline: Baseline
    terms: list[Term]
    observations: Observations

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def components(self) -> list[Component]:
        """The main formula comes first, as in a report."""
        main = main_term(self.terms)
        others = [term for term in self.terms if term is not main]
        return [main, self.baseline, *others] if main else [self.baseline, *others]

    @cached_property
    def variables(self) -> dict[str, Variable]:
        return {v.name: v for part in self.components for v in part.variables}

    def variables_but(self, names: list[str]) -> list[str]:
        """The names of all but these, and but the effects of single groups."""
        return [name for name, v in self.variables.items() if name not in names and not v.pooled]

    def variables_of(self, powers: Mapping[str, float]) -> dict[str, float]:
        """Powers of the family's parameters, as those of the variables behind the free ones."""
        source = self.baseline.source
        return {source[name]: power for name, power in powers.items() if name in source}

    @cached_property
    def default_levels(self) -> dict[str, str]:
        """The variables with default priors that set a hazard's level, each with its term."""
        levels = {k: term for part in self.components for k, term in part.hazard_levels().items()}
        return {name: term for name, term in levels.items() if self.variables[name].default}

    @property
    def shapes(self) -> list[Variable]:
        """The variables that set the hazard's shape. In an unnamed sum, the levels do too."""
        levels = (
            self.family.heights() if self.observations.names_modes else [self.family.scale_name]
        )
        return [self.variables[v] for p, v in self.baseline.source.items() if p not in levels]

    def slopes_of(self, term: str) -> dict[str, float]:
        """The variables that set a term's Weibull slope, with their powers in it."""
        every = slope_powers(self.family)
        if next(p for p in self.family.parameters if p.name == term).is_signed:
            return self.variables_of(every)
        drifting = {name: every[name] for name in drifts(self.family)}
        return self.variables_of(pivot_shapes(self.family, term) | drifting)

    @cached_property
    def size(self) -> int:
        return sum(v.size or 1 for v in self.variables.values())

    @property
    def n_parameters(self) -> int:
        return self.size - self.baseline.n_unseen

    @property
    def fixed(self) -> dict[str, float]:
        return self.baseline.fixed | {k: x for term in self.terms for k, x in term.fixed.items()}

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
        return Likelihood(self.observations.row_sets_given(self.fixed), self.training, self.life)

    def design_matrices(self, frame: pd.DataFrame, where: Where = row_label) -> DesignMatrices:
        """Those of new rows, with the columns and levels that were fitted."""
        matrices: dict[str, np.ndarray] = {}
        for term in self.terms:
            matrices |= term.design_matrices(frame, where)
        matrices |= step_matrices(self.terms, frame, where)
        if has_steps(matrices) and self.observations.repair:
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

    def life_given(self, values: Values, matrices: DesignMatrices) -> Family:
        """`life` from some of the variables, with the others at their guesses."""
        return self.life(self._guesses | dict(values), matrices)

    @cached_property
    def _guesses(self) -> dict[str, np.ndarray]:
        return {name: v.guess + np.zeros(v.size or 1) for name, v in self.variables.items()}

    def draw_unseen(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Draws for a level, such as a lot, that the data do not have."""
        return {k: v for term in self.terms for k, v in term.draw_unseen(count, rng).items()}

    @cached_property
    def quantities(self) -> list[Quantity]:
        """The main formula, then the family's parameters in their order, then the rest."""
        order = [*_WRAPPERS, *(p.name for p in self.family.parameters), None]
        found = [q for part in self.components for q in part.quantities()]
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
        draws = count_draws(values)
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
        lines = [title, *(line for part in self.components for line in part.remarks())]
        if step := self.observations.rounding:
            lines.append(f"Failure times are taken as rounded, to steps of {step:.3g}.")
        return lines

    def warnings(self, asked: pd.DataFrame | None = None) -> list[str]:
        return list(
            dict.fromkeys(text for part in self.components for text in part.warnings(asked))
        )

    def coefficient_priors(self) -> dict[str, Any]:
        """The user's priors for single effects in the main formula, which suit any family."""
        main = main_term(self.terms)
        own = [v for v in (main.variables if main else ()) if not v.default and not v.size]
        return {str(v.label): v.prior for v in own if v.label != "coef[Intercept]"}

    def arguments(self) -> dict[str, Any]:
        """The arguments, but for priors, with which `fit` or `mle` builds this model."""
        found: dict[str, Any] = {"formula": {}, "fixed": self.fixed}
        for term in self.terms:
            term.add_arguments(found)
        return found
