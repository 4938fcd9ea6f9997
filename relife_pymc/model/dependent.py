"""Variables whose default priors are scaled by others, and the list of all kinds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from .. import ops
from ..ops import Value
from .height_axis import log_product
from .heights import HeightVariable, ShareVariable, TypicalUnits, per_draw
from .variables import Values, Variable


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


@dataclass(eq=False)
class LocallyScaledVariable(ScaledVariable):
    """Scaled by a power of the steepness at the units' ages, where that changes with age."""

    kind = "locally scaled"
    nested: ClassVar = {"units": TypicalUnits}

    power: float = 1.0
    given: list[str] = field(default_factory=list)  # the baseline's variables
    units: TypicalUnits | None = None

    @property
    def parents(self) -> tuple[str, ...]:
        return tuple(self.given)

    def _log_factor(self, known: Values) -> Value:
        assert self.units
        life = self._life({name: known[name] for name in self.given}, self.units.coded)
        x = self.units.log_ages
        log_steepness = ops.clip(x + life.log_hazard_at(x) - life.log_cumhaz_at(x), -10.0, 10.0)
        return self.power * per_draw(log_steepness @ self.units.weights)

    def describe(self) -> str:
        return f"{self.prior!r} x steepness^{self.power:.2g}".removesuffix("^1")


@dataclass(eq=False)
class WeightVariable(ScaledVariable):
    """A share, drawn from `prior`, of what the `earlier` weights leave."""

    kind = "weight"

    earlier: list[str] = field(default_factory=list)

    @property
    def parents(self) -> tuple[str, ...]:
        return tuple(self.earlier)

    def _log_factor(self, known: Values) -> Value:
        return ops.log(self.limits(known)[1])

    def limits(self, known: Values) -> tuple[Value, Value]:
        return 0.0, 1.0 - sum(known[name] for name in self.earlier)

    constrain, unconstrain = Variable.constrain, Variable.unconstrain

    def describe(self) -> str:
        return "Dirichlet(1) on the weights"


_KINDS = {
    kind.kind: kind
    for kind in (
        *(Variable, ScaledVariable, LocallyScaledVariable, WeightVariable),
        *(HeightVariable, ShareVariable),
    )
}


def restore_variable(record: dict[str, Any]) -> Variable:
    return _KINDS[record.get("kind", Variable.kind)].from_record(record)
