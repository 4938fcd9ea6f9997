"""Variables whose default priors depend on other variables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from scipy import special

from .. import ops
from ..families import Family
from ..families.link import IDENTITY, LOG, Link
from ..families.numerics import bisect
from ..ops import Value
from .height_axis import HeightAxis, log_product
from .likelihood import Coded
from .variables import Values, Variable

_STEP = 1e-3  # of the finite difference that gives a height's Jacobian
_LOG_WORN = np.log(3.0)  # of the mean H beyond which nearly all have failed, and H says little
_TAIL = 0.5
_FAR = 700.0  # on the link's scale; floats end a little further out


@dataclass(eq=False)
class ScaledVariable(Variable):
    """A draw from `prior`, times `constant` and a product of powers of other variables."""

    kind = "scaled"

    powers: dict[str, float] = field(default_factory=dict)
    constant: float = 1.0

    @property
    def parents(self) -> tuple[str, ...]:
        return tuple(self.powers)

    def _log_factor(self, known: Values) -> Value:
        return np.log(self.constant) + log_product(self.powers, known)

    def constrain(self, u: Value, known: Values) -> tuple[Value, Value]:
        (value, log_slope), log_factor = super().constrain(u, known), self._log_factor(known)
        return value * ops.exp(log_factor), log_slope + log_factor

    def standard(self, value: Value, known: Values) -> Value:
        return value * ops.exp(-self._log_factor(known))

    def unconstrain(self, value: Value, known: Values) -> Value:
        return super().unconstrain(self.standard(value, known), known)

    def log_prior(self, value: Value, known: Values) -> Value:
        return self.prior.logpdf(self.standard(value, known)) - self._log_factor(known)

    def propose(self, count: int, known: Values, rng: np.random.Generator) -> tuple[Value, Value]:
        return super().propose(count, known, rng)[0] * np.exp(self._log_factor(known)), True

    def describe(self) -> str:
        factors = [f"{name}^{power:.2g}" for name, power in self.powers.items()]
        if self.constant != 1:
            factors.append(f"{self.constant:.4g}")
        return " x ".join([repr(self.prior), *factors]).replace("^1 ", " ").removesuffix("^1")


@dataclass(frozen=True)
class Units:
    log_ages: np.ndarray
    weights: np.ndarray
    coded: dict[str, np.ndarray]


@dataclass(eq=False)
class HeightVariable(Variable):
    """It sets how many failures to expect, from a family or from one term of its hazard.

    Its prior is A^blend B^(1 - blend), where B is `prior`, which is nearly flat in log life. A is
    Jeffreys' prior for a count: given the other variables, the units' mean cumulative hazard H has
    a density proportional to H^(exponent - 1) while it is small. To make that proper,
    log(1 + H / 3) is BetaPrime(exponent, 1/2).
    """

    kind = "height"

    parameter: str = ""  # the family's height that it moves
    blend: float = 1.0
    exponent: float = 0.5
    given: list[str] = field(default_factory=list)  # the other variables on which H depends
    units: Units | None = None  # a few that stand for all
    # Cells without a failure, whose lives nothing but the prior would bound from above.
    empty_cells: Units | None = None
    axis: HeightAxis = field(default_factory=HeightAxis)

    @property
    def parents(self) -> tuple[str, ...]:
        return tuple(self.given if self.units else self.axis.steepness)

    def record(self) -> dict[str, Any]:
        own = {"units": self.units, "empty_cells": self.empty_cells, "axis": self.axis}
        return super().record() | {name: part and asdict(part) for name, part in own.items()}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Variable:
        kinds = {"units": Units, "empty_cells": Units, "axis": HeightAxis}
        own = {name: record[name] and kind(**record[name]) for name, kind in kinds.items()}
        return super().from_record(record | own)

    @property
    def _link(self) -> Link:
        return LOG if self._closed[0] else IDENTITY

    def attach(self, life: Callable[[Values, Coded], Family]) -> None:
        self._life = life

    def _origin(self, known: Values) -> Value:
        return -self.log_expected(np.float64(0), known) if self.axis.lifted else self.axis.origin

    def constrain(self, u: Value, known: Values) -> tuple[Value, Value]:
        real, axis_slope = self.axis.to_link(u, self._origin(known), known)
        value, link_slope = super().constrain(real, known)
        return value, axis_slope + link_slope

    @np.errstate(all="ignore")
    def unconstrain(self, value: Value, known: Values) -> Value:
        return self.axis.from_link(super().unconstrain(value, known), self._origin(known), known)

    def _log_cumhaz(self, value: Value, known: Values, units: Units) -> Value:
        values = {name: known[name] for name in self.given} | {self.name: value}
        return self._life(values, units.coded).log_term_at(self.parameter, units.log_ages)

    def log_expected(self, real: Value, known: Values) -> Value:
        """The log of the units' mean H, for this variable's value on its link's scale."""
        assert self.units
        each = self._log_cumhaz(self._link.from_real(real), known, self.units)
        return _per_draw(ops.logsumexp(each + np.log(self.units.weights)))

    def _log_empty_factor(self, value: Value, known: Values) -> Value:
        """At most 0: each empty cell's share failed, to the power of its weight."""
        if not self.empty_cells:
            return 0.0
        log_failed = ops.log_cdf(self._log_cumhaz(value, known, self.empty_cells))
        return _per_draw(log_failed @ self.empty_cells.weights)

    def log_expected_of(self, values: Values) -> Value:
        return self.log_expected(self._link.to_real(values[self.name]), values)

    def _log_jeffreys(self, value: Value, known: Values) -> Value:
        real = self._link.to_real(value)
        log_cumhaz = self.log_expected(real, known)
        slope = (self.log_expected(real + _STEP, known) - log_cumhaz) / _STEP
        worn = log_cumhaz - _LOG_WORN
        jeffreys = (
            (self.exponent - 1) * ops.log_softplus(worn)
            - (self.exponent + _TAIL) * ops.log1p(ops.softplus(worn))
            - ops.softplus(-worn)
            - special.betaln(self.exponent, _TAIL)
            + ops.log(abs(slope))
        )
        return jeffreys - real if self._link is LOG else jeffreys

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
        used = rng.gamma(self.exponent, size=(count, 1)) / rng.gamma(_TAIL, size=(count, 1))
        log_cumhaz = _LOG_WORN + ops.log_expm1_exp(np.log(used))
        start = self._link.to_real(self.guess + 0 * log_cumhaz)
        rising = self.log_expected(start + 1, known) > self.log_expected(start, known)

        def is_past(real: np.ndarray) -> np.ndarray:
            return (self.log_expected(real, known) > log_cumhaz) == rising

        return self._link.from_real(bisect(is_past, 0 * start - _FAR, 0 * start + _FAR, steps=32))

    def describe(self) -> str:
        jeffreys = "Jeffreys(failures expected)"
        if self.blend in (0, 1):
            return jeffreys if self.blend else repr(self.prior)
        return f"{jeffreys}^{self.blend:.3g} x {self.prior!r}^{1 - self.blend:.3g}"


def _per_draw(total: Value) -> Value:
    """A sum over units, shaped like a scalar variable."""
    return total if ops.is_symbolic(total) else total[..., None]


_KINDS = {kind.kind: kind for kind in (Variable, ScaledVariable, HeightVariable)}


def restore_variable(record: dict[str, Any]) -> Variable:
    return _KINDS[record.get("kind", Variable.kind)].from_record(record)
