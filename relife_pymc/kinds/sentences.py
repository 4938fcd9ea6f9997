"""What a report and the command line say of a fit, for each kind of data."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ..core.conditions import At
from ..decisions import age_replacement
from ..plots import plot_age_replacement
from ..reporting.candidates import REPLACEMENT_AGE
from ..reporting.question import Choice, Question, plain_notes
from ..reporting.wear_out import wear_out
from ..reporting.words import chance, digits_for, exact, figure, share
from ..results import Posterior
from ..results.posterior_model import PosteriorModel


class Sentences:
    """The defaults speak of the life that was fitted."""

    noun: ClassVar[str] = "unit"  # what fails
    labels: ClassVar[tuple[str, ...]] = ()  # covariates that only name rows, and need no model
    about_rows: ClassVar[str] = ""
    about_plots: ClassVar[str] = "The hazard is the failure rate of the units that still work."
    about_forecast: ClassVar[str] = (
        "The count leaves out replacements, and units not yet in service."
    )
    about_requirement: ClassVar[str] = ""

    def __init__(self, fit: PosteriorModel) -> None:
        self.fit = fit

    @property
    def shape_is_the_priors(self) -> bool:
        """Whether the data are too sparse to say anything of wear-out."""
        spec = self.fit.spec
        defaults = [v for v in spec.shapes if v.default]
        return bool(defaults and spec.kind.checks(spec).sparse_data(defaults))

    def oldest_age(self, at: dict[str, Any]) -> float:
        """The greatest age that the data speak of, for a unit with these covariates."""
        return self.fit._oldest_age

    def default_age(self, at: dict[str, Any]) -> float:
        """The age to answer for, if none was asked."""
        return min(self.oldest_age(at), float(np.median(self.fit.life(at).b_life(50))))

    def headline(self, q: Question) -> tuple[str, Posterior]:
        """The one figure by which families are set side by side, and its name."""
        return "B10 life", self.fit.b_life(10, q.at)

    def figures(self, q: Question) -> dict[str, Any]:
        """Further answers on which families are compared."""
        found = {
            f"the share failed by {q.timed(exact(age))}": self.fit.cdf(age, q.at).median()
            for age in q.ages
        }
        if q.costs:
            found[REPLACEMENT_AGE] = age_replacement(self.fit, *q.costs, q.at).age
        return found

    def quantities(self, q: Question) -> dict[str, Posterior]:
        """Those of which `answers` speaks, by name."""
        name, answer = self.headline(q)
        at_ages = {
            f"Reliability at {q.timed(exact(x))}": self.fit.reliability(x, q.at) for x in q.ages
        }
        return {name[0].upper() + name[1:]: answer} | at_ages

    def answers(self, q: Question) -> Iterator[str]:
        """The sentences with which a report opens."""
        fit = self.fit
        b10, sure = fit.b_life(10, q.at), f"With {q.level} confidence"
        middle, bound = estimate_and_bound(b10, q)
        name = "The B10 life, by which one unit in ten has failed,"
        if fit.data.n_failures == 0:
            yield f"{name} has only a lower bound, as none failed. {sure} it is at least {bound}."
        elif np.isfinite(b10.median()):
            yield f"{name} is about {middle}. {sure} it is at least {bound}."
        else:
            text = "Probably fewer than one unit in ten will ever fail, so there is no B10 life."
            yield text + (f" {sure} it is at least {bound}." if bound != "infinite" else "")
        for age in q.ages:
            works = fit.reliability(age, q.at)
            name = (
                f"The reliability at the age of {q.timed(exact(age))}, the share that still work,"
            )
            lowest = float(works.lower_bound(q.confidence))
            bound = f"at least {share(lowest, down=True).removeprefix('over ')}"
            if lowest < 1e-3:
                yield f"{name} is {_about(float(works.median()))}, but it may be next to nothing."
            elif fit.data.n_failures != 0:
                yield f"{name} is {_about(float(works.median()))}. {sure} it is {bound}."
            else:
                yield f"{name} is {bound}, with {q.level} confidence."
        yield self.about_ageing(q)

    def about_ageing(self, q: Question) -> str:
        """The last of them."""
        return wear_out(self.fit, q, self.oldest_age(q.at), self.shape_is_the_priors)

    def by_cost(self, q: Question, planned: float, failure: float) -> Choice:
        plan = age_replacement(self.fit, planned, failure, q.at)
        details = [f"A planned replacement costs {exact(planned)}, and a failure {exact(failure)}."]
        numbers = {"Cost of a planned replacement": planned, "Cost of a failure": failure}
        numbers |= {"Replacement age": plan.age, "Cost for each unit of time": plan.cost_rate}
        if plan.never_replace:
            answer = "No planned replacement pays: run the units to failure."
            if planned >= failure:
                answer += (
                    " That is only because a failure was said to cost no more than a replacement."
                )
        else:
            assert isinstance(plan.saving, Posterior)
            saved = numbers["Share of the cost saved"] = (
                1 - plan.cost_rate / plan.run_to_failure_rate
            )
            pays = numbers["Probability that it pays"] = float((plan.saving > 0).mean())
            answer = (
                f"Replace the units at the age of {q.timed(figure(plan.age))}. That saves about "
                f"{share(saved)} of the cost of running to failure, and pays with probability "
                f"{chance(pays)}."
            )
        if self.fit.data.n_failures == 0:
            answer += " With no failures, this rests on the prior more than on the data."
        details.append(f"The expected cost for each unit of time is then {figure(plan.cost_rate)}.")
        panel = partial(plot_age_replacement, plan)
        return Choice("Replacement", answer, details + plain_notes(plan), panel, numbers)

    def data_code(self) -> list[str] | None:
        """Lines of Python that make `data` again, if there are such."""
        return None

    def brief(self, at: At) -> tuple[list[Posterior], list[str], dict[str, Any]]:
        """For the command line: the main answers, lines to print first, and entries of its JSON."""
        return [self.fit.b_life(10, at), self.fit.mttf(at)], [], {}

    def data_facts(self) -> dict[str, Any]:
        """Further entries of that JSON, about the data."""
        return {}


def estimate_and_bound(answer: Posterior, q: Question) -> tuple[str, str]:
    digits = digits_for(answer)
    middle, bound = float(answer.median()), float(answer.lower_bound(q.confidence))
    return q.timed(figure(middle, digits)), q.timed(figure(bound, digits, down=True))


def _about(value: float) -> str:
    text = share(value)
    return f"about {text}" if text[0].isdigit() else text
