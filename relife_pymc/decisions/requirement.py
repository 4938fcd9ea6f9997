"""Is a reliability requirement met, and what test would show it?"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, stats

from ..core.checks import choice, percent, plural, positive, warn, whole
from ..core.conditions import At
from ..core.docs import documented
from ..families import Family, LifeModel
from ..families.stepped import faster
from .subject import Decision, check_age, life_of, pass_on, timed

_MOST_UNITS = 10**9


@documented
def prob_requirement_met(model: LifeModel, time: float, reliability: float, at: At = None) -> float:
    """The posterior probability that R(`time`) is at least `reliability`.

    Parameters
    ----------
    {model}
    time : float
        The age at which the requirement applies.
    reliability : float
        The reliability that is required at that age.
    {at}

    Returns
    -------
    float

    Examples
    --------
    >>> from relife_pymc import datasets, fit
    >>> found = fit(datasets.load("windshields"), "weibull", random_seed=1)
    >>> prob_requirement_met(found, time=1, reliability=0.9) > 0.95
    True
    """
    met = life_of(model, at).reliability(positive("time", time)) >= positive(
        "reliability", reliability, 1
    )
    pass_on(model, at)
    check_age(model, "the age asked for", time, at)
    return float(met.mean())


@dataclass(frozen=True, repr=False)
class DemonstrationTest(Decision):
    """A test of new units that would show a requirement.

    Attributes
    ----------
    units : int
        The number on test.
    duration : float
        For which each is tested.
    failures : int
        The most with which the test is passed.
    confidence : float
        In the requirement, once the test is passed: the average over the ways to pass.
    prob_pass : float
        The chance of passing, by what is known now.
    unit : str or None
        The unit of time.
    notes : tuple of str
        The warnings and notes that are printed with it.
    worst_confidence : float
        The same once it is passed with all the failures that are allowed.
    """

    units: int
    duration: float
    failures: int
    confidence: float  # in the requirement, once the test is passed
    prob_pass: float  # by what is known now
    unit: str | None
    notes: tuple[str, ...] = ()
    worst_confidence: float = np.nan

    def _report(self) -> list[str | pd.DataFrame]:
        if not self.units or not self.duration:
            return [
                "No test is needed: the requirement is met with probability "
                f"{percent(self.confidence)}.",
                *self.notes,
            ]
        shown = f"{percent(self.confidence)} confidence"
        if self.worst_confidence < self.confidence:
            shown += (
                f" on average, and {percent(self.worst_confidence)} at worst, "
                f"with {plural(self.failures, 'failure')}"
            )
        return [
            f"Test {plural(self.units, 'unit')} for {timed(self.duration, self.unit)} each, "
            f"allowing {plural(self.failures, 'failure')}.",
            f"Passing gives {shown}; the chance to pass is {percent(self.prob_pass)}.",
            *self.notes,
        ]


@np.errstate(all="ignore")
@documented
def demonstration_test(
    model: LifeModel,
    time: float,
    reliability: float,
    *,
    confidence: float = 0.9,
    units: int | None = None,
    duration: float | None = None,
    failures: int = 0,
    at: At = None,
    criterion: str = "average",
) -> DemonstrationTest:
    """The smallest test that, if passed, shows R(`time`) >= `reliability` with `confidence`.

    Give `units` to find the duration, or `duration` (by default `time`) to find the units. For a
    fit, confidence is the posterior probability after passing, so the data so far count. For a
    plain distribution or an MLE it is classical: only the shape is taken as known, and a design
    that just misses the requirement passes with probability 1 - `confidence`.

    Parameters
    ----------
    {model}
    time : float
        The age at which the requirement applies.
    reliability : float
        The reliability that is required at that age.
    confidence : float
        To be reached by passing.
    units : int, optional
        The number on test.
    duration : float, optional
        For which each is tested.
    failures : int
        The most with which the test is passed.
    {at}
    criterion : {"average", "worst"}
        For a fit: whether `confidence` is reached on average over the ways to pass, or even with
        all the failures that are allowed. A classical plan is always for the worst.

    Returns
    -------
    DemonstrationTest

    Examples
    --------
    >>> from relife_pymc import Weibull
    >>> demonstration_test(Weibull(2, 1000), time=100, reliability=0.9, confidence=0.9).units
    22
    """
    time, reliability = positive("time", time), positive("reliability", reliability, 1)
    confidence, failures = positive("confidence", confidence, 1), whole("failures", failures, 0)
    if units is not None and duration is not None:
        raise ValueError("give units= or duration=, and the other is found")
    for_worst = choice("criterion", criterion, ("average", "worst")) == "worst"
    life = life_of(model, at)
    met = (life.reliability(time) >= reliability).ravel()

    borderline = None if model.draw_shape else _just_missing(life, time, reliability)
    if not (model.draw_shape or borderline) and model.data is not None:
        warn(
            "The estimated share that ever fails meets the requirement, and a classical plan takes "
            "that share as known. Plan from rl.fit, which counts its uncertainty."
        )
    if model._new_group(model._conditions(at).matrices) == "unit":
        warn(
            "This plan takes the units on test to share one effect, though each has its own in "
            "this model, so its figures may be wrong. Fit without groups=."
        )

    def passing(life: Family, n: float, length: float) -> np.ndarray:
        return stats.binom.logcdf(failures, int(n), life.cdf(length).ravel())

    def weights(n: float, length: float, worst: bool) -> np.ndarray:
        log_chance = passing(life, n, length)
        if worst and length:
            log_chance = stats.binom.logpmf(min(failures, n), int(n), life.cdf(length).ravel())
        return np.exp(log_chance - log_chance.max())

    def shown(n: float, length: float, worst: bool = for_worst) -> float:
        if model.draw_shape:
            return float(np.average(met, weights=weights(n, length, worst)))
        return float(-np.expm1(passing(borderline, n, length))[0]) if borderline else 1.0

    if units is None:
        length = time if duration is None else positive("duration", duration)
        n = _least(lambda n: shown(n, length) >= confidence, 1, _MOST_UNITS, integer=True)
    else:
        n = whole("units", units, failures + 1)
        length = _least(lambda t: shown(n, t) >= confidence, time * 1e-6, time * 1e9, integer=False)
    reached = np.isfinite(n) and np.isfinite(length)
    w = weights(n, length, for_worst) if reached else np.zeros(1)
    effective = w.sum() ** 2 / (w**2).sum()
    if not reached or (model.draw_shape and not effective >= 10):
        raise ValueError(
            "no test of that kind would show it: the requirement is met with probability "
            f"{percent(met.mean())} "
            "now, and hardly a draw would pass. Improve the design, test for longer, "
            "or fit with more draws"
        )
    if model.draw_shape and effective < 200:
        warn(f"this plan rests on about {effective:.0f} draws; fit with more draws to pin it down")
    prob_pass = float(np.exp(passing(life, n, length)).mean())
    notes = pass_on(model, at) + check_age(model, "the age asked for", time, at)
    average = shown(n, length, False)
    worst = shown(n, length, True) if failures else average
    return DemonstrationTest(
        int(n), float(length), failures, average, prob_pass, model.unit, notes, worst
    )


def _just_missing(life: Family, time: float, reliability: float) -> Family | None:
    """A life of the same shape with just that reliability. None if too few ever fail for that."""
    if not life.quantile(1 - reliability).item() < np.inf:
        return None

    def excess(log_factor: float) -> float:
        return faster(life, np.exp(log_factor)).reliability(time).item() - reliability

    return faster(life, np.exp(optimize.brentq(excess, -250, 250, xtol=1e-14)))


def _least(enough: Callable[[float], bool], start: float, most: float, integer: bool) -> float:
    """The least size that is enough, by doubling and then bisection; inf if none is."""
    if enough(0):
        return 0
    low, high = 0.0, start
    while not enough(high):
        low, high = high, 2 * high
        if high > most:
            return np.inf
    while high - low > (1 if integer else 1e-10 * high):
        middle = (low + high) // 2 if integer else (low + high) / 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
