"""Default priors that depend on other variables. `matching` says which variable gets which.

Each class is one factor of the joint prior, and its docstring has the formula. Throughout, H is the
units' mean cumulative hazard while they were observed. With few failures it is the expected share
that fail.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial, reduce
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ... import ops
from ...core.rows import DesignMatrices
from ...families import Family
from ...families.link import LOG
from ...families.numerics import bisect
from ...ops import Value
from ..variables import Values, Variable, log_product

LifeOf = Callable[[Values, DesignMatrices], Family]  # variables left out are at their guesses

_STEP = 1e-3  # of the finite difference that gives a Jacobian
_MOST_RISE = 0.05  # of log H over that step, roughly
_LOG_3 = np.log(3.0)  # beyond an H of 3 nearly all have failed, and H says little
_TAIL = 0.5
_FAR = 700.0  # on the link's scale; floats end a little further out


@dataclass(frozen=True)
class TypicalUnits:
    """A few weighted units that stand for all, so that a prior costs little to evaluate."""

    log_ages: np.ndarray
    weights: np.ndarray
    matrices: dict[str, np.ndarray]
    log_entries: np.ndarray | None = None

    def log_cumhaz(self, life: Family, term: str) -> Value:
        """The log of each one's cumulative hazard while it was observed, from one term."""
        top = life.log_term_at(term, self.log_ages)
        if self.log_entries is None:
            return top
        return top + ops.log1mexp(life.log_term_at(term, self.log_entries) - top)

    def log_mean_cumhaz(self, life: Family, *terms: str) -> Value:
        """log H, from these terms of the hazard."""
        each = reduce(ops.logaddexp, [self.log_cumhaz(life, term) for term in terms])
        return _as_scalar(ops.logsumexp(each + np.log(self.weights)))


@dataclass(frozen=True, kw_only=True)
class ConditionalPrior:
    """The density of a variable `v`, given the `known` ones. This base is just `v.prior`."""

    kind: ClassVar[str] = "plain"  # its name in a saved fit

    given: Sequence[str] = ()  # the variables on which it depends

    def log_density(self, v: Variable, value: Value, known: Values, life_of: LifeOf) -> Value:
        return v.prior.logpdf(value)

    def propose(
        self, v: Variable, count: int, known: Values, life_of: LifeOf, rng: np.random.Generator
    ) -> tuple[Value, Value]:
        """Candidate draws, and which of them to keep so that they have this density."""
        value = v.prior.ppf(rng.random((count, v.size or 1)))
        return value, (value > known[v.above])[:, 0] if v.above else True

    @property
    def failures_added(self) -> float:
        """What it adds to the count of failures in the data."""
        return 0.0

    def describe(self, v: Variable) -> str:
        return repr(v.prior)

    def record(self) -> dict[str, Any]:
        return asdict(self) | {"kind": self.kind}

    def _given(self, known: Values) -> dict[str, Value]:
        return {name: known[name] for name in self.given}


@dataclass(frozen=True, kw_only=True)
class Scaled(ConditionalPrior):
    """value = s z, where z has `v.prior`, and s = constant x the product of variable^power."""

    kind = "scaled"

    powers: dict[str, float] = field(default_factory=dict)
    constant: float = 1.0

    def log_scale(self, v: Variable, known: Values, life_of: LifeOf) -> Value:
        return np.log(self.constant) + log_product(self.powers, known)

    def log_density(self, v: Variable, value: Value, known: Values, life_of: LifeOf) -> Value:
        log_scale = self.log_scale(v, known, life_of)
        return v.prior.logpdf(value * ops.exp(-log_scale)) - log_scale

    def propose(
        self, v: Variable, count: int, known: Values, life_of: LifeOf, rng: np.random.Generator
    ) -> tuple[Value, Value]:
        z = super().propose(v, count, known, life_of, rng)[0]
        return z * np.exp(self.log_scale(v, known, life_of)), True

    def describe(self, v: Variable) -> str:
        factors = [f"{name}^{power:.2g}" for name, power in self.powers.items()]
        if self.constant != 1:
            factors.append(f"{self.constant:.4g}")
        return " x ".join([repr(v.prior), *factors]).replace("^1 ", " ").removesuffix("^1")


@dataclass(frozen=True, kw_only=True)
class ScaledByLocalSlope(Scaled):
    """s = b^power, where b is the geometric mean over the units of d log H / d log t."""

    kind = "scaled by local slope"

    power: float
    units: TypicalUnits

    def log_scale(self, v: Variable, known: Values, life_of: LifeOf) -> Value:
        life, x = life_of(self._given(known), self.units.matrices), self.units.log_ages
        log_slope = ops.clip(x + life.log_hazard_at(x) - life.log_cumhaz_at(x), -10.0, 10.0)
        return self.power * _as_scalar(log_slope @ self.units.weights)

    def describe(self, v: Variable) -> str:
        return f"{v.prior!r} x steepness^{self.power:.2g}".removesuffix("^1")


