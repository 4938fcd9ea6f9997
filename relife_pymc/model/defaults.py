"""Default priors: weak, proper, and placed by the data's own time scale so that units cancel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..data import LifeData
from ..families import Parameter
from .priors import Prior

EFFECT_SD = 5.0  # change of log life, or log hazard, for one sd of a covariate
SHAPE_EFFECT_SD = 1.0  # the same for a parameter with no unit
GROUP_SD = Prior("HalfNormal", (1.0,))


@dataclass(frozen=True)
class TimeScale:
    """Three numbers of the data that say where lives lie."""

    log_age: float  # of the mean age observed
    log_used: float  # of that age over (time on test / failures): near 0 without censoring
    log_variance: float  # of log age

    @classmethod
    def of(cls, data: LifeData) -> TimeScale:
        start = np.maximum(data.lower, data.entry)
        age = np.where(data.failed, start / 2 + data.upper / 2, start)
        seen = age > 0
        if not seen.any():
            raise ValueError("every unit is running at time 0, so the data say nothing about life")
        age, count, entry = age[seen], data.count[seen], data.entry[seen]
        mean = np.average(age, weights=count)
        on_test = (count * (age - entry)).sum() or mean
        logs = np.log(age)
        variance = np.average((logs - np.average(logs, weights=count)) ** 2, weights=count)
        return cls(np.log(mean), np.log(mean * max(data.n_failures, 0.5) / on_test), variance)

    @property
    def life(self) -> float:
        """The time on test for each failure."""
        return np.exp(self.log_age - self.log_used)

    def link_normal(self, p: Parameter) -> tuple[float, float]:
        """The default's centre and sd on the parameter's log, logit or plain scale."""
        if p.role == "hazard":
            return self.log_used + p.time_power * self.log_age, p.spread or 3.0
        if p.time_power:
            # The fewer units have failed, the further a scale may lie from the data. Where its
            # term may vanish, so much width would favour that.
            unseen = self.log_used * (2.5 if p.edge is None else 1.0)
            sd = np.sqrt((p.spread or 3.0) ** 2 + unseen**2 + self.log_variance)
            return p.time_power * (self.log_age - self.log_used), abs(p.time_power) * sd
        if p.role == "shape":
            return np.log(p.typical or 1.0), p.spread or 1.5
        if p.role == "fraction":
            return special.logit(p.typical or min(np.exp(self.log_used), 0.5)), p.spread or 2.5
        return p.typical or 0.0, p.spread or 2.0

    def prior(self, p: Parameter) -> Prior:
        centre, sd = self.link_normal(p)
        if p.role == "hazard":
            # Near 0, where an added term may well be, this is Jeffreys' 1 / sqrt(rate). A lognormal
            # would put half its mass on terms too small to matter.
            return Prior("Weibull", (0.5, 2 * np.exp(centre)))
        return Prior(p.link.normal, (centre, sd))
