"""Variables that set how many failures to expect, from a family or from one term of its hazard.

Their default priors are on H, the units' mean cumulative hazard while they were watched,
given the other variables.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import reduce
from typing import ClassVar

import numpy as np
from scipy import special

from .. import ops
from ..families import Family
from ..families.link import IDENTITY, LOG, Link
from ..families.numerics import bisect
from ..ops import Value
from .height_axis import HeightAxis, log_product
from .variables import Values, Variable

_STEP = 1e-3  # of the finite difference that gives a Jacobian
_MOST_RISE = 0.05  # of log H over that step, roughly
_LOG_WORN = np.log(3.0)  # of the H beyond which nearly all have failed, and H says little
_TAIL = 0.5
_FAR = 700.0  # on the link's scale; floats end a little further out


@dataclass(frozen=True)
class TypicalUnits:
    log_ages: np.ndarray
    weights: np.ndarray
    coded: dict[str, np.ndarray]
    log_entries: np.ndarray | None = None

    def log_used(self, life: Family, height: str) -> Value:
        """The log of each one's H while it was watched, from one term of the hazard."""
        top = life.log_term_at(height, self.log_ages)
        if self.log_entries is None:
            return top
        return top + ops.log1mexp(life.log_term_at(height, self.log_entries) - top)


@dataclass(eq=False)
class HeightVariable(Variable):
    """The height of a hazard, or of its first term.

    Its prior is A^blend B^(1 - blend), where B is `prior`, which is nearly flat in log life. A is
    Jeffreys' prior for a count: H has a density proportional to H^(exponent - 1) while it is small.
    To make that proper, log(1 + H / 3) is BetaPrime(exponent, 1/2).
    """

    kind = "height"
    nested: ClassVar = {"units": TypicalUnits, "empty_cells": TypicalUnits, "axis": HeightAxis}

    parameter: str = ""  # the family's height that it moves
    blend: float = 1.0
    exponent: float = 0.5
    given: list[str] = field(default_factory=list)  # the other variables on which H depends
    units: TypicalUnits | None = None  # a few that stand for all
    # Cells without a failure, whose lives nothing but the prior would bound from above.
    empty_cells: TypicalUnits | None = None
    axis: HeightAxis = field(default_factory=HeightAxis)

    @property
    def parents(self) -> tuple[str, ...]:
        return tuple(self.given if self.units else self.axis.steepness)

    @property
    def _link(self) -> Link:
        return LOG if self._closed[0] else IDENTITY

    def _origin(self, known: Values) -> Value:
        return (
            -self.log_expected(np.float64(0), known)
            if self.axis.lifted
            else self.axis.centre(known)
        )

    def constrain(self, u: Value, known: Values) -> tuple[Value, Value]:
        real, axis_slope = self.axis.to_link(u, self._origin(known), known)
        value, link_slope = super().constrain(real, known)
        return value, axis_slope + link_slope

    @np.errstate(all="ignore")
    def unconstrain(self, value: Value, known: Values) -> Value:
        return self.axis.from_link(super().unconstrain(value, known), self._origin(known), known)

    def _log_cumhaz(self, value: Value, known: Values, units: TypicalUnits) -> Value:
        values = {name: known[name] for name in self.given} | {self.name: value}
        return units.log_used(self._life(values, units.coded), self.parameter)

    def log_expected(self, real: Value, known: Values) -> Value:
        """The log of the units' mean H, for this variable's value on its link's scale."""
        assert self.units
        each = self._log_cumhaz(self._link.from_real(real), known, self.units)
        return per_draw(ops.logsumexp(each + np.log(self.units.weights)))

    def _log_empty_factor(self, value: Value, known: Values) -> Value:
        """At most 0: each empty cell's share failed, to the power of its weight."""
        if not self.empty_cells:
            return 0.0
        log_failed = ops.log_cdf(self._log_cumhaz(value, known, self.empty_cells))
        return per_draw(log_failed @ self.empty_cells.weights)

    def log_expected_of(self, values: Values) -> Value:
        return self.log_expected(self._link.to_real(values[self.name]), values)

    def _log_density_of_log_h(self, log_h: Value, known: Values) -> Value:
        worn = log_h - _LOG_WORN
        return (
            (self.exponent - 1) * ops.log_softplus(worn)
            - (self.exponent + _TAIL) * ops.log1p(ops.softplus(worn))
            - ops.softplus(-worn)
            - special.betaln(self.exponent, _TAIL)
        )

    def _draw_log_h(self, count: int, known: Values, rng: np.random.Generator) -> np.ndarray:
        used = np.exp(_log_beta_prime(self.exponent, _TAIL, count, rng))
        return _LOG_WORN + ops.log_expm1_exp(np.log(used))

    def _log_jeffreys(self, value: Value, known: Values) -> Value:
        """log A, by a change of variable from log H."""
        real = self._link.to_real(value)
        log_h = self.log_expected(real, known)
        step = _STEP * (self.step / 100 if self.step else 1)
        # A step wider than a very steep life would find a huge slope, and so a false peak.
        step = step / (1 + step * ops.exp(log_product(self.axis.steepness, known)) / _MOST_RISE)
        slope = (self.log_expected(real + step, known) - log_h) / step
        density = self._log_density_of_log_h(log_h, known) + ops.log(abs(slope))
        return density - real if self._link is LOG else density

    def log_prior(self, value: Value, known: Values) -> Value:
        if not self.blend:
            density = self.prior.logpdf(value)
        else:
            density = self.blend * self._log_jeffreys(value, known)
            if self.blend < 1:
                density = density + (1 - self.blend) * self.prior.logpdf(value)
        return density + self._log_empty_factor(value, known)

    def propose(self, count: int, known: Values, rng: np.random.Generator) -> tuple[Value, Value]:
        value = super().propose(count, known, rng)[0]
        if self.blend:
            chosen = rng.random((count, 1)) < self.blend
            value = np.where(chosen, self._draw_jeffreys(count, known, rng), value)
        log_chance = self._log_empty_factor(value, known) + np.zeros((count, 1))
        if 0 < self.blend < 1:
            # The proposal is the arithmetic mean of A and B, which is never below the geometric.
            jeffreys, flat = self._log_jeffreys(value, known), self.prior.logpdf(value)
            proposed = np.logaddexp(np.log(self.blend) + jeffreys, np.log1p(-self.blend) + flat)
            log_chance += self.blend * jeffreys + (1 - self.blend) * flat - proposed
        return value, np.log(rng.random(count)) < log_chance[:, 0]

    def _draw_jeffreys(self, count: int, known: Values, rng: np.random.Generator) -> np.ndarray:
        log_h = self._draw_log_h(count, known, rng)
        start = self._link.to_real(self.guess + 0 * log_h)
        unit = self.step or 1.0
        rising = self.log_expected(start + unit, known) > self.log_expected(start, known)

        def is_past(real: np.ndarray) -> np.ndarray:
            return (self.log_expected(real, known) > log_h) == rising

        far = 0 * start + _FAR * unit
        return self._link.from_real(bisect(is_past, -far, far, steps=32))

    def describe(self) -> str:
        jeffreys = "Jeffreys(failures expected)"
        if self.blend in (0, 1):
            return jeffreys if self.blend else repr(self.prior)
        return f"{jeffreys}^{self.blend:.3g} x {self.prior!r}^{1 - self.blend:.3g}"


