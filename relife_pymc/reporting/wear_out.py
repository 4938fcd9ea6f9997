"""Whether the failure rate rises, in a sentence."""

from __future__ import annotations

import numpy as np

from ..families import Family
from ..results.posterior_model import PosteriorModel
from .question import Question
from .words import chance, figure

SURE = 0.95


@np.errstate(all="ignore")
def _rise(life: Family, early: float, late: float) -> np.ndarray:
    """The change in log hazard between two ages, for each draw that has one."""
    change = np.ravel(life.log_hazard_at(np.log(late)) - life.log_hazard_at(np.log(early)))
    return change[np.abs(change) >= 0]


@np.errstate(all="ignore")
def assumed_trend(fit: PosteriorModel, q: Question, early: float, late: float) -> str | None:
    """What the rate does, if the prior leaves the data no say in that."""
    change = _rise(fit._prior_draws(1000, np.random.default_rng(0)).life(q.at), early, late)
    rises, falls = (change > 1e-9).any(), (change < -1e-9).any()
    if rises and falls:
        return None
    return "rises with age" if rises else "falls with age" if falls else "is constant"


@np.errstate(all="ignore")
def wear_out(fit: PosteriorModel, q: Question, oldest_age: float, shape_is_the_priors: bool) -> str:
    life = fit.life(q.at)
    start, b1, b90 = np.median(life.quantile([1e-12, 0.01, 0.9]), axis=0)
    late = min(oldest_age, b90)
    early = (start + late) / 2 if start < late else late / 2  # after any threshold
    if trend := assumed_trend(fit, q, early, late):
        return f"The model assumes that the failure rate {trend}, so it is no test of wear-out."
    if fit.data.n_failures in (0, 1):
        return "With fewer than two failures, the data cannot show whether the units wear out."
    if shape_is_the_priors:
        return "These data cannot show whether the units wear out."
    change = _rise(life, early, late)
    rises, falls = float(np.mean(change > 0)), float(np.mean(change < 0))
    span = f"between the ages of {figure(early)} and {q.timed(figure(late))}"
    rose = b1 < early and np.mean(_rise(life, b1, np.sqrt(b1 * early)) > 0) > SURE
    if rose and rises <= SURE:
        return (
            "The failure rate rises at first, but does not clearly go on rising: the probability "
            f"that it rises {span} is {chance(rises)}."
        )
    if rises > SURE:
        text = f"The units wear out: the failure rate rises {span} (probability {chance(rises)})."
        if fit.prob_bathtub(q.at) > SURE:
            text += " It falls at first, so there are early failures too."
        return text
    if falls > SURE:
        return f"There is no wear-out {span}: the failure rate falls (probability {chance(falls)})."
    return (
        "The data do not settle whether the units wear out. The probability that the failure rate "
        f"rises {span} is {chance(rises)}."
    )