@dataclass(frozen=True, kw_only=True)
class StickBreaking(Scaled):
    """s = 1 - the earlier weights. With z ~ Beta(1, weights to come), they are Dirichlet(1)."""

    kind = "stick breaking"

    def log_scale(self, v: Variable, known: Values, life_of: LifeOf) -> Value:
        return ops.log(v.limits(known)[1])

    def describe(self, v: Variable) -> str:
        return "Dirichlet(1) on the weights"


@dataclass(frozen=True, kw_only=True)
class LateEntrySlope(ConditionalPrior):
    """`v.prior` times b / sqrt(b^2 + `knee`^2), for the Weibull slope b = (value / unit)^power.

    Jeffreys' prior for b is the sd of the failures' log ages. From new that is 1 / b, but within a
    window of ages it levels off as b falls. So the prior is flat in log b above the knee, and flat
    in b below it.
    """

    kind = "late entry slope"

    power: float
    log_unit: float
    knee: float

    def _log_factor(self, value: Value) -> Value:
        log_slope = self.power * (ops.log(value) - self.log_unit)
        return -ops.softplus(2 * (np.log(self.knee) - log_slope)) / 2

    def log_density(self, v: Variable, value: Value, known: Values, life_of: LifeOf) -> Value:
        return v.prior.logpdf(value) + self._log_factor(value)

    def propose(
        self, v: Variable, count: int, known: Values, life_of: LifeOf, rng: np.random.Generator
    ) -> tuple[Value, Value]:
        value, keep = super().propose(v, count, known, life_of, rng)
        return value, keep & (np.log(rng.random(count)) < self._log_factor(value)[:, 0])

    def describe(self, v: Variable) -> str:
        return f"{v.prior!r}, but flat in the Weibull slope below {self.knee:.3g}"


@dataclass(frozen=True, kw_only=True)
class LevelPrior(ConditionalPrior):
    """The prior of a hazard's level, such as the Weibull's scale:

        p(level | the other variables) = A^c B^(1 - c) E,  with c = `jeffreys_weight`.

    B is `v.prior`, which is nearly flat in log life.

    A is Jeffreys' prior for a count of failures, p(H) ~ H^(a - 1) with a = `added_failures`, made
    proper by taking log(1 + H / 3) ~ BetaPrime(a, 1/2). It is a density of the level by the change
    of variable from log H.

    E is the product of F^w over the cells without a failure, where F is a cell's share failed and
    w its weight. Nothing else would bound their lives from above.
    """

    kind = "level"

    term: str  # the one of the family's `heights` that this level is
    jeffreys_weight: float = 1.0
    added_failures: float = 0.5
    units: TypicalUnits | None = None  # needed only for A
    empty_cells: TypicalUnits | None = None
    slopes: dict[str, float] = field(default_factory=dict)  # their powers in the Weibull slope

    def log_density(self, v: Variable, value: Value, known: Values, life_of: LifeOf) -> Value:
        c, density = self.jeffreys_weight, self._log_e(v, value, known, life_of)
        if c > 0:
            density = density + c * self._log_a(v, value, known, life_of)
        if c < 1:
            density = density + (1 - c) * v.prior.logpdf(value)
        return density

    @property
    def failures_added(self) -> float:
        return self.jeffreys_weight * self.added_failures

    def log_h(self, v: Variable, real: Value, known: Values, life_of: LifeOf) -> Value:
        """log H, where the level is `real` on its link's scale."""
        assert self.units
        values = self._given(known) | {v.name: v.link.from_real(real)}
        return self.units.log_mean_cumhaz(life_of(values, self.units.matrices), self.term)

    def _log_a(self, v: Variable, value: Value, known: Values, life_of: LifeOf) -> Value:
        real = v.link.to_real(value)
        log_h = self.log_h(v, real, known, life_of)
        step = _STEP * (v.step / 100 if v.step else 1)
        # A step wider than a very steep life would find a huge derivative, and so a false mode.
        step = step / (1 + step * ops.exp(log_product(self.slopes, known)) / _MOST_RISE)
        derivative = (self.log_h(v, real + step, known, life_of) - log_h) / step
        density = self._log_density_of_log_h(log_h, known, life_of) + ops.log(abs(derivative))
        return density - real if v.link is LOG else density

    def _log_density_of_log_h(self, log_h: Value, known: Values, life_of: LifeOf) -> Value:
        """With y = log(1 + H / 3): y^(a - 1) (1 + y)^-(a + 1/2) / B(a, 1/2), times dy / d log H."""
        a, x = self.added_failures, log_h - _LOG_3
        log_y, y, log_derivative = ops.log_softplus(x), ops.softplus(x), -ops.softplus(-x)
        beta_prime = (a - 1) * log_y - (a + _TAIL) * ops.log1p(y) - special.betaln(a, _TAIL)
        return beta_prime + log_derivative

    def _log_e(self, v: Variable, value: Value, known: Values, life_of: LifeOf) -> Value:
        if not (cells := self.empty_cells):
            return 0.0
        life = life_of(self._given(known) | {v.name: value}, cells.matrices)
        return _as_scalar(ops.log_cdf(cells.log_cumhaz(life, self.term)) @ cells.weights)

    def propose(
        self, v: Variable, count: int, known: Values, life_of: LifeOf, rng: np.random.Generator
    ) -> tuple[Value, Value]:
        """From c A + (1 - c) B, which is never below the density, since E is at most 1."""
        c, value = self.jeffreys_weight, super().propose(v, count, known, life_of, rng)[0]
        if c > 0:
            from_a = rng.random((count, 1)) < c
            log_h = self._draw_log_h(count, known, life_of, rng)
            value = np.where(from_a, self._level_for(v, log_h, known, life_of), value)
        log_chance = self._log_e(v, value, known, life_of) + np.zeros((count, 1))
        if 0 < c < 1:
            log_a, log_b = self._log_a(v, value, known, life_of), v.prior.logpdf(value)
            proposed = np.logaddexp(np.log(c) + log_a, np.log1p(-c) + log_b)
            log_chance += c * log_a + (1 - c) * log_b - proposed
        return value, np.log(rng.random(count)) < log_chance[:, 0]

    def _draw_log_h(
        self, count: int, known: Values, life_of: LifeOf, rng: np.random.Generator
    ) -> np.ndarray:
        return _LOG_3 + ops.log_expm1_exp(_log_beta_prime(self.added_failures, _TAIL, count, rng))

    def _level_for(
        self, v: Variable, log_h: np.ndarray, known: Values, life_of: LifeOf
    ) -> np.ndarray:
        log_h_at = partial(self.log_h, v, known=known, life_of=life_of)
        start, unit = v.link.to_real(v.guess + 0 * log_h), v.step or 1.0
        rising, far = log_h_at(start + unit) > log_h_at(start), 0 * start + _FAR * unit
        real = bisect(lambda real: (log_h_at(real) > log_h) == rising, -far, far, steps=32)
        return v.link.from_real(real)

    def describe(self, v: Variable) -> str:
        c, jeffreys = self.jeffreys_weight, "Jeffreys(failures expected)"
        if c in (0, 1):
            return jeffreys if c else repr(v.prior)
        return f"{jeffreys}^{c:.3g} x {v.prior!r}^{1 - c:.3g}"


