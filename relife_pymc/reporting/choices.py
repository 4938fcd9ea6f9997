"""The decisions that were asked for, in sentences."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..decisions import (
    age_replacement,
    demonstration_test,
    forecast_failures,
    optimal_overhaul,
    prob_requirement_met,
)
from ..kinds.recurrent.data import RepairData
from ..plots import plot_age_replacement, plot_forecast, plot_overhaul
from ..plots.overview import Panel
from ..results import Fit, Posterior
from .answers import Question
from .words import chance, exact, figure, share


@dataclass(frozen=True)
class Choice:
    title: str
    answer: str
    details: list[str]
    panel: Panel | None = None


def decide(fit: Fit, q: Question, seed: Any) -> list[Choice]:
    found = []
    if q.costs:
        found.append(_by_cost(fit, q, *q.costs))
    if q.horizon:
        found.append(_by_horizon(fit, q, q.horizon, seed))
    if q.requirement:
        found.append(_by_requirement(fit, q, *q.requirement))
    return found


def _notes(result: Any) -> list[str]:
    return [line for line in result.notes if not line.startswith("WARNING")]


def _by_cost(fit: Fit, q: Question, planned: float, failure: float) -> Choice:
    if isinstance(fit.data, RepairData):
        return _overhaul(fit, q, planned, failure)
    plan = age_replacement(fit, planned, failure, q.at)
    details = [f"A planned replacement costs {exact(planned)}, and a failure {exact(failure)}."]
    if plan.never_replace:
        answer = "No planned replacement pays: run the units to failure."
        if planned >= failure:
            answer += " That is only because a failure was said to cost no more than a replacement."
    else:
        assert isinstance(plan.saving, Posterior)
        answer = (
            f"Replace the units at the age of {q.timed(figure(plan.age))}. That saves about "
            f"{share(1 - plan.cost_rate / plan.run_to_failure_rate)} of the cost of running to "
            f"failure, and pays with probability {chance(float((plan.saving > 0).mean()))}."
        )
    if not fit.data.n_failures:
        answer += " With no failures, this rests on the prior more than on the data."
    details.append(f"The expected cost for each unit of time is then {figure(plan.cost_rate)}.")
    panel = partial(plot_age_replacement, plan)
    return Choice("Replacement", answer, details + _notes(plan), panel)


def _overhaul(fit: Fit, q: Question, overhaul: float, repair: float) -> Choice:
    plan = optimal_overhaul(fit, overhaul, repair, q.at)
    details = [f"An overhaul costs {exact(overhaul)}, and a repair {exact(repair)}."]
    if plan.never_overhaul:
        answer = "No overhaul pays: keep repairing."
    else:
        answer = (
            f"Overhaul a system at the age of {q.timed(figure(plan.age))}, after about "
            f"{figure(plan.failures)} repairs. That pays with probability {chance(plan.prob_pays)}."
        )
        details.append(f"The expected cost for each unit of time is then {figure(plan.cost_rate)}.")
    return Choice("Overhaul", answer, details + _notes(plan), partial(plot_overhaul, plan))


def _by_horizon(fit: Fit, q: Question, horizon: float, seed: Any) -> Choice:
    forecast = forecast_failures(fit, horizon=horizon, random_seed=seed)
    is_log = isinstance(fit.data, RepairData)
    units = f"{forecast.units:,} {'system' if is_log else 'unit'}{'s' * (forecast.units != 1)}"
    whose = " (all those in the data, each under its own conditions)" if fit.spec.columns else ""
    covered = getattr(fit.data, "warranty", math.inf)
    what = "failures"
    if covered < math.inf:
        what += f" within the warranty of {q.timed(exact(covered))}"
    mean, most = float(forecast.mean()), forecast.upper_bound(q.confidence)
    answer = (
        f"Within a further {q.timed(exact(horizon))}, expect "
        f"{f'about {figure(mean)}' if mean >= 0.001 else 'hardly any'} {what} from the {units} in "
        f"service{whose}. With {q.level} confidence there will be "
    )
    if not most:
        answer += "none."
    elif forecast._spares_may_fail:
        renewed = forecast_failures(fit, horizon=horizon, random_seed=seed, renew=True)
        spares = renewed.spares(q.confidence)
        answer += f"at most {most:,.0f}. Replacements may fail too, so hold {spares:,} spares."
    else:
        answer += f"at most {most:,.0f}, so hold that many spares."
    details = [] if is_log else ["The count leaves out replacements, and units not yet in service."]
    return Choice("Forecast", answer, details + _notes(forecast), partial(plot_forecast, forecast))


def _by_requirement(fit: Fit, q: Question, age: float, reliability: float) -> Choice:
    met = prob_requirement_met(fit, age, reliability, q.at)
    verdict = "is shown" if met >= q.confidence else "is not shown"
    answer = (
        f"The requirement of {100 * reliability:.10g}% reliability at the age of "
        f"{q.timed(exact(age))} {verdict} with {q.level} confidence. The probability that it is "
        f"met is {chance(met)}."
    )
    details = []
    if isinstance(fit.data, RepairData):
        details.append("Reliability is the chance that a new system has had no failure by then.")
    if met < q.confidence:
        try:
            test = demonstration_test(fit, age, reliability, confidence=q.confidence, at=q.at)
        except ValueError:
            details.append("Hardly any test would show it, unless the design is improved.")
        else:
            details.append(
                f"It would be shown if {test.units:,} new units ran to that age with no failure. "
                f"The chance of that is {chance(test.prob_pass)}."
            )
    return Choice("Requirement", answer, details)
