"""What a report says of systems that are repaired."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any, cast

import numpy as np

from ..._script import as_source
from ...core.conditions import At
from ...decisions import optimal_overhaul
from ...plots import plot_overhaul
from ...reporting.question import Choice, Question, plain_notes
from ...reporting.recipe import call, plain_list
from ...reporting.wear_out import SURE, assumed_trend
from ...reporting.words import chance, exact, figure
from ...results import Posterior
from ..sentences import Sentences, estimate_and_bound
from .data import RepairData
from .results import RepairFit


class RepairSentences(Sentences):
    noun = "system"
    labels = ("system",)
    about_rows = "A row is an interval at risk, from start to time."
    about_plots = about_forecast = ""
    about_requirement = "Reliability is the chance that a new system has had no failure by then."

    fit: RepairFit

    def default_age(self, at: dict[str, Any]) -> float:
        return self.oldest_age(at)

    def headline(self, q: Question) -> tuple[str, Posterior]:
        return "present MTBF", self.fit.mtbf(at=q.at)

    def figures(self, q: Question) -> dict[str, Any]:
        return {}  # an overhaul plan for each family would take too long

    def quantities(self, q: Question) -> dict[str, Posterior]:
        by_age = {
            f"Failures of a system by {q.timed(exact(x))}": self.fit.expected_failures(x, q.at)
            for x in q.ages
        }
        return {"Present MTBF": self.fit.mtbf(at=q.at)} | by_age

    def answers(self, q: Question) -> Iterator[str]:
        fit = self.fit
        mtbf = fit.mtbf(at=q.at)
        middle, bound = estimate_and_bound(mtbf, q)
        name = "At the present age of the oldest system, the mean time between failures (MTBF)"
        sure, failures = f"With {q.level} confidence", fit.data.n_failures
        if failures:
            yield f"{name} is about {middle}. {sure} it is at least {bound}."
        else:
            yield f"{name} has only a lower bound, as none failed. {sure} it is at least {bound}."
        for age in q.ages:
            count, by = fit.expected_failures(age, q.at), f"by the age of {q.timed(exact(age))}"
            usual, most = (
                figure(float(count.median())),
                figure(float(count.upper_bound(q.confidence))),
            )
            if failures:
                yield (
                    f"A system fails about {usual} times on average {by}. "
                    f"{sure} that average is at most {most}."
                )
            else:
                yield f"{sure} a system fails at most {most} times on average {by}."
        now = self.oldest_age(q.at)
        if fit._repair == "perfect":
            yield "The model assumes that each repair makes a system as good as new."
        elif fit._repair == "minimal" and (trend := assumed_trend(fit, q, now / 2, now)):
            assumes = f"The model assumes that the rate of failures {trend}"
            yield f"{assumes}, so it is no test of a trend."
        elif failures in (0, 1):
            yield "With fewer than two failures, the data cannot show a trend in their rate."
        elif self.shape_is_the_priors:
            yield "These data cannot show a trend in the rate of failures."
        elif fit._repair != "minimal":  # wear between repairs need not add up to a trend
            change = fit.rate(now, q.at) / fit.rate(now / 2, q.at)
            low, high = change.eti(0.9)
            yield (
                f"At the age of {q.timed(figure(now))}, a system's rate of failures is about "
                f"{figure(float(change.median()))} times what it is at half that age (90% interval "
                f"{figure(low)} to {figure(high)})."
            )
        elif (falls := fit.prob_improving(at=q.at)) > SURE:
            yield f"The systems improve: failures are getting rarer (probability {chance(falls)})."
        elif falls < 1 - SURE:
            rises = chance(1 - falls)
            yield f"The systems wear out: failures come ever faster (probability {rises})."
        else:
            yield (
                "The data do not settle whether the systems improve or wear out. The probability "
                f"that failures are getting rarer is {chance(falls)}."
            )

    def by_cost(self, q: Question, planned: float, failure: float) -> Choice:
        plan = optimal_overhaul(self.fit, planned, failure, q.at)
        details = [f"An overhaul costs {exact(planned)}, and a repair {exact(failure)}."]
        numbers = {
            "Cost of an overhaul": planned,
            "Cost of a repair": failure,
            "Overhaul age": plan.age,
        }
        if plan.never_overhaul:
            answer = "No overhaul pays: keep repairing."
        else:
            numbers |= {
                "Repairs before it": plan.failures,
                "Probability that it pays": plan.prob_pays,
            }
            numbers["Cost for each unit of time"] = plan.cost_rate
            answer = (
                f"Overhaul a system at the age of {q.timed(figure(plan.age))}, after about "
                f"{figure(plan.failures)} repairs. That pays with probability "
                f"{chance(plan.prob_pays)}."
            )
            details.append(
                f"The expected cost for each unit of time is then {figure(plan.cost_rate)}."
            )
        if self.fit.data.n_failures == 0:
            answer += " With no failures, this rests on the prior more than on the data."
        return Choice(
            "Overhaul", answer, details + plain_notes(plan), partial(plot_overhaul, plan), numbers
        )

    def data_code(self) -> list[str] | None:
        log = cast(RepairData, self.fit.data)
        if log.counted.any():
            return None
        windows: dict[Any, list[list[float]]] = {name: [] for name in log.systems}
        for window in np.unique(log.window):
            rows = np.flatnonzero(log.window == window)
            windows[log.systems[log.system[rows[0]]]].append(
                [log.start[rows[0]], log.time[rows[-1]]]
            )
        failed = np.repeat(np.arange(len(log)), log.failures.astype(int))
        given: dict[str, Any] = {
            "time": plain_list(log.time[failed]),
            "system": [log.systems[i] for i in log.system[failed]],
            "windows": windows,
            "unit": log.unit,
        }
        if columns := [name for name in self.fit.spec.columns if name != "system"]:
            given["covariates"] = (
                log.covariates[columns].iloc[log.last_rows].assign(system=log.systems)
            )
        return ["data = " + call("rl.RepairData", [], {k: as_source(v) for k, v in given.items()})]

    def brief(self, at: At) -> tuple[list[Posterior], list[str], dict[str, Any]]:
        fit, now = self.fit, self.fit._oldest_age
        answers = [fit.mtbf(at=at), fit.expected_failures(now, at)]
        lines = [f"For one system at the age {now:g}:"]
        if fit._repair == "perfect":
            return answers, lines, {}
        falls = fit.prob_improving(at=at)
        rate = "rate" if fit._repair == "minimal" else "rate between repairs"
        lines.append(f"Its {rate} is falling with probability {falls:.3f}.")
        return answers, lines, {"prob_improving": falls}
