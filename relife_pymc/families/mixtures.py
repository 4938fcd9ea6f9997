"""A population that is made of several, each with a life of its own."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, reduce
from itertools import product
from typing import ClassVar

import numpy as np

from .. import ops
from ..core.checks import choice
from ..ops import Value
from .base import Family, FamilyType, made_from
from .guesses import Guesses, placed
from .parameter import Parameter
from .slope import slope_powers

_PLACES = (0.03, 0.15, 0.35, 0.6, 0.85, 0.97)  # among the failures, at which a member is tried
_STEEPNESSES = ((0.5, 3.0), (4.0, 25.0))  # a broad member, and a narrow one
_TRIES = 40


class Mixture(Family):
    """A unit belongs to one member, by the weights: F(t) = w_1 F_1(t) + w_2 F_2(t) + ..."""

    members: ClassVar[tuple[type[Family], ...]]

    def __init__(self, *args: Value, **kwargs: Value) -> None:
        super().__init__(*args, **kwargs)
        total = sum(self.params[name] for name in self.weights)
        if not ops.is_symbolic(total) and np.any(total > 1 + 1e-12):
            raise ValueError("the weights add up to more than 1")

    def inner_lives(self) -> list[Family]:
        return [made_from(f, self.params, f"_{i}") for i, f in enumerate(self.members, 1)]

    def part(self, mode: str) -> Family:
        numbers = [str(i + 1) for i in range(len(self.members))]
        return self.inner_lives()[int(choice("member", str(mode), numbers)) - 1]

    @classmethod
    def heights(cls) -> tuple[str, ...]:
        return ()

    @classmethod
    def first_guesses(cls, log_ages: np.ndarray, share_failed: float) -> Guesses:
        """Each member in turn takes the failures about some age; the others lie anywhere."""
        rng, count = np.random.default_rng(0), len(cls.members)
        kinds = list(product(range(count), _PLACES, _STEEPNESSES))
        chosen, place, limits = (np.array(column) for column in zip(*kinds, strict=True))
        shape = (len(kinds), _TRIES)
        own_weight = share_failed * rng.uniform(0.03, 0.8, shape)
        found: Guesses = {}
        for i, family in enumerate(cls.members):
            is_chosen = (chosen == i)[:, None]
            anywhere = np.quantile(log_ages, rng.uniform(0.1, 0.9, shape))
            anywhere -= np.log(share_failed) * rng.uniform(0, 1.5, shape)  # the survivors' own
            log_age = np.where(is_chosen, np.quantile(log_ages, place)[:, None], anywhere)
            low, high = (np.where(is_chosen, limits[:, [j]], (0.6, 8.0)[j]) for j in (0, 1))
            own = placed(family, log_age, low * (high / low) ** rng.random(shape))
            own["weight"] = np.where(is_chosen, own_weight, (1 - own_weight) / (count - 1))
            found |= {f"{name}_{i + 1}": value for name, value in own.items()}
        return found

    def _log_weights(self) -> list[Value]:
        given = [self.params[name] for name in self.weights]
        rest = 1 - sum(given)
        # A weight of 0 stays finite, and weights above 1 in all are no distribution.
        rest = ops.where(rest > -1e-12, ops.clip(rest, 0.0, 1.0), np.nan)
        return [ops.log(weight + 1e-300) for weight in (*given, rest)]

    def _log_sum(self, terms: list[Value]) -> Value:
        """The log of the weighted sum."""
        weighted = (w + term for w, term in zip(self._log_weights(), terms, strict=True))
        return reduce(ops.logaddexp, weighted)

    def _beyond_the_least(self, levels: list[Value]) -> tuple[Value, list[Value]]:
        """The least log H, and each member's log reliability relative to that one's."""
        least = reduce(lambda a, b: ops.where(a < b, a, b), levels)
        used = [ops.exp(ops.clip(level, -np.inf, 690.0)) for level in (least, *levels)]
        return least, [used[0] - own for own in used[1:]]

    def log_pdf_at(self, x: Value) -> Value:
        return self._log_sum([life._log_pdf_or_zero(x) for life in self.inner_lives()])

    def log_hazard_at(self, x: Value) -> Value:
        lives = self.inner_lives()
        left = self._beyond_the_least([life.log_cumhaz_at(x) for life in lives])[1]
        failing = [own + life.log_hazard_at(x) for own, life in zip(left, lives, strict=True)]
        return self._log_sum(failing) - self._log_sum(left)

    def log_cumhaz_at(self, x: Value) -> Value:
        levels = [life.log_cumhaz_at(x) for life in self.inner_lives()]
        log_failed = self._log_sum([ops.log_cdf(level) for level in levels])
        least, left = self._beyond_the_least(levels)
        is_early = log_failed < -1.0
        early = ops.log_cumhaz(ops.where(is_early, log_failed, -1.0))
        late = ops.logaddexp(least, ops.log(1e-300 + abs(self._log_sum(left))))
        return ops.where(is_early, early, late)

    def log_cumhaz_between(self, start: Value, end: Value) -> Value:
        """From the mass between the two, since H may stand still between two members."""
        lives = self.inner_lives()
        left = self._beyond_the_least([life.log_cumhaz_at(start) for life in lives])[1]
        gained = [life.log_cumhaz_between(start, end) for life in lives]
        if not ops.is_symbolic(*gained):
            gained = [np.fmax(level, -np.inf) for level in gained]  # of a member that is used up
        pairs = list(zip(left, gained, strict=True))
        failing = self._log_sum([own + ops.log_cdf(level) for own, level in pairs])
        lasting = self._log_sum([own - ops.exp(ops.clip(g, -np.inf, 690.0)) for own, g in pairs])
        return ops.log_softplus(failing - lasting)

    def log_moment(self, order: float) -> Value:
        pairs = zip(self._log_weights(), self.inner_lives(), strict=True)
        terms = [np.where(w > -690, life.log_moment(order), -np.inf) for w, life in pairs]
        return self._log_sum(terms)


def _member_parameter(p: Parameter, power: float | None) -> Parameter:
    """Its prior stays near the data, since a member with no units could wander anywhere."""
    if p.typical is not None or p.spread is not None or p.is_signed or p.role == "threshold":
        return p
    if power:
        return replace(p, typical=2.0 ** (1 / power), spread=1.25 / abs(power))
    if p.time_power:
        return replace(p, typical=0.5**p.time_power, spread=2.5 * abs(p.time_power))
    return p


@cache
def mixed(members: tuple[type[Family], ...]) -> type[Family]:
    parameters = []
    twins: dict[type[Family], list[str]] = {}
    for i, family in enumerate(members, 1):
        if family.weights or family.modes:
            raise ValueError(f"{family.name} cannot be a member of a mixture; list its parts")
        for p in family.parameters:
            own = _member_parameter(p, slope_powers(family).get(p.name))
            parameters.append(replace(own, name=f"{p.name}_{i}"))
        key = (*family.heights(), family.parameters[0].name)[0]
        twins.setdefault(family, []).append(f"{key}_{i}")
    weights = tuple(f"weight_{i}" for i in range(1, len(members)))
    within = [
        tuple(f"{name}_{i}" for name in run)
        for i, family in enumerate(members, 1)
        for run in family.ordered
    ]
    body = {
        "name": f"mixture({', '.join(family.name for family in members)})",
        "members": members,
        "parameters": (*parameters, *(Parameter(name, "share") for name in weights)),
        "scale_name": None,
        "weights": weights,
        "ordered": (*within, *(tuple(names) for names in twins.values() if len(names) > 1)),
        "can_spike": True,
        "recipe": (mixed, (members,)),
    }
    return FamilyType("Mixture", (Mixture,), body)  # type: ignore[return-value]
