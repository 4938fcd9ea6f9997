"""The sampler's coordinates: a map from the real line to each variable.

They change no answer, only the speed of finding it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .. import ops
from ..families.slope import drifts, is_power_law, slope_raises_level
from ..ops import Value
from .priors.conditional import LevelPrior, LifeOf, Scaled
from .priors.matching import typical_units
from .structure import Structure
from .terms import main_term
from .variables import Values, Variable, log_product, parents_first, sum_by_draw


@dataclass
class Axis:
    """The usual map to a variable's support: a logit between two limits, and a log beyond one."""

    v: Variable

    @property
    def parents(self) -> Sequence[str]:
        return self.v.limited_by

    def constrain(self, u: Value, known: Values) -> tuple[Value, Value]:
        """The value for a coordinate, and the log of its derivative."""
        low, high = self.v.limits(known)
        if low is not None and high is not None:
            log_derivative = ops.log(high - low) - ops.softplus(u) - ops.softplus(-u)
            return low + (high - low) * ops.sigmoid(u), log_derivative
        if low is not None:
            return low + ops.exp(u), u
        if high is not None:
            return high - ops.exp(u), u
        return u, 0 * u

    @np.errstate(all="ignore")
    def unconstrain(self, value: Value, known: Values) -> Value:
        """The inverse of `constrain`; not finite outside the support."""
        low, high = self.v.limits(known)
        if low is None and high is None:
            return np.asarray(value, float)
        from_low = 0 if low is None else np.log(value - low)
        from_high = 0 if high is None else np.log(high - value)
        return from_low - from_high


@dataclass
class NonCentredAxis(Axis):
    """The variable over the scale of its prior, where other variables set that."""

    prior: Scaled
    life_of: LifeOf

    @property
    def parents(self) -> Sequence[str]:
        return self.prior.given

    def constrain(self, u: Value, known: Values) -> tuple[Value, Value]:
        z, log_derivative = super().constrain(u, known)
        log_scale = self.prior.log_scale(self.v, known, self.life_of)
        return z * ops.exp(log_scale), log_derivative + log_scale

    def unconstrain(self, value: Value, known: Values) -> Value:
        log_scale = self.prior.log_scale(self.v, known, self.life_of)
        return super().unconstrain(value * ops.exp(-log_scale), known)


@dataclass
class PowerAxis(Axis):
    """The logit of (value / its upper limit)^power, for a prior with most of its mass near 0."""

    power: float

    def constrain(self, u: Value, known: Values) -> tuple[Value, Value]:
        log_value = np.log(self.v.limits(known)[1]) - ops.softplus(-u) / self.power
        return ops.exp(log_value), log_value - ops.softplus(u) - np.log(self.power)

    @np.errstate(all="ignore")
    def unconstrain(self, value: Value, known: Values) -> Value:
        log_share = self.power * np.log(value / self.v.limits(known)[1])
        return log_share - np.log(-np.expm1(log_share))


@dataclass
class LevelAxis(Axis):
    """A hazard's level moves along w, which is nearly log H at the last failure.

    The level's link is origin + sign w / slope. With few failures, log scale and log shape form a
    funnel, and two terms of a hazard form an L. This straightens both.
    """

    given: Sequence[str]
    origin: Callable[[Values], Value]
    sign: float = 1.0  # -1 where a larger value lowers the hazard
    slopes: dict[str, float] = field(default_factory=dict)  # their powers in the Weibull slope
    knee: float | None = None  # of w: above it the coordinate is H, in which terms add, not log H
    log_beyond: float | None = None  # of w: beyond it the coordinate is log w, for an endless ridge

    @property
    def parents(self) -> Sequence[str]:
        return self.given

    def constrain(self, u: Value, known: Values) -> tuple[Value, Value]:
        w, log_derivative = u, 0.0
        if self.log_beyond:
            far = u / self.log_beyond
            w = self.log_beyond * (ops.exp(far) - ops.exp(-far)) / 2
            log_derivative = ops.logaddexp(far, -far) - ops.LOG_2
        elif self.knee is not None:
            log_softplus = ops.log_softplus(u)
            w, log_derivative = self.knee + log_softplus, -ops.softplus(-u) - log_softplus
        log_slope = log_product(self.slopes, known)
        real = self.origin(known) + w * (self.sign * ops.exp(-log_slope))
        value, of_link = super().constrain(real, known)
        return value, log_derivative - log_slope + of_link

    @np.errstate(all="ignore")
    def unconstrain(self, value: Value, known: Values) -> Value:
        from_origin = super().unconstrain(value, known) - self.origin(known)
        w = self.sign * from_origin * np.exp(log_product(self.slopes, known))
        if self.log_beyond:
            return self.log_beyond * np.arcsinh(w / self.log_beyond)
        return w if self.knee is None else ops.log_expm1_exp(np.asarray(w - self.knee))


