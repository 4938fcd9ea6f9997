"""Distributions made from another: by covariates, or as an order statistic."""

from __future__ import annotations

import numpy as np
from scipy import special

from .. import ops
from ..ops import Value
from .base import Family


class _Derived(Family):
    base: Family

    @property
    def modes(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.base.modes

    def part(self, mode: str) -> Family:
        return self.unchecked(**self.params | {"base": self.base.part(mode)})


class Accelerated(_Derived):
    """Every life of `base` multiplied by exp(shift)."""

    shift: Value

    def log_hazard_at(self, x: Value) -> Value:
        return self.base.log_hazard_at(x - self.shift) - self.shift

    def log_pdf_at(self, x: Value) -> Value:
        return self.base.log_pdf_at(x - self.shift) - self.shift

    def cumhaz_at(self, x: Value) -> Value:
        return self.base.cumhaz_at(x - self.shift)

    def log_cumhaz_at(self, x: Value) -> Value:
        return self.base.log_cumhaz_at(x - self.shift)

    def log_share_at(self, mode: str, x: Value) -> Value:
        return self.base.log_share_at(mode, x - self.shift)

    def log_time_for(self, log_cumhaz: Value) -> Value:
        return self.base.log_time_for(log_cumhaz) + self.shift

    def log_moment(self, order: float) -> Value:
        return self.base.log_moment(order) + order * self.shift


class ProportionalHazards(_Derived):
    """The hazard of `base` multiplied by exp(shift)."""

    shift: Value

    def log_hazard_at(self, x: Value) -> Value:
        return self.base.log_hazard_at(x) + self.shift

    def log_cumhaz_at(self, x: Value) -> Value:
        return self.base.log_cumhaz_at(x) + self.shift

    def log_share_at(self, mode: str, x: Value) -> Value:
        return self.base.log_share_at(mode, x)

    def log_time_for(self, log_cumhaz: Value) -> Value:
        return self.base.log_time_for(log_cumhaz - self.shift)


class OrderStatistic(Family):
    """The `rank`-th of `size` lives from `base`. For numbers only."""

    base: Family
    rank: Value
    size: Value

    def _logs(self, x: Value) -> tuple[Value, Value, Value, Value]:
        """log F and log R of the base, and the two arguments of the beta function."""
        level = self.base.log_cumhaz_at(x)
        return ops.log_cdf(level), -np.exp(level), self.rank, self.size - self.rank + 1

    def log_hazard_at(self, x: Value) -> Value:
        log_f, log_r, a, b = self._logs(x)
        log_f = np.maximum(log_f, -1e300)
        return self.base.log_hazard_at(x) + (a - 1) * log_f - _log_beta_ratio(b, a, log_r)

    def log_cumhaz_at(self, x: Value) -> Value:
        log_f, log_r, a, b = self._logs(x)
        failed = a * log_f + _log_beta_ratio(a, b, log_f) - special.betaln(a, b)
        working = b * log_r + _log_beta_ratio(b, a, log_r) - special.betaln(a, b)
        return np.where(failed < -ops.LOG_2, ops.log_cumhaz(failed), np.log(-working))


def _log_beta_ratio(a: Value, b: Value, log_p: Value) -> Value:
    """log(B(p; a, b) / p^a), which stays finite where the incomplete beta function underflows."""

    def series(log_p: Value, a: Value, b: Value) -> Value:
        p = np.exp(log_p)
        return b * np.log1p(-p) + np.log(special.hyp2f1(a + b, 1, a + 1, p) / a)

    log_p, a, b = np.broadcast_arrays(log_p, a, b)
    share = special.betainc(a, b, np.exp(log_p))
    value = np.array(np.log(share) + special.betaln(a, b) - a * log_p)
    tiny = share < 1e-250
    value[tiny] = series(log_p[tiny], a[tiny], b[tiny])
    return value
