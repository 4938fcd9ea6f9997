"""The likelihood of at-risk intervals, each of which starts from an inherited virtual age."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ... import ops
from ...families import Family
from ...families.repairs import repair_of
from ...model.likelihood import Rows
from ...ops import Value


def virtual_age(q: Value, run: np.ndarray, past: np.ndarray) -> Value:
    lags = past.shape[1]
    if lags < 2:
        return run + q * past[:, 0] if lags else run
    shape = q.type.shape if ops.is_symbolic(q) else np.shape(q)
    if shape[-1:] in ((), (1,)):
        return run + q ** np.arange(1.0, lags + 1) @ past.T
    return run + (q[..., None] ** np.arange(1.0, lags + 1) * past).sum(axis=-1)


@dataclass(frozen=True)
class IntervalRows(Rows):
    run: np.ndarray
    past: np.ndarray
    gap: np.ndarray
    is_new: bool  # the virtual age starts at 0
    fails: bool
    half_step: float  # if not 0, the failure is known only to within this of its time

    def log_probability(self, life: Family) -> Value:
        if self.is_new and self.fails and not self.half_step:
            return life.log_pdf_at(np.log(self.gap))
        start, used = self.run + 1e-300, 0.0
        if not self.is_new:
            start = virtual_age(repair_of(life)[1], start, self.past)
            used = life.cumhaz_at(ops.log(start))
        survived = np.maximum(self.gap - self.half_step, 0)
        x = ops.log(start + survived)
        value = used - life.cumhaz_at(x)
        if self.half_step:
            within = life.log_cumhaz_between(x, ops.log(start + self.gap + self.half_step))
            return value + ops.log_cdf(within) - np.log(self.gap + self.half_step - survived)
        return value + life.log_hazard_at(x) if self.fails else value


@dataclass(frozen=True)
class CountedRows(Rows):
    """Poisson counts between log ages."""

    start: np.ndarray
    end: np.ndarray
    failures: np.ndarray

    def log_probability(self, life: Family) -> Value:
        log_mean = life.log_cumhaz_between(self.start, self.end)
        return self.failures * log_mean - ops.exp(log_mean) - special.gammaln(self.failures + 1)
