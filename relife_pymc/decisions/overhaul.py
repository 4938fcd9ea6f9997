"""When to overhaul a system that is otherwise repaired."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.checks import percent, positive, warn
from ..core.conditions import At
from ..core.display import progress
from ..core.docs import documented
from ..families import Family, LifeModel
from ..families.numerics import take
from ..families.renewal import failures_and_rate
from ..families.repairs import repair_of
from .subject import Decision, age_grid, check_age, life_of, pass_on, polish, timed

_BEYOND_DATA = 50.0  # times the oldest age; a plan further out is no plan
_MOST_DRAWS = 500  # under imperfect repair, for which each needs a grid
_SETTLED = 20.0  # failures, by which the rate under imperfect repair has shown its course
_WORTHWHILE = 1e-4  # a smaller relative saving may be the grid's error


@dataclass(frozen=True, repr=False)
class Overhaul(Decision):
    """The best age at which to overhaul a system.

    Attributes
    ----------
    age : float
        In the data's unit of time; inf if no overhaul pays.
    cost_rate : float
        The posterior mean cost for each unit of time. With no overhaul, it is that of the repairs
        at the greatest age considered.
    failures : float
        The repairs expected between two overhauls.
    prob_pays : float
        The probability that the plan is cheaper in the long run than repairing for ever.
    curve : DataFrame
        The mean cost rate, and a 95% band, by age.
    """

    age: float
    cost_rate: float
    failures: float
    prob_pays: float
    curve: pd.DataFrame
    unit: str | None
    notes: tuple[str, ...] = ()

    @property
    def never_overhaul(self) -> bool:
        """Whether repairing for ever is cheapest."""
        return self.age == np.inf

    def _report(self) -> list[str | pd.DataFrame]:
        if self.never_overhaul:
            last = timed(self.curve.index[-1], self.unit)
            return [f"No overhaul pays, at any age up to {last}: keep repairing.", *self.notes]
        text = (
            f"Overhaul at age {timed(self.age, self.unit)}, after about {self.failures:.3g} "
            f"repairs: cost rate {self.cost_rate:.6g}."
        )
        if (self.curve["upper"] > self.curve["lower"]).any():
            text += f" It pays with probability {percent(self.prob_pays)}."
        return [text, *self.notes]


@np.errstate(all="ignore")
@documented
def optimal_overhaul(
    model: LifeModel, cost_overhaul: float, cost_repair: float, at: At = None
) -> Overhaul:
    """The age between overhauls that minimises the posterior mean of the long-run cost rate.

    An overhaul makes the system as good as new. With N(T) failures expected up to age T, the rate
    is (`cost_overhaul` + `cost_repair` N(T)) / T.

    Parameters
    ----------
    model : Fit, MLE, Family or System
        Repairs are of the kind that was fitted. A model of lives is taken to be repaired minimally.
    cost_overhaul : float
        Of one overhaul, in any currency.
    cost_repair : float
        Of one repair, in the same.
    {at}

    Returns
    -------
    Overhaul

    References
    ----------
    Barlow and Hunter (1960), Optimum preventive maintenance policies, Operations Research 8.

    Examples
    --------
    >>> from relife_pymc import Weibull
    >>> round(optimal_overhaul(Weibull(2.5, 1000), cost_overhaul=1, cost_repair=5).age, 2)
    446.66
    """
    from scipy.interpolate import CubicSpline

    overhaul = positive("cost_overhaul", cost_overhaul)
    repair = positive("cost_repair", cost_repair)
    life, ratio = life_of(model, at), overhaul / repair
    if repair_of(life)[0] != "minimal":
        life = take(life, slice(None, None, -(-life.batch_shape[0] // _MOST_DRAWS)))
    with progress("Planning the overhaul"):
        ages = _ages_to_try(life, ratio, _BEYOND_DATA * model._oldest_age)
        failures, rates = failures_and_rate(life, ages)
    costs = np.fmin((overhaul + repair * failures) / ages, 1e300)
    low, high = np.quantile(costs, [0.025, 0.975], axis=0)
    mean = costs.mean(axis=0)
    curve = pd.DataFrame({"mean": mean, "lower": low, "upper": high}, pd.Index(ages, name="age"))

    notes = pass_on(model, at)
    if not model._repair and repair_of(life)[0] == "minimal":
        notes += ("Each repair is taken to be minimal: it leaves the system as bad as old.",)
    for_ever, best = repair * rates[:, -1], int(mean.argmin())
    if not mean[best] < (1 - _WORTHWHILE) * min(mean[-1], for_ever.mean()):
        return Overhaul(np.inf, float(for_ever.mean()), np.inf, 0.0, curve, model.unit, notes)
    near = slice(max(best - 4, 0), best + 5)
    smooth = CubicSpline(np.log(ages[near]), np.log(mean[near]))
    log_age = polish(lambda x: float(smooth(x)), np.log(ages), best)
    age, cost = float(np.exp(log_age)), float(np.exp(smooth(log_age)))
    if (pays := float((costs[:, best] < for_ever).mean())) < 0.5:
        warn(
            f"this plan pays with probability {percent(pays)} only; "
            "it insures against wear-out that the data do not rule out"
        )
    notes += check_age(model, "the overhaul age", age, at)
    return Overhaul(age, cost, (cost * age - overhaul) / repair, pays, curve, model.unit, notes)


def _ages_to_try(life: Family, ratio: float, limit: float) -> np.ndarray:
    """Ages that reach well past the cheapest, or else as far as is sensible."""
    some = take(life, slice(None, None, -(-life.batch_shape[0] // 16)))
    is_minimal = repair_of(life)[0] == "minimal"
    first_failures = np.exp(age_grid(life))
    end = min(float(np.median(first_failures)), limit)
    tried = [end / 4]
    costs = [np.inf]
    while tried[-1] < min(limit, 1e12 * end):
        tried.append(min(2 * tried[-1], limit))
        failures = failures_and_rate(life if is_minimal else some, np.array(tried[-1:]))[0]
        costs.append((ratio + failures.mean()) / tried[-1])
        has_settled = not is_minimal and np.median(failures) > _SETTLED * max(ratio, 1)
        if has_settled or (costs[-1] > 1.5 * min(costs) and tried[-1] >= end):
            break
    # Before this age, the overhauls alone would cost more than the best plan so far.
    start = min(ratio / min(costs), tried[-1] / 8) / 2
    return np.geomspace(start, tried[-1], 400)
