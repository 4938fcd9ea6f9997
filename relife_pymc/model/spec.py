"""A whole model: its structure, its prior, and the coordinates in which it is sampled.

The density takes NumPy arrays or PyTensor variables, so every engine and the `pm.Model` share it.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import ops
from ..core.checks import listing
from ..core.kind import kind_of
from ..families import Family, registry
from ..families.slope import slope_raises_level
from ..ops import Value
from .baselines import restore_baseline
from .coordinates import Axis, Coordinates, NonCentredAxis, PowerAxis, level_axis
from .likelihood import Likelihood
from .observations import Observations, restore_observations
from .priors import Prior, ScaledBeta
from .priors.conditional import (
    ConditionalPrior,
    LevelPrior,
    Scaled,
    StickBreaking,
    restore_conditional,
)
from .priors.joint import JointPrior
from .steps import has_steps
from .structure import Structure
from .terms import restore_term
from .variables import Values, Variable

if TYPE_CHECKING:
    from ..kinds.kind import Kind


class EarlierData(NamedTuple):
    """Data whose likelihood, raised to the power `weight`, is part of the prior."""

    observations: Observations
    weight: float


@dataclass(eq=False)
class Spec(Structure):
    conditional_priors: Mapping[str, ConditionalPrior] = field(default_factory=dict)
    for_likelihood: bool = False  # the priors only lend their supports and first guesses
    earlier: tuple[EarlierData, ...] = ()  # the first are those that the model was built for

    def record(self) -> dict[str, Any]:
        return {
            "family": registry.describe(self.family),
            "baseline": self.baseline.record(),
            "terms": [term.record() for term in self.terms],
            "observations": self.observations.record(),
            "earlier": [[seen.record(), weight] for seen, weight in self.earlier],
            "conditional_priors": {
                k: prior.record() for k, prior in self.conditional_priors.items()
            },
        }

    @classmethod
    def restore(cls, record: dict[str, Any], offered: type[Family] | None = None) -> Spec:
        """The model that was recorded, whatever the builder would choose today."""
        family = registry.restore(record["family"], offered)
        observations = restore_observations(record["observations"], family)
        earlier = tuple(
            EarlierData(restore_observations(seen, family), weight)
            for seen, weight in record.get("earlier", ())
        )
        first = earlier[0].observations if earlier else observations
        terms = [restore_term(term, family, first) for term in record["terms"]]
        baseline = restore_baseline(record["baseline"], family, terms)
        priors = {name: restore_conditional(x) for name, x in record["conditional_priors"].items()}
        return cls(family, baseline, terms, observations, priors, earlier=earlier)

    @property
    def kind(self) -> Kind:
        return kind_of(self.observations.data)

    @cached_property
    def prior(self) -> JointPrior:
        return JointPrior(self.variables, self.conditional_priors, self.life_given)

    def of_other_data(self, observations: Observations) -> Spec:
        """The same model and first prior, with only these data."""
        return replace(self, observations=observations, earlier=())

    @cached_property
    def earlier_likelihood(self) -> Likelihood:
        parts = [self.of_other_data(seen).likelihood.weighted(w) for seen, w in self.earlier]
        return Likelihood([], {}, self.life, parts)

    @cached_property
    def evidence(self) -> Likelihood:
        """What `prior` is multiplied by: the likelihood of the data, and of any earlier ones."""
        if not self.earlier:
            return self.likelihood
        return Likelihood([], {}, self.life, [self.likelihood, self.earlier_likelihood])

    @property
    def richest(self) -> Spec:
        """The model with the one data set, its own or an earlier, that has the most failures."""
        if not self.earlier:
            return self
        every = [EarlierData(self.observations, 1.0), *self.earlier]
        return self.of_other_data(max(every, key=lambda x: x.weight * x.observations.n_failures)[0])

    @cached_property
    def has_profiles(self) -> bool:
        """Whether some units, in its data or in earlier ones, follow a profile of stress."""
        every = [self, *(self.of_other_data(seen) for seen, _ in self.earlier)]
        return any(has_steps(spec.training) for spec in every)

    @property
    def n_failures(self) -> float:
        """In its data, and in earlier ones by their weights."""
        return self.observations.n_failures + sum(w * seen.n_failures for seen, w in self.earlier)

    def describe(self) -> list[str]:
        return [*super().describe(), *self.about_earlier_data()]

    def about_earlier_data(self) -> list[str]:
        return [
            f"The prior holds earlier data, with weight {weight:g}: {seen.data.describe()}"
            for seen, weight in self.earlier
        ]

    @cached_property
    def coordinates(self) -> Coordinates:
        if self.earlier:
            return self.richest.coordinates
        return Coordinates({name: self._axis(v) for name, v in self.variables.items()})

    def _axis(self, v: Variable) -> Axis:
        prior = self.conditional_priors.get(v.name)
        if isinstance(prior, LevelPrior):
            return level_axis(self, v, prior.term)
        if isinstance(prior, Scaled) and not isinstance(prior, StickBreaking):
            return NonCentredAxis(v, prior, self.life_given)
        if isinstance(v.prior, ScaledBeta) and not self.for_likelihood:
            return PowerAxis(v, float(v.prior.params[0]))
        term = self.default_levels.get(v.name) if self.for_likelihood else None
        # A term of a sum may vanish, and its plain scale is the way to that edge.
        if term and (len(self.family.heights()) == 1 or slope_raises_level(self.family, term)):
            return level_axis(self, v, term)
        return Axis(v)

    def with_bounded_prior(self) -> Spec:
        """For a mode. A threshold's default prior is infinite at its ends, so it is made flat."""
        spec = copy.deepcopy(self)
        for v in spec.variables.values():
            if isinstance(v.prior, ScaledBeta):
                v.prior = Prior("Uniform", v.prior.bounds)
        return spec

    # From the real line to a density.

    @np.errstate(all="ignore")
    def values_at(self, u: Value) -> dict[str, Value]:
        """The free variables at these coordinates."""
        return self.coordinates.constrain(u)[0]

    def log_density(
        self, u: Value, jacobian: bool = True, likelihood: Likelihood | None = None
    ) -> Value:
        """The unnormalised log posterior of the coordinates."""
        with np.errstate(all="ignore"):
            values, log_jacobian = self.coordinates.constrain(u)
            value = self.prior.log_density(values) + (likelihood or self.evidence).total(values)
            value = value + log_jacobian if jacobian else value
        return value if ops.is_symbolic(u) else np.where(value < np.inf, value, -np.inf)

    # Starting points.

    def start(
        self, given: Mapping[str, Any] | None = None, near: np.ndarray | None = None
    ) -> np.ndarray:
        """Coordinates for the values `given`; others come from `near` or from a first guess."""
        values = self.coordinates.guess() if near is None else self.values_at(near)
        for name, value in (given or {}).items():
            values |= self._values_for(name, np.ravel(value).astype(float), values)
        u = self.coordinates.unconstrain(values)
        slices = self.coordinates.slices.items()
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
        basis, start, slices = np.eye(self.size), self.start(), self.coordinates.slices
        values, axes = self.values_at(start), self.coordinates.axes
        for v in self.baseline.variables:
            if v.step and v.limits(values) == (None, None):
                i = slices[v.name].start
                basis[i, i] = v.step / np.exp(axes[v.name].constrain(start[[i]], values)[1][0])
        for term in self.terms:
            if (steps := term.steps()) is not None:
                index = np.r_[tuple(slices[v.name] for v in term.variables)]
                logs = [
                    axes[v.name].constrain(start[slices[v.name]], values)[1] for v in term.variables
                ]
                basis[np.ix_(index, index)] = steps / np.exp(np.hstack(logs))[:, None]
        return basis
