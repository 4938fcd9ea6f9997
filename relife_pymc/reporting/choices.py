"""The decisions that were asked for, in sentences."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from ..decisions import (
    demonstration_test,
    forecast_failures,
    prob_requirement_met,
)
from ..plots import plot_forecast
from ..results.posterior_model import PosteriorModel
from .question import Choice, Question, plain_notes
from .words import chance, exact, figure, typical_count

_USELESS = 1000  # times the median count: an upper bound beyond that is the prior's tail


def decide(fit: PosteriorModel, q: Question, seed: Any) -> list[Choice]:
    found = []
    sentences = fit.spec.kind.sentences(fit)
    if q.costs and sentences.shape_is_the_priors:
        answer = "These data cannot show whether planned maintenance pays."
        advice = "That rests on wear-out. If you know the shape roughly, give it a prior."
        found.append(Choice("Planned maintenance", answer, [advice]))
    elif q.costs:
        found.append(sentences.by_cost(q, *q.costs))
    if q.horizon:
        found.append(_by_horizon(fit, q, q.horizon, seed))
    if q.requirement:
        found.append(_by_requirement(fit, q, *q.requirement))
    return found


def _by_horizon(fit: PosteriorModel, q: Question, horizon: float, seed: Any) -> Choice:
    forecast = forecast_failures(fit, horizon=horizon, random_seed=seed)
    words = fit.spec.kind.sentences
    units = f"{forecast.units:,} {words.noun}{'s' * (forecast.units != 1)}"
    whose = " (all those in the data, each under its own conditions)" if fit.spec.columns else ""
    what = "failures"
    if (covered := fit._warranty) < math.inf:
        what += f" within the warranty of {q.timed(exact(covered))}"
    most = forecast.upper_bound(q.confidence)
    span = f"Within a further {q.timed(exact(horizon))}"
    among = f"from the {units} in service{whose}"
    numbers = {"Horizon": horizon, f"{words.noun.capitalize()}s in service": forecast.units}
    if fit.data.n_failures == 0:
        answer = f"{span}, the {what} {among} have no estimate, as none has failed yet."
    else:
        usual = numbers["Failures expected"] = typical_count(forecast)
        about = f"about {figure(usual)}" if usual >= 0.001 else "hardly any"
        answer = f"{span}, expect {about} {what} {among}."
    if most <= _USELESS * max(forecast.median(), forecast.units):
        numbers[f"Failures, {q.level} upper bound"] = numbers["Spares"] = float(most)
    sure = f" With {q.level} confidence there will be"
    if "Spares" not in numbers:
        answer += " The data give no useful upper bound, and so no number of spares."
    elif not most:
        answer += f"{sure} none."
    elif forecast._spares_may_fail:
        renewed = forecast_failures(fit, horizon=horizon, random_seed=seed, renew=True)
        spares = numbers["Spares"] = int(renewed.spares(q.confidence))
        answer += (
            f"{sure} at most {most:,.0f}. Replacements may fail too, so hold {spares:,} spares."
        )
    else:
        answer += f"{sure} at most {most:,.0f}, so hold that many spares."
    details = [words.about_forecast] if words.about_forecast else []
    return Choice(
        "Forecast",
        answer,
        details + plain_notes(forecast),
        partial(plot_forecast, forecast),
        numbers,
    )


def _by_requirement(fit: PosteriorModel, q: Question, age: float, reliability: float) -> Choice:
    met = prob_requirement_met(fit, age, reliability, q.at)
    verdict = "is shown" if met >= q.confidence else "is not shown"
    answer = (
        f"The requirement of {100 * reliability:.10g}% reliability at the age of "
        f"{q.timed(exact(age))} {verdict} with {q.level} confidence. The probability that it is "
        f"met is {chance(met)}."
    )
    meaning = fit.spec.kind.sentences.about_requirement
    details = [meaning] if meaning else []
    numbers = {"Age": age, "Reliability required": reliability, "Probability that it is met": met}
    if met < q.confidence:
        try:
            test = demonstration_test(fit, age, reliability, confidence=q.confidence, at=q.at)
        except ValueError:
            details.append("Hardly any test would show it, unless the design is improved.")
        else:
            numbers |= {"Units to test": test.units, "Chance of passing": test.prob_pass}
            details.append(
                f"It would be shown if {test.units:,} new units ran to that age with no failure. "
                f"The chance of that is {chance(test.prob_pass)}."
            )
    return Choice("Requirement", answer, details, numbers=numbers)
