"""Replace at a planned age, or run to failure?"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import percent, positive, warn
from ..core.conditions import At
from ..core.docs import documented
from ..families import Exponential, Family, LifeModel
from ..families.k_out_of_n import k_out_of_n
from ..results import Posterior
from .subject import Decision, age_grid, check_age, life_of, pass_on, polish, present, timed

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_WORTHWHILE = 1e-6  # a smaller relative saving is rounding


@dataclass(frozen=True, repr=False)
class AgeReplacement(Decision):
    """The best age at which to replace a unit.

    Attributes
    ----------
    age : float
        In the unit of time; inf if no replacement pays.
    cost_rate, run_to_failure_rate : float
        The posterior mean cost for each unit of time, with the plan and without it.
    saving : Posterior or float
        The share of the run-to-failure rate that the plan saves.
    curve : DataFrame
        The mean cost rate, and a 95% band, by age.
    unit : str or None
        The unit of time.
    notes : tuple of str
        The warnings and notes that are printed with it.
    """

    age: float
    cost_rate: float
    run_to_failure_rate: float
    saving: Posterior | float
    curve: pd.DataFrame
    unit: str | None
    notes: tuple[str, ...] = ()

    @property
    def never_replace(self) -> bool:
        """Whether running to failure is cheapest."""
        return self.age == np.inf

    def saving_interval(self, prob: float = 0.95) -> np.ndarray:
        """The equal-tailed interval of `saving`.

        Parameters
        ----------
        prob : float
            The probability within it.

        Returns
        -------
        ndarray
            Its lower and upper ends.
        """
        return (
            self.saving.eti(prob) if isinstance(self.saving, Posterior) else np.full(2, self.saving)
        )

    def _report(self) -> list[str | pd.DataFrame]:
        if self.never_replace:
            return [
                "Never replace: running to failure is cheapest, "
                f"at a cost rate of {self.cost_rate:.6g}.",
                *self.notes,
            ]
        lines: list[str | pd.DataFrame] = [
            f"Replace at age {timed(self.age, self.unit)}: cost rate {self.cost_rate:.6g}, against "
            f"{self.run_to_failure_rate:.6g} when running to failure."
        ]
        saved = f"Saving {1 - self.cost_rate / self.run_to_failure_rate:.1%}"
        if isinstance(self.saving, Posterior):
            low, high = self.saving_interval()
            saved += (
                f" (95% interval {_loss(low)} to {high:.1%}); "
                f"it pays with probability {percent(float((self.saving > 0).mean()))}"
            )
        return [*lines, saved + ".", *self.notes]


def _loss(saving: float) -> str:
    return f"{saving:.1%}" if saving > -9 else "a loss of over 900%"


def _time_in_service(life: Family, low: Any, high: Any) -> np.ndarray:
    """The integral of the reliability between log ages."""
    total = 0.0
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        x = (low + high) / 2 + node * (high - low) / 2
        total = total + weight * np.exp(x - life.cumhaz_at(x))
    return total * (high - low) / 2


@np.errstate(all="ignore")
@documented
def age_replacement(
    model: LifeModel,
    cost_planned: float,
    cost_failure: float,
    at: At = None,
    *,
    discount_rate: float = 0.0,
) -> AgeReplacement:
    """The replacement age that minimises the posterior mean of the long-run cost rate.

    A unit is renewed at failure for `cost_failure` or at that age for `cost_planned`.

    Parameters
    ----------
    {model}
    cost_planned : float
        Of a planned replacement, in any currency.
    cost_failure : float
        Of a replacement at failure, in the same.
    {at}
    discount_rate : float
        A continuous rate for each unit of the data's time: a cost at time t counts
        exp(-rate t). The cost rate is then the steady one that has the same present value.

    Returns
    -------
    AgeReplacement

    References
    ----------
    Barlow and Proschan (1965), Mathematical Theory of Reliability. Fox (1966), Age replacement
    with discounting, Operations Research 14.

    Examples
    --------
    >>> from relife_pymc import Weibull
    >>> round(age_replacement(Weibull(2.5, 1000), 1, 5, discount_rate=0.001).age, 3)
    530.267
    """
    planned, failure = (
        positive("cost_planned", cost_planned),
        positive("cost_failure", cost_failure),
    )
    life = life_of(model, at)
    grid = age_grid(life, min(1e-7, 1e-3 * planned / failure))
    if discount := positive("discount_rate", discount_rate, zero=True):
        # Discounting acts as one more way for a cycle to end, at no cost.
        life = k_out_of_n(2, [life, Exponential(discount)])
        earliest = np.log(1e-7 / discount)
        grid = np.append(np.arange(earliest, grid[0], 0.25), grid)
    first = np.exp(grid[0] - life.cumhaz_at(grid[0] - 1))
    served = np.cumsum(np.hstack([first, _time_in_service(life, grid[:-1], grid[1:])]), axis=1)

    def cost(x: Any, time: np.ndarray) -> np.ndarray:
        ended = -np.expm1(-life.cumhaz_at(x))
        return (planned + (failure - planned) * ended) / time - discount * failure

    def rate_at(x: float) -> np.ndarray:
        j = np.searchsorted(grid, x, "right") - 1
        return cost(x, served[:, [j]] + _time_in_service(life, grid[j], x))

    rates, to_failure = cost(grid, served), failure * np.maximum(1 / life.mttf() - discount, 0)
    low, high = np.quantile(rates, [0.025, 0.975], axis=0)
    curve = pd.DataFrame(
        {"mean": rates.mean(axis=0), "lower": low, "upper": high},
        pd.Index(np.exp(grid), name="age"),
    )
    best = polish(lambda x: rate_at(x).mean(), grid, int(rates.mean(axis=0).argmin()))
    age, rate = float(np.exp(best)), rate_at(best)
    rounding = 1e-8 * discount * failure  # of the difference that a discounted rate is
    if not rate.mean() + rounding < to_failure.mean() * (1 - _WORTHWHILE):
        age, rate = np.inf, to_failure
        if not to_failure.any():
            warn(
                "the mean life is infinite, so in the long run failures cost nothing and "
                "no replacement pays; to plan for wear-out, use a family in which every unit fails"
            )
    elif (pays := (rate < to_failure).mean()) < 0.5:
        warn(
            f"this plan pays with probability {percent(pays)} only; "
            "it insures against wear-out that the data do not rule out"
        )
    notes = pass_on(model, at) + check_age(model, "the replacement age", age, at)
    if model._repair not in (None, "perfect"):
        warn(
            "this plan replaces a system at its first failure; if it is repaired instead, "
            "use rl.optimal_overhaul"
        )
    if discount:
        value = rate.mean() / discount
        notes += (f"Costs are discounted at {discount:g}; their present value is {value:.6g}.",)
    saving = present(model, "saving", np.where(rate == to_failure, 0.0, 1 - rate / to_failure))
    means = float(rate.mean()), float(to_failure.mean())
    return AgeReplacement(age, *means, saving, curve, model.unit, notes)
