"""The answers that a model of repairs adds to those about the first failure."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.checks import numbers, positive
from ...core.conditions import At
from ...core.docs import documented
from ...families import Family
from ...families.life_model import Answer
from ...families.numerics import FAR, log_time
from ...families.renewal import failures_and_rate
from ...ops import Numbers
from ...results import MLE, Fit, Posterior
from ...results.bounded import BoundedMLE
from ...results.confidence import ConfidenceBounds
from ...results.estimate import Estimate
from .observations import Repairs


@documented
class RepairEstimate(Estimate[Answer]):
    """What a fit and an MLE of repairs share."""

    def expected_failures(self, t: ArrayLike, at: At = None) -> Answer:
        """The mean number of failures of one repaired system, from new to age t.

        Parameters
        ----------
        {t}
        {at_rows}

        Returns
        -------
        {answer}
        """
        return _of_repairs(self, "expected failures", _expected, t, at)

    def rate(self, t: ArrayLike | None = None, at: At = None) -> Answer:
        """The failures expected of one repaired system for each unit of time, at age t.

        Unless repair is minimal, it is the mean over the histories that a system may have.

        Parameters
        ----------
        t : float or array-like, optional
            Ages, in the data's unit of time. By default the present: the oldest system's age.
        {at_rows}

        Returns
        -------
        {answer}
        """
        return _of_repairs(self, "rate of failures", _rate, t, at)

    def mtbf(self, t: ArrayLike | None = None, at: At = None) -> Answer:
        """The instantaneous mean time between failures: 1 / `rate`.

        Parameters
        ----------
        t : float or array-like, optional
            Ages, in the data's unit of time. By default the present: the oldest system's age.
        {at_rows}

        Returns
        -------
        {answer}
        """
        return _of_repairs(self, "MTBF", _mtbf, t, at)

    def remaining_faults(self, t: ArrayLike | None = None, at: At = None) -> Answer:
        """The failures still expected after age t, where their number is finite.

        For the count itself, give `rl.forecast_failures` an infinite horizon.

        Parameters
        ----------
        t : float or array-like, optional
            Ages, in the data's unit of time. By default the present: the oldest system's age.
        {at_rows}

        Returns
        -------
        {answer}
        """
        if _repairs(self, "remaining_faults").repair != "minimal":
            raise ValueError("remaining_faults needs minimal repair")
        return _of_repairs(self, "remaining faults", _remaining, t, at)


@documented
class RepairFit(RepairEstimate[Posterior], Fit):
    """A posterior fit to `RepairData`. Its life functions are those of the first failure."""

    @np.errstate(all="ignore")
    def prob_improving(self, t: float | None = None, at: At = None) -> float:
        """The posterior probability that a repaired system's rate of failures is falling.

        For the power law that is P(beta < 1), at any age. Under Kijima's repair it is about the
        time between two repairs; for the long run, compare `rate` at two ages.

        Parameters
        ----------
        t : float, optional
            The age; under Kijima's repair, the virtual age. By default the oldest system's now.
        {at}

        Returns
        -------
        float
        """
        repairs, life = _repairs(self, "prob_improving"), self.life(at)
        if repairs.repair == "perfect":
            raise ValueError("a system that is as good as new after each repair has no trend")
        if t is None:
            age = repairs.virtual_ages(life, _present_row(self, "prob_improving", at))[1]
        else:
            age = np.array(positive("t", t))
        change = life.log_hazard_at(np.log(age) + 1e-4) - life.log_hazard_at(np.log(age) - 1e-4)
        return float(np.mean(change < -1e-12))


class BoundedRepairMLE(RepairEstimate[ConfidenceBounds], BoundedMLE):
    """What `RepairMLE.bounds` returns, with bounds on the rate and the MTBF too."""


class RepairMLE(RepairEstimate[Numbers], MLE):
    """A maximum-likelihood fit to `RepairData`. Its life functions are of the first failure."""

    _bounded_class = BoundedRepairMLE


def _expected(life: Family, t: np.ndarray) -> np.ndarray:
    return failures_and_rate(life, t)[0]


def _rate(life: Family, t: np.ndarray) -> np.ndarray:
    return failures_and_rate(life, t)[1]


@np.errstate(all="ignore")
def _mtbf(life: Family, t: np.ndarray) -> np.ndarray:
    return 1 / _rate(life, t)


@np.errstate(all="ignore")
def _remaining(life: Family, t: np.ndarray) -> np.ndarray:
    ends = life.log_cumhaz_at(FAR) - life.log_cumhaz_at(FAR / 2) < 1e-9
    if not ends.any():
        raise ValueError("under this family failures never end; fit rl.finite_faults(family)")
    return np.where(ends, np.exp(life.log_cumhaz_between(log_time(t), FAR)), np.inf)


def _repairs(model: Estimate, call: str) -> Repairs:
    if not isinstance(model.spec.observations, Repairs):
        raise ValueError(
            f"{call} is for a fit to RepairData; for units that fail once, see hazard, mttf "
            "and rl.forecast_failures"
        )
    return model.spec.observations


def _present_row(model: Estimate, call: str, at: At) -> np.ndarray:
    """The last interval of the oldest system that `at` could describe."""
    data = _repairs(model, call).data
    rows, frame = data.last_rows, model._conditions(at).frame
    known = data.covariates.iloc[rows]
    matches = np.ones(len(rows), bool)
    for name in frame.columns.intersection(known.columns):
        matches &= known[name].isin(frame[name]).to_numpy()
    if matches.any():
        rows = rows[matches]
    return rows[[data.time[rows].argmax()]]


def _of_repairs(
    model: Estimate[Answer], name: str, function: Any, t: ArrayLike | None, at: At
) -> Answer:
    row = _present_row(model, name, at)
    t = _repairs(model, name).data.time[row[0]] if t is None else numbers("t", t, 0)
    return model._evaluate(name, function, at, {"time": t})
