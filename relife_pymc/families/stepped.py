"""A life under a stress that changes in steps.

`base` is the life under the first step. At the age `start_k` the stress changes, and `shift_k` is
then its effect beside the first step's. A failure at that very age belongs to the step before.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .. import ops
from ..ops import Value
from .base import Family
from .derived import Accelerated, Derived
from .numerics import log_time
from .picked import Picked

NEVER = 1e130  # the start of a step that only pads a short profile


class _Stepped(Derived):
    def _changes(self) -> list[tuple[Value, Value]]:
        count = (len(self.params) - 1) // 2
        # Every formula must see one clipped shift, or the density would no longer integrate to 1.
        shifts = [ops.clip(self.params[f"shift_{k}"], -300.0, 300.0) for k in range(count)]
        return [(self.params[f"start_{k}"], shift) for k, shift in enumerate(shifts)]

    def _steps(self) -> list[tuple[Value, Value, Value]]:
        """The start, end and shift of every step."""
        starts, shifts = zip(*self._changes(), strict=True)
        return list(zip((0.0, *starts), (*starts, NEVER), (0.0, *shifts), strict=True))

    def _shift_at(self, x: Value) -> Value:
        now = 0.0
        for start, shift in self._changes():
            now = ops.where(_is_after(x, start), shift, now)
        return now


def _is_after(x: Value, start: Value) -> Value:
    return (x > ops.log(start) + 1e-12) & (start < NEVER)


class CumulativeExposure(_Stepped):
    """Each step uses life up at its own pace, and what is used stays used (Nelson, 1980)."""

    def _exposure(self, x: Value) -> Value:
        """The log of the age at which the first step alone would have given a unit the same H."""
        within = ops.clip(x, -300.0, 290.0)
        t = ops.exp(within)
        used = (ops.clip(t - a, 0.0, b - a) * ops.exp(-shift) for a, b, shift in self._steps())
        return ops.log(sum(used)) + (x - within)

    def log_hazard_at(self, x: Value) -> Value:
        return self.base.log_hazard_at(self._exposure(x)) - self._shift_at(x)

    def log_pdf_at(self, x: Value) -> Value:
        return self.base.log_pdf_at(self._exposure(x)) - self._shift_at(x)

    def cumhaz_at(self, x: Value) -> Value:
        return self.base.cumhaz_at(self._exposure(x))

    def log_cumhaz_at(self, x: Value) -> Value:
        return self.base.log_cumhaz_at(self._exposure(x))

    def log_cumhaz_between(self, start: Value, end: Value) -> Value:
        return self.base.log_cumhaz_between(self._exposure(start), self._exposure(end))

    def log_term_at(self, height: str, x: Value) -> Value:
        return self.base.log_term_at(height, self._exposure(x))

    def log_share_at(self, mode: str, x: Value) -> Value:
        return self.base.log_share_at(mode, self._exposure(x))

    def _age_for(self, log_exposure: Value) -> Value:
        left, age = ops.exp(log_exposure), 0.0
        for start, end, shift in self._steps():
            whole = (end - start) * ops.exp(-shift)
            age, left = age + ops.clip(left, 0.0, whole) * ops.exp(shift), left - whole
        return ops.where(log_exposure == np.inf, np.inf, ops.log(age))

    def log_time_for(self, log_cumhaz: Value) -> Value:
        return self._age_for(self.base.log_time_for(log_cumhaz))

    def breaks(self) -> list[Value]:
        own = [np.log(start) for start, _ in self._changes()]
        return [*own, *map(self._age_for, self.base.breaks())]


class ProportionalSteps(_Stepped):
    """The hazard at each age is multiplied by the effect of the stress at that age."""

    def _summed(self, log_cumhaz_at: Callable[[Value], Value], x: Value) -> Value:
        first, now = log_cumhaz_at(x), ops.exp(log_cumhaz_at(x))
        total, used, factor = 0.0, 0.0, 1.0
        for start, _, shift in self._steps()[1:]:
            has_come = _is_after(x, start)
            then = ops.exp(log_cumhaz_at(ops.where(has_come, ops.log(start), x)))
            total = ops.where(has_come, total + factor * (then - used), total)
            used = ops.where(has_come, then, used)
            factor = ops.where(has_come, ops.exp(shift), factor)
        later = ops.log(total + factor * (now - used) + 1e-300)
        return ops.where(_is_after(x, self.params["start_0"]) & (first < 700), later, first)

    def log_hazard_at(self, x: Value) -> Value:
        return self.base.log_hazard_at(x) + self._shift_at(x)

    def log_cumhaz_at(self, x: Value) -> Value:
        return self._summed(self.base.log_cumhaz_at, x)

    def log_term_at(self, height: str, x: Value) -> Value:
        return self._summed(lambda y: self.base.log_term_at(height, y), x)

    def log_share_at(self, mode: str, x: Value) -> Value:
        return self.base.log_share_at(mode, x)

    def log_time_for(self, log_cumhaz: Value) -> Value:
        left, used = ops.exp(log_cumhaz), 0.0  # of H, and of the base's
        for start, end, shift in self._steps():
            whole = self.base.cumhaz_at(np.log(end)) - self.base.cumhaz_at(np.log(start + 1e-300))
            whole = np.where(end < NEVER, np.fmin(whole, np.inf), np.inf)
            used = used + np.fmin(np.fmax(left, 0) * ops.exp(-shift), whole)
            left = left - whole * ops.exp(shift)
        return self.base.log_time_for(np.log(used))

    def breaks(self) -> list[Value]:
        return [*(np.log(start) for start, _ in self._changes()), *self.base.breaks()]


def equivalent_age(before: Family, after: Family, age: Value) -> Value:
    """The age that a unit of `before` has under `after`, once it is moved to those conditions.

    It keeps the life that it has used. An effect on the hazard uses none, and so leaves its age.
    """
    if isinstance(before, Picked):
        pairs = zip(before.inner_lives(), after.inner_lives(), strict=True)
        return before.picking([equivalent_age(old, new, age) for old, new in pairs])
    leaves = zip(before.innermost().leaves(), after.innermost().leaves(), strict=True)
    if not all(np.allclose(old, new, rtol=1e-9, atol=0) for old, new in leaves):
        raise ValueError(
            "at= would change a parameter of units that are in service, but a covariate that "
            "changes during a life can act on time or on the hazard only. Leave at= out, or give "
            "ages= for units that have always had those covariates"
        )
    return np.exp(_baseline_age(before, log_time(age)) - _baseline_age(after, 0.0))


def faster(life: Family, factor: float) -> Family:
    """Every life divided by `factor`, under a stress that still changes at the same ages."""
    if not _has_steps(life):
        return Accelerated.unchecked(base=life, shift=-np.log(factor))
    inner = {name: faster(x, factor) for name, x in life.params.items() if isinstance(x, Family)}
    return life.unchecked(**life.params | inner)


def _has_steps(life: Family) -> bool:
    return isinstance(life, _Stepped) or any(map(_has_steps, life.inner_lives()))


def _baseline_age(life: Family, x: Value) -> Value:
    """The log age that the innermost life has reached."""
    if isinstance(life, Accelerated):
        x = x - life.shift
    elif isinstance(life, CumulativeExposure):
        x = life._exposure(x)
    return _baseline_age(life.base, x) if isinstance(life, Derived) else x
