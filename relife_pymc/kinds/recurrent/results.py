"""The answers that a model of repairs adds to those about the first failure."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.checks import numbers
from ...families import Family
from ...families.numerics import FAR, log_time
from ...families.renewal import failures_and_rate
from ...model.observations import Repairs
from ...results.estimate import Answer, At, Estimate


class Rates(Estimate[Answer]):
    def _repairs(self, call: str) -> Repairs:
        if not isinstance(self.spec.observations, Repairs):
            raise ValueError(
                f"{call} is for a fit to RepairData; for units that fail once, see hazard, mttf "
                "and rl.forecast_failures"
            )
        return self.spec.observations

    def _present_row(self, call: str, at: At) -> np.ndarray:
        """The last stretch of the oldest system that `at` could describe."""
        data = self._repairs(call).data
        rows, (frame, _) = data.last_rows, self.covariate_frame(at)
        known = data.covariates.iloc[rows]
        matches = np.ones(len(rows), bool)
        for name in frame.columns.intersection(known.columns):
            matches &= known[name].isin(frame[name]).to_numpy()
        if matches.any():
            rows = rows[matches]
        return rows[[data.time[rows].argmax()]]

    def _of_repairs(self, name: str, function: Any, t: ArrayLike | None, at: At) -> Answer:
        row = self._present_row(name, at)
        t = self._repairs(name).data.time[row[0]] if t is None else numbers("t", t, 0)
        return self.evaluate(name, function, at, time=t)

    def expected_failures(self, t: ArrayLike, at: At = None) -> Answer:
        """The mean number of failures of one repaired system, from new to age t.

        Parameters
        ----------
        t : float or array-like
            Ages, in the data's unit of time.
        at : dict or DataFrame, optional
            Covariates: a dict for one system, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self._of_repairs("expected failures", _expected, t, at)

    def rate(self, t: ArrayLike | None = None, at: At = None) -> Answer:
        """The failures expected of one repaired system for each unit of time, at age t.

        Unless repair is minimal, it is the mean over the histories that a system may have.

        Parameters
        ----------
        t : float or array-like, optional
            Ages, in the data's unit of time. By default the present: the oldest system's age.
        at : dict or DataFrame, optional
            Covariates: a dict for one system, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self._of_repairs("rate of failures", _rate, t, at)

    def mtbf(self, t: ArrayLike | None = None, at: At = None) -> Answer:
        """The instantaneous mean time between failures: 1 / `rate`.

        Parameters
        ----------
        t : float or array-like, optional
            Ages, in the data's unit of time. By default the present: the oldest system's age.
        at : dict or DataFrame, optional
            Covariates: a dict for one system, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self._of_repairs("MTBF", _mtbf, t, at)

    def remaining_faults(self, t: ArrayLike | None = None, at: At = None) -> Answer:
        """The failures still expected after age t, where their number is finite.

        For the count itself, give `rl.forecast_failures` an infinite horizon.

        Parameters
        ----------
        t : float or array-like, optional
            Ages, in the data's unit of time. By default the present: the oldest system's age.
        at : dict or DataFrame, optional
            Covariates: a dict for one system, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        if self._repairs("remaining_faults").repair != "minimal":
            raise ValueError("remaining_faults needs minimal repair")
        return self._of_repairs("remaining faults", _remaining, t, at)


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