@dataclass(frozen=True, kw_only=True)
class LaterTermPrior(LevelPrior):
    """The level of a later term in a sum of hazards: H / H_earlier ~ BetaPrime(a, `tail`).

    The terms' shares of the failures are then Dirichlet(a), and their sum keeps the first's prior.
    """

    kind = "later term"

    earlier: Sequence[str]  # the terms before it
    tail: float

    @property
    def failures_added(self) -> float:
        return 0.0  # the first term's prior is that of the sum

    def _log_h_earlier(self, known: Values, life_of: LifeOf) -> Value:
        assert self.units
        life = life_of(self._given(known), self.units.matrices)
        return self.units.log_mean_cumhaz(life, *self.earlier)

    def _log_density_of_log_h(self, log_h: Value, known: Values, life_of: LifeOf) -> Value:
        """With r the ratio: r^a (1 + r)^-(a + tail) / B(a, tail)."""
        a, log_r = self.added_failures, log_h - self._log_h_earlier(known, life_of)
        return a * log_r - (a + self.tail) * ops.softplus(log_r) - special.betaln(a, self.tail)

    def _draw_log_h(
        self, count: int, known: Values, life_of: LifeOf, rng: np.random.Generator
    ) -> np.ndarray:
        log_r = _log_beta_prime(self.added_failures, self.tail, count, rng)
        return self._log_h_earlier(known, life_of) + log_r

    def describe(self, v: Variable) -> str:
        return f"Dirichlet({self.added_failures:.2g}) on the terms' shares of the failures"


def restore_conditional(record: dict[str, Any]) -> ConditionalPrior:
    kinds = (Scaled, ScaledByLocalSlope, StickBreaking, LateEntrySlope, LevelPrior, LaterTermPrior)
    own = {name: value for name, value in record.items() if name != "kind"}
    own |= {name: TypicalUnits(**own[name]) for name in ("units", "empty_cells") if own.get(name)}
    return {kind.kind: kind for kind in kinds}[record["kind"]](**own)


def _log_beta_prime(a: float, b: float, count: int, rng: np.random.Generator) -> np.ndarray:
    return np.log(rng.gamma(a, size=(count, 1)) / rng.gamma(b, size=(count, 1)))


def _as_scalar(total: Value) -> Value:
    """A sum over units, shaped like a scalar variable."""
    return total if ops.is_symbolic(total) else total[..., None]