def level_axis(model: Structure, v: Variable, term: str) -> Axis:
    """The axis for the variable that sets the level of this term of the hazard."""
    family, time_scale = model.family, model.observations.time_scale
    if slope_raises_level(family, term):  # so the origin is wherever H is 1
        given = model.variables_but(list(model.default_levels))
        h = LevelPrior(term=term, given=given, units=typical_units(model))
        return LevelAxis(
            v, given, lambda known: -h.log_h(v, np.float64(0), known, model.life_given)
        )
    log_age, main, is_sum = time_scale.log_last, main_term(model.terms), len(family.heights()) > 1
    if model.needs:
        # The age about which log H turns depends on the covariates, and is only roughly known.
        # That still helps a term that may vanish, if the baseline lies at their means.
        if not is_sum or main is None or not np.allclose(main.reference, main.mean):
            return Axis(v)
        log_age = time_scale.mean_log_age + 0.5
    p = next(p for p in family.parameters if p.name == term)
    if not p.time_power or (p.is_signed and is_sum):
        return Axis(v)  # a count's log is log H already
    slopes = model.slopes_of(term)
    if p.is_signed:  # a location, which moves in steps of the spread
        return LevelAxis(v, list(slopes), lambda _: np.exp(log_age), -1.0, slopes, log_beyond=4.0)
    knee = None
    # At an age that no unit is known to have reached, H may have any order of magnitude.
    if is_sum and is_power_law(family, term) and (model.needs or time_scale.last_was_reached):
        # About the H that the data can just tell from none.
        log_h = time_scale.log_cumhaz if model.needs else log_age - np.log(time_scale.life)
        knee = log_h - np.log(3 * max(model.observations.n_failures, 1)) / 2
    sign, drift = -float(np.sign(p.time_power)), model.variables_of(drifts(family))

    def origin(known: Values) -> Value:
        moved = sum(power * ops.log1p(known[name]) for name, power in drift.items())
        return p.time_power * log_age + sign * moved

    return LevelAxis(v, list(slopes), origin, sign, slopes, knee)


class Coordinates:
    """All the variables as one vector, in which each comes after those that its axis needs."""

    def __init__(self, axes: Mapping[str, Axis]) -> None:
        order = parents_first({name: axis.parents for name, axis in axes.items()})
        self.axes = {name: axes[name] for name in order}
        self.slices: dict[str, slice] = {}
        self.size = 0
        for name, axis in self.axes.items():
            self.slices[name] = slice(self.size, self.size + (axis.v.size or 1))
            self.size = self.slices[name].stop

    def constrain(self, u: Value) -> tuple[dict[str, Value], Value]:
        """The values at the coordinates `u`, and the log Jacobian."""
        values: dict[str, Value] = {}
        jacobian, is_symbolic = 0.0, ops.is_symbolic(u)
        for name, axis in self.axes.items():
            part = self.slices[name]
            own = u[part.start] if is_symbolic and axis.v.size is None else u[..., part]
            values[name], log_derivative = axis.constrain(own, values)
            jacobian = jacobian + sum_by_draw(log_derivative)
        return values, jacobian

    def unconstrain(self, values: Values) -> np.ndarray:
        parts = [axis.unconstrain(values[name], values) for name, axis in self.axes.items()]
        return np.concatenate([np.atleast_1d(part) for part in parts], axis=-1)

    @np.errstate(all="ignore")
    def guess(self) -> dict[str, np.ndarray]:
        """Each variable's guess; where its prior rules that out, a point that it allows."""
        values: dict[str, np.ndarray] = {}
        for name, axis in self.axes.items():
            prior, value = axis.v.prior, axis.v.guess + np.zeros(axis.v.size or 1)
            for share in (0.45, 0.9, None):
                is_allowed = np.isfinite(axis.unconstrain(value, values) + prior.logpdf(value))
                if is_allowed.all():
                    break
                other = (
                    prior.ppf(share) if share else axis.constrain(np.zeros(len(value)), values)[0]
                )
                value = np.where(is_allowed, value, other)
            values[name] = value
        return values
