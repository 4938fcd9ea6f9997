"""Default priors, one parameter at a time. `matching` then ties them to the test's design."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...families import Family, Parameter
from ...families.link import LOG, Link
from ...families.slope import slope_powers
from ..exposure import Exposure
from . import Prior, SoftUniform

WEIBULL_SLOPES = (0.2, 200.0)  # the Weibull shapes between which none is preferred
_TIGHTEST = 1e6  # a level over its spread, which for strengths or sizes is far above any life's
_SHOULDER = 0.6  # the sd, in log Weibull slope, with which the prior falls off beyond them
SHAPE_EFFECT_SD = 1.0  # change of a parameter with no unit, on its link, for one sd of a covariate
# A threshold cannot be negative, so its mass at 0 stands in for that of all such values. Under a
# uniform prior, lower bounds on early life are too high whenever the true threshold is small.
THRESHOLD_BETA = (0.04, 0.6)
GROUP_SD = Prior("HalfNormal", (1.0,))


@dataclass(frozen=True)
class TimeScale:
    """What default priors may know of the data: where lives lie, and how the test ended."""

    log_age: float = 0.0  # of the mean age observed
    log_cumhaz: float = 0.0  # of that age over (time on test / failures): near 0 without censoring
    mean_log_age: float = 0.0
    log_sd: float = 0.0  # of log age
    log_last: float = 0.0  # of the last failure's age; with none, of the oldest
    last_was_reached: bool = True  # some unit is known to have lived that long
    log_first: float | None = None  # of the age by which the first had failed
    set_time_share: float = 0.0  # of the units, censored at ages that no failure decided
    steepest: float = np.inf  # that rounded times can show
    entry_slope: float = 0.0  # below this Weibull slope, late entry leaves its log undetermined
    named_modes: bool = False  # the data say which mode caused a failure

    @classmethod
    def of(cls, data: Exposure) -> TimeScale:
        age = data.typical_ages
        seen = age > 0
        if not seen.any():
            raise ValueError("every unit is running at time 0, so the data say nothing about life")
        last = data.last_seen[data.failed].max() if data.n_failures else age.max()
        age, count, entry = age[seen], data.weights[seen], data.entry[seen]
        if not count.any():  # no unit has run since it entered
            count = data.count[seen]
        mean = np.average(age, weights=count)
        on_test = (count * (age - entry)).sum() or mean
        logs = np.log(age)
        middle = np.average(logs, weights=count)
        return cls(
            log_age=np.log(mean),
            log_cumhaz=np.log(mean * max(data.weighted_failures, 0.5) / on_test),
            mean_log_age=middle,
            log_sd=np.average((logs - middle) ** 2, weights=count) ** 0.5,
            log_last=np.log(last),
            log_first=np.log(data.upper.min() if data.n_failures else last),
            set_time_share=np.average(data.at_set_time[seen], weights=count),
            steepest=_steepest(data),
            entry_slope=_entry_slope(data),
            last_was_reached=bool(last <= data.lower.max() * (1 + 1e-9)),
        )

    @property
    def life(self) -> float:
        """The time on test for each failure."""
        return np.exp(self.log_age - self.log_cumhaz)

    @property
    def effect_sd(self) -> float:
        """Of the change of log life for one sd of a covariate. Strong effects spread the ages."""
        return 5.0 + 10.0 * self.log_sd

    def centre(self, p: Parameter) -> float:
        """A first guess of the parameter, on its link's scale."""
        if p.role == "hazard":
            return self.log_cumhaz + p.time_power * self.log_age
        if p.role == "threshold":
            return (self.log_first or 0.0) - 1
        if p.role == "scale" and p.steepness and not p.typical:
            return self.log_last - 1.5
        if p.is_signed:
            return (p.typical or 0.0) * self.unit(p)
        if p.time_power and p.typical:
            return np.log(p.typical) + p.time_power * self.log_last
        if p.time_power:
            return p.time_power * (self.log_age - self.log_cumhaz)
        if p.role == "count":
            return self.log_cumhaz + self.log_last - self.log_age + 0.5
        if p.role == "share":
            return special.logit(p.typical or 0.5)
        if p.role == "fraction":
            return special.logit(p.typical or min(np.exp(self.log_cumhaz), 0.5))
        if p.role == "shape":
            return np.log(p.typical or 1.0)
        return p.typical or 0.0

    def sd(self, p: Parameter) -> float:
        """The sd of a normal prior about `centre`."""
        if p.is_signed:
            return (p.spread or 20.0) * self.unit(p)
        if p.role == "threshold":
            return 2.0
        if p.typical and p.spread:
            return p.spread
        if p.time_power:
            # The fewer units have failed, the further a scale may lie from the data.
            return abs(p.time_power) * ((p.spread or 10.0) + 5 * abs(self.log_cumhaz))
        return p.spread or {"shape": 1.5, "count": 5.0, "real": 2.0}.get(p.role, 2.5)

    def unit(self, p: Parameter) -> float:
        """A change of the parameter's link that matters: 1, unless that has a unit of time."""
        return np.exp(p.time_power * self.log_last) if p.is_signed else 1.0

    def prior(self, family: type[Family], p: Parameter, link: Link) -> Prior:
        """For the parameter itself if `link` is its own; for its link if that is the identity."""
        declared = p.typical is not None or p.spread is not None
        power = slope_powers(family).get(p.name)
        within_sum = len(family.heights()) > 1 and (declared or not self.named_modes)
        if power and within_sum and not p.time_power:
            return self._shape_within_sum(p, power, link)
        if power and not declared:
            # A hazard that can only rise has no Weibull slope below 1, but a flat likelihood there.
            limits = (1.0, WEIBULL_SLOPES[1]) if p.role == "scale" else WEIBULL_SLOPES
            if any(other.role == "location" for other in family.parameters):
                limits = (1.0, _TIGHTEST)
            low, high = np.sort(np.log(limits) / power) + p.time_power * self.log_last
            name = "SoftLogUniform" if link is LOG else "SoftUniform"
            return SoftUniform(name, (low, high, _SHOULDER / abs(power)))
        if p.role == "fraction" and link is p.link and not declared:
            return Prior("Beta", (0.5, 0.5))  # Jeffreys'
        if p.role == "share" and link is p.link and not declared:
            return Prior("Beta", (1.0, 1.0))
        return Prior(link.normal, (self.centre(p), self.sd(p)))

    def _shape_within_sum(self, p: Parameter, power: float, link: Link) -> Prior:
        """Narrower, since a term can be a spike on the last failure, at no cost to the others."""
        limits = [-np.inf, np.inf]
        if link is LOG and self.steepest < np.inf:
            limits = sorted([self.steepest ** (1 / power), 0.0 if power > 0 else np.inf])
        return Prior(link.normal, (self.centre(p), p.spread or 1 / abs(power)), *limits)


def _steepest(data: Exposure) -> float:
    """Where failures tie at the oldest age, one term of a hazard could be a spike on them alone.

    Its likelihood would grow without limit, although the tie is only rounding.
    """
    exact, oldest = data.exact, data.last_seen.max()
    if data.count[exact & (data.upper == oldest)].sum() < 2:
        return np.inf
    resolution = np.diff(np.unique([0.0, *data.upper[exact]])).min()
    return max(3 * oldest / resolution, 30.0)


@np.errstate(all="ignore")
def _entry_slope(data: Exposure) -> float:
    """sqrt(1 / v - 1), where v is the variance of log age over all the time at risk.

    From new, v is at least 1, and this is 0.
    """
    if not data.entry.any():
        return 0.0
    ends = np.array([data.entry, data.typical_ages]) / data.typical_ages.max()
    x = np.log(ends + 1e-300)
    time, first, second = (
        np.diff(ends * integral, axis=0)[0] @ data.count for integral in (1, x - 1, x * (x - 2) + 2)
    )
    variance = np.fmax(second / time - (first / time) ** 2, 1e-4)
    return float(np.sqrt(max(1 / variance - 1, 0)))