@dataclass(eq=False)
class ShareVariable(HeightVariable):
    """The height of a later term: its H over that of the `earlier` is BetaPrime(exponent, tail).

    The terms' shares of the failures are then Dirichlet, and their sum keeps the first's prior.
    """

    kind = "share"

    earlier: list[str] = field(default_factory=list)  # the family's heights
    tail: float = 0.5

    def _log_earlier(self, known: Values) -> Value:
        assert self.units
        life = self._life({name: known[name] for name in self.given}, self.units.coded)
        terms = [self.units.log_used(life, height) for height in self.earlier]
        return per_draw(ops.logsumexp(reduce(ops.logaddexp, terms) + np.log(self.units.weights)))

    def _log_density_of_log_h(self, log_h: Value, known: Values) -> Value:
        ratio = log_h - self._log_earlier(known)
        density = self.exponent * ratio - (self.exponent + self.tail) * ops.softplus(ratio)
        return density - special.betaln(self.exponent, self.tail)

    def _draw_log_h(self, count: int, known: Values, rng: np.random.Generator) -> np.ndarray:
        return self._log_earlier(known) + _log_beta_prime(self.exponent, self.tail, count, rng)

    def describe(self) -> str:
        return f"Dirichlet({self.exponent:.2g}) on the terms' shares of the failures"


def _log_beta_prime(a: float, b: float, count: int, rng: np.random.Generator) -> np.ndarray:
    return np.log(rng.gamma(a, size=(count, 1)) / rng.gamma(b, size=(count, 1)))


def per_draw(total: Value) -> Value:
    """A sum over units, shaped like a scalar variable."""
    return total if ops.is_symbolic(total) else total[..., None]
