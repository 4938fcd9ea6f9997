"""What a fit says, in sentences."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..families import Family
from ..kinds.recurrent.data import RepairData
from ..model.observations import Repairs
from ..model.variables import with_unseen
from ..plots.common import equivalent_data
from ..results import Fit, Posterior
from .words import chance, digits_for, exact, figure, share

_SURE = 0.95


@dataclass(frozen=True)
class Question:
    """What is asked of each fit."""

    ages: list[float]
    at: dict[str, Any]
    confidence: float
    unit: str | None
    costs: tuple[float, float] | None
    horizon: float | None
    requirement: tuple[float, float] | None

    @property
    def level(self) -> str:
        return f"{100 * self.confidence:.10g}%"

    def timed(self, number: str) -> str:
        if not self.unit or number == "infinite":
            return number
        if self.unit[0].isdigit():  # such as "1000 h"
            return f"{number} \N{MULTIPLICATION SIGN} {self.unit}"
        return f"{number} {self.unit}"


def oldest_age(fit: Fit, at: dict[str, Any]) -> float:
    """The greatest age that the data speak of, for a unit with these covariates."""
    data = fit.data if isinstance(fit.data, RepairData) else equivalent_data(fit, at)
    return float(data.time.max())


def headline(fit: Fit, question: Question) -> tuple[str, Posterior]:
    """The one figure by which families are set side by side, and its name."""
    if isinstance(fit.data, RepairData):
        return "present MTBF", fit.mtbf(at=question.at)
    return "B10 life", fit.b_life(10, question.at)


def answers(fit: Fit, question: Question) -> Iterator[str]:
    if isinstance(fit.spec.observations, Repairs):
        return _of_repairs(fit, fit.spec.observations, question)
    return _of_lives(fit, question)


def _estimate_and_bound(answer: Posterior, q: Question) -> tuple[str, str]:
    digits = digits_for(answer)
    middle, bound = float(answer.median()), float(answer.lower_bound(q.confidence))
    return q.timed(figure(middle, digits)), q.timed(figure(bound, digits, down=True))


def _of_lives(fit: Fit, q: Question) -> Iterator[str]:
    b10, sure = fit.b_life(10, q.at), f"With {q.level} confidence"
    middle, bound = _estimate_and_bound(b10, q)
    name = "The B10 life, by which one unit in ten has failed,"
    if not fit.data.n_failures:
        yield f"{name} has only a lower bound, as none failed. {sure} it is at least {bound}."
    elif np.isfinite(b10.median()):
        yield f"{name} is about {middle}. {sure} it is at least {bound}."
    else:
        text = "Probably fewer than one unit in ten will ever fail, so there is no B10 life."
        yield text + (f" {sure} it is at least {bound}." if bound != "infinite" else "")
    for age in q.ages:
        works = fit.reliability(age, q.at)
        name = f"The reliability at the age of {q.timed(exact(age))}, the share that still work,"
        lowest = float(works.lower_bound(q.confidence))
        bound = f"at least {share(lowest, down=True).removeprefix('over ')}"
        if lowest < 1e-3:
            yield f"{name} is {_about(float(works.median()))}, but it may be next to nothing."
        elif fit.data.n_failures:
            yield f"{name} is {_about(float(works.median()))}. {sure} it is {bound}."
        else:
            yield f"{name} is {bound}, with {q.level} confidence."
    yield _wear_out(fit, q)


def _about(value: float) -> str:
    text = share(value)
    return f"about {text}" if text[0].isdigit() else text


@np.errstate(all="ignore")
def _rise(life: Family, early: float, late: float) -> np.ndarray:
    """The change in log hazard between two ages, for each draw that has one."""
    change = np.ravel(life.log_hazard_at(np.log(late)) - life.log_hazard_at(np.log(early)))
    return change[np.abs(change) >= 0]


@np.errstate(all="ignore")
def _assumed_trend(fit: Fit, q: Question, early: float, late: float) -> str | None:
    """What the rate does, if the prior leaves the data no say in that."""
    rng, spec = np.random.default_rng(0), fit.spec
    values = with_unseen(spec.variables.draw(1000, rng), spec.draw_unseen(1000, rng))
    change = _rise(spec.life(values, fit.coded(q.at)), early, late)
    rises, falls = (change > 1e-9).any(), (change < -1e-9).any()
    if rises and falls:
        return None
    return "rises with age" if rises else "falls with age" if falls else "is constant"


@np.errstate(all="ignore")
def _wear_out(fit: Fit, q: Question) -> str:
    life = fit.one_life(q.at)
    start, b1, b90 = np.median(life.quantile([1e-12, 0.01, 0.9]), axis=0)
    late = min(oldest_age(fit, q.at), b90)
    early = (start + late) / 2 if start < late else late / 2  # after any threshold
    if trend := _assumed_trend(fit, q, early, late):
        return f"The model assumes that the failure rate {trend}, so it is no test of wear-out."
    if fit.data.n_failures < 2:
        return "With fewer than two failures, the data cannot show whether the units wear out."
    change = _rise(life, early, late)
    rises, falls = float(np.mean(change > 0)), float(np.mean(change < 0))
    span = f"between the ages of {figure(early)} and {q.timed(figure(late))}"
    rose = b1 < early and np.mean(_rise(life, b1, np.sqrt(b1 * early)) > 0) > _SURE
    if rose and rises <= _SURE:
        return (
            "The failure rate rises at first, but does not clearly go on rising: the probability "
            f"that it rises {span} is {chance(rises)}."
        )
    if rises > _SURE:
        text = f"The units wear out: the failure rate rises {span} (probability {chance(rises)})."
        if fit.prob_bathtub(q.at) > _SURE:
            text += " It falls at first, so there are early failures too."
        return text
    if falls > _SURE:
        return f"There is no wear-out {span}: the failure rate falls (probability {chance(falls)})."
    return (
        "The data do not settle whether the units wear out. The probability that the failure rate "
        f"rises {span} is {chance(rises)}."
    )


def _of_repairs(fit: Fit, repairs: Repairs, q: Question) -> Iterator[str]:
    mtbf = fit.mtbf(at=q.at)
    middle, bound = _estimate_and_bound(mtbf, q)
    yield (
        f"At the present age of the oldest system, the mean time between failures (MTBF) is about "
        f"{middle}. With {q.level} confidence it is at least {bound}."
    )
    for age in q.ages:
        count = fit.expected_failures(age, q.at)
        yield (
            f"A system fails about {figure(float(count.median()))} times on average by the age of "
            f"{q.timed(exact(age))}. With {q.level} confidence that average is at most "
            f"{figure(float(count.upper_bound(q.confidence)))}."
        )
    now = oldest_age(fit, q.at)
    if repairs.repair == "perfect":
        yield "The model assumes that each repair makes a system as good as new."
    elif repairs.repair != "minimal":  # wear between repairs need not add up to a trend
        change = fit.rate(now, q.at) / fit.rate(now / 2, q.at)
        low, high = change.eti(0.9)
        yield (
            f"At the age of {q.timed(figure(now))}, a system's rate of failures is about "
            f"{figure(float(change.median()))} times what it is at half that age (90% interval "
            f"{figure(low)} to {figure(high)})."
        )
    elif trend := _assumed_trend(fit, q, now / 2, now):
        yield f"The model assumes that the rate of failures {trend}, so it is no test of a trend."
    elif (falls := fit.prob_improving(at=q.at)) > _SURE:
        yield f"The systems improve: failures are getting rarer (probability {chance(falls)})."
    elif falls < 1 - _SURE:
        yield f"The systems wear out: failures come ever faster (probability {chance(1 - falls)})."
    else:
        yield (
            "The data do not settle whether the systems improve or wear out. The probability that "
            f"failures are getting rarer is {chance(falls)}."
        )
