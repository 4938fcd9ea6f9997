"""How long to burn in, for a mission's reliability or for cost."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import positive, warn
from ..core.conditions import At
from ..core.docs import documented
from ..families import LifeModel
from ..ops import Floats
from ..results import Posterior
from .subject import Decision, age_grid, check_age, life_of, pass_on, polish, present, timed


@dataclass(frozen=True, repr=False)
class BurnIn(Decision):
    """The best time for which to run units in before they are shipped.

    Attributes
    ----------
    time : float
        In the unit of time.
    reliability, reliability_without : Posterior or float
        Over the mission, after that burn-in and without any.
    lost : Posterior or float
        The share of the units that fail during the burn-in.
    cost : Posterior, float or None
        For each unit shipped, if costs were given.
    curve : DataFrame
        The mean of the objective, and a 95% band, by burn-in time.
    unit : str or None
        The unit of time.
    notes : tuple of str
        The warnings and notes that are printed with it.
    """

    time: float
    reliability: Posterior | float
    reliability_without: Posterior | float
    lost: Posterior | float  # the share of units that fail during the burn-in
    cost: Posterior | float | None
    curve: pd.DataFrame
    unit: str | None
    notes: tuple[str, ...] = ()

    def _report(self) -> list[str | pd.DataFrame]:
        def show(value: Any) -> str:
            if isinstance(value, Posterior):
                return "{:.4g} (median; 95% interval {:.4g} to {:.4g})".format(
                    float(value.median()), *value.eti()
                )
            return f"{value:.4g}"

        lines: list[str | pd.DataFrame] = [
            f"Burn in for {timed(self.time, self.unit)}." if self.time else "Do not burn in."
        ]
        lines.append(f"Mission reliability {show(self.reliability)}")
        if self.time:
            lines += [
                f"Without burn-in {show(self.reliability_without)}",
                f"Share lost in burn-in {show(self.lost)}",
            ]
        if self.cost is not None:
            lines.append(f"Cost for each unit shipped {show(self.cost)}")
        return [*lines, *self.notes]


@np.errstate(all="ignore")
@documented
def optimal_burn_in(
    model: LifeModel,
    mission: float,
    *,
    cost_field_failure: float | None = None,
    cost_burn_in_failure: float = 0.0,
    cost_per_time: float = 0.0,
    max_time: float | None = None,
    at: At = None,
) -> BurnIn:
    """The burn-in that maximises the posterior mean reliability over the `mission` after it.

    Given `cost_field_failure`, it minimises the mean cost for each unit shipped instead. Every unit
    that enters the burn-in costs `cost_per_time` for its length, and `cost_burn_in_failure` if it
    fails there; a survivor costs `cost_field_failure` if it fails in the mission. The search ends
    at `max_time`, or where all units have failed.

    Parameters
    ----------
    {model}
    mission : float
        The time in service that follows the burn-in.
    cost_field_failure : float, optional
        Of a failure in the mission.
    cost_burn_in_failure : float
        Of a failure in the burn-in.
    cost_per_time : float
        Of burning in one unit for one unit of time.
    max_time : float, optional
        The longest burn-in to consider.
    {at}

    Returns
    -------
    BurnIn

    Examples
    --------
    >>> from relife_pymc import Weibull
    >>> optimal_burn_in(Weibull(beta=2, eta=100), mission=10).time  # wear-out: none helps
    0.0
    """
    mission = positive("mission", mission)
    per_time = positive("cost_per_time", cost_per_time, zero=True)
    early = positive("cost_burn_in_failure", cost_burn_in_failure, zero=True)
    field = (
        None if cost_field_failure is None else positive("cost_field_failure", cost_field_failure)
    )
    if field is None and (per_time or early):
        raise ValueError("to minimise cost, give cost_field_failure too")
    life = life_of(model, at)
    ages = np.exp(age_grid(life))
    limit = ages[-1] if max_time is None else positive("max_time", max_time)
    grid = np.unique(np.concatenate([ages[ages < limit], np.linspace(0, limit, 60)]))

    def objective(time: Any) -> Floats:
        success = life.conditional_reliability(mission, time)
        if field is None:
            return success
        spent = (per_time * time + early * life.cdf(time)) / np.maximum(
            life.reliability(time), 1e-200
        )
        return spent + field * (1 - success)

    sign = -1 if field is None else 1
    values = objective(grid)
    loss = sign * values.mean(axis=0)
    best = int(loss.argmin())
    if loss[0] - loss[best] <= 1e-12 * abs(loss[0]):
        time = 0.0
    elif best == len(grid) - 1:
        time = float(limit)
        warn(
            f"a longer burn-in keeps helping up to the limit of {limit:.6g}; "
            "set max_time= to what you can afford"
        )
    else:
        time = polish(lambda t: sign * objective(t).mean(), grid, best)
    if life.cdf(time).mean() > 0.99:
        warn("nearly every unit would fail in this burn-in; give costs, or a max_time=")
    low, high = np.quantile(values, [0.025, 0.975], axis=0)
    return BurnIn(
        time,
        present(model, "mission reliability", life.conditional_reliability(mission, time)),
        present(model, "mission reliability", life.reliability(mission)),
        present(model, "share lost", life.cdf(time)),
        None if field is None else present(model, "cost", objective(time)),
        pd.DataFrame(
            {"mean": sign * loss, "lower": low, "upper": high}, pd.Index(grid, name="burn-in time")
        ),
        model.unit,
        pass_on(model, at) + check_age(model, "the mission's end", time + mission, at),
    )
