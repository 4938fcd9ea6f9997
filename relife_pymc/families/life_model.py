"""The one interface of distributions, MLEs, fits and systems, with their life functions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from ..core.checks import numbers, positive
from ..core.conditions import At, Conditions
from ..core.dataset import Dataset
from ..core.docs import documented
from ..core.origin import Origin
from ..core.rows import DesignMatrices

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .base import Family
    from .cohorts import Cohorts

Answer = TypeVar("Answer")  # a `Posterior` for a model that has one, and otherwise plain numbers


@documented
class LifeModel(Generic[Answer]):
    """Anything that says how long a unit lives: a distribution, an MLE, a fit or a system.

    All have the same life functions, and every decision and plot of a life curve takes any.

    Attributes
    ----------
    draw_shape : (int, int) or None
        The chains and draws of its posterior, if it has one.
    unit : str or None
        The unit of time.
    warnings : list of str
        Every reason not to trust it.
    data : LifeData, RepairData or None
        What it was fitted to.
    """

    draw_shape: tuple[int, int] | None = None
    unit: str | None = None
    warnings: Sequence[str] = ()
    data: Dataset | None = None

    def life(self, at: At | Conditions = None) -> Family:
        """The distribution of one unit's life, for each draw.

        Parameters
        ----------
        {at}

        Returns
        -------
        Family
            Each parameter is a column with a row for each draw, or one row if there is no
            posterior.
        """
        conditions = self._conditions(at)
        if len(conditions.frame) != 1:
            raise ValueError(f"at must describe one unit here, not {len(conditions.frame)}")
        column = (math.prod(self.draw_shape or ()), 1)
        return self._lives(conditions.matrices).map(lambda p: np.broadcast_to(p, column))

    # What a subclass supplies. Decisions and plots use these, and nothing more of a model.

    def _lives(self, matrices: DesignMatrices) -> Family:
        """The distributions of some rows, with parameters that broadcast to (draws, rows)."""
        raise NotImplementedError

    def _answer(self, function: str, at: At, name: str = "", **args: Any) -> Answer:
        """The life function of this name. The names of `args` label the answer's axes."""
        raise NotImplementedError

    def _conditions(self, at: At | Conditions) -> Conditions:
        """`at`, checked. Conditions that are checked already come back as they are."""
        raise NotImplementedError

    @property
    def _origin(self) -> Origin | None:
        """Whose draws it has, if it has a posterior."""
        return None

    @property
    def _failure_counts(self) -> tuple[float, float]:
        """The failures in its data, and those that a default prior adds to them."""
        return 0.0, 0.0

    @property
    def _label(self) -> str:
        """Its name in a legend or a table."""
        raise NotImplementedError

    @property
    def _needs(self) -> list[str]:
        """The covariates that `at` must give."""
        return []

    @property
    def _repair(self) -> str | None:
        """What follows a failure: one of `REPAIRS`, or None if the unit is gone."""
        return None

    def _covariate_notes(self, at: At | Conditions) -> list[str]:
        """Lines to print if the covariates lie outside the data. Far outside, it also warns."""
        return []

    def _age_notes(self, what: str, ages: np.ndarray, at: At | Conditions) -> list[str]:
        """The same for ages, which have a row for each row of `at` or one for all."""
        return []

    @property
    def _oldest_age(self) -> float:
        """In the data."""
        return np.inf

    def _in_service(self, at: At) -> Cohorts | None:
        """The units of its data that still run, if any, under `at` from now on."""
        return None

    def _places(self) -> np.ndarray:
        """For each row of its data, the one of `Cohorts.data_rows` that would stand for it."""
        raise NotImplementedError

    def _new_group(self, matrices: DesignMatrices) -> str | None:
        """If some rows are of a new group: whether a group is one "unit", or a "lot" of them."""
        return None

    @property
    def _warranty(self) -> float:
        """The age beyond which their failures were not recorded."""
        return np.inf

    # Life functions.

    def reliability(self, t: ArrayLike, at: At = None) -> Answer:
        """The probability of outliving t: R(t).

        Parameters
        ----------
        {t}
        {at_rows}

        Returns
        -------
        {answer}
        """
        return self._answer("reliability", at, time=t)

    def cdf(self, t: ArrayLike, at: At = None) -> Answer:
        """The probability of failing by t: F(t) = 1 - R(t).

        Parameters
        ----------
        {t}
        {at_rows}

        Returns
        -------
        {answer}
        """
        return self._answer("cdf", at, time=t)

    def pdf(self, t: ArrayLike, at: At = None) -> Answer:
        """The density of life at t: f(t) = h(t) R(t).

        Parameters
        ----------
        {t}
        {at_rows}

        Returns
        -------
        {answer}
        """
        return self._answer("pdf", at, time=t)

    def hazard(self, t: ArrayLike, at: At = None) -> Answer:
        """The failure rate at t of the units that still work: h(t).

        Parameters
        ----------
        {t}
        {at_rows}

        Returns
        -------
        {answer}
        """
        return self._answer("hazard", at, time=t)

    def cumulative_hazard(self, t: ArrayLike, at: At = None) -> Answer:
        """The integral of the hazard up to t: H(t) = -log R(t).

        Parameters
        ----------
        {t}
        {at_rows}

        Returns
        -------
        {answer}
        """
        return self._answer("cumulative_hazard", at, time=t)

    def failure_rate_average(self, t: ArrayLike, at: At = None) -> Answer:
        """The mean of the hazard up to t: H(t) / t.

        Parameters
        ----------
        {t}
        {at_rows}

        Returns
        -------
        {answer}
        """
        return self._answer("failure_rate_average", at, time=t)

    def conditional_reliability(self, further: ArrayLike, age: ArrayLike, at: At = None) -> Answer:
        """The probability that a unit working at `age` works for `further` more.

        Parameters
        ----------
        further : float or array-like
            The time still to run.
        {age}
        {at_rows}

        Returns
        -------
        {answer}
        """
        return self._answer("conditional_reliability", at, further=further, age=age)

    def quantile(self, p: ArrayLike, at: At = None) -> Answer:
        """The age by which a share p has failed.

        Parameters
        ----------
        p : float or array-like
            Shares, from 0 to 1.
        {at_rows}

        Returns
        -------
        {answer}
        """
        return self._answer("quantile", at, p=p)

    def b_life(self, percent: ArrayLike, at: At = None) -> Answer:
        """The age by which `percent` per cent have failed.

        Parameters
        ----------
        percent : float or array-like
            Per cent failed: 10 for the B10 life.
        {at_rows}

        Returns
        -------
        {answer}
        """
        name = "B-life" if np.ndim(percent) else f"B{numbers('percent', percent):g}"
        return self._answer("b_life", at, name, percent=percent)

    def mttf(self, at: At = None) -> Answer:
        """The mean time to failure, which is infinite where the tail is too heavy.

        Parameters
        ----------
        {at_rows}

        Returns
        -------
        {answer}
        """
        return self._answer("mttf", at, "MTTF")

    def moment(self, order: float, at: At = None) -> Answer:
        """E[T^order], which is infinite where the tail is too heavy.

        Parameters
        ----------
        order : float
            The power of life, above 0.
        {at_rows}

        Returns
        -------
        {answer}
        """
        return self._answer("moment", at, f"moment {order}", order=positive("order", order))

    def variance(self, at: At = None) -> Answer:
        """The variance of life, in the square of the unit of time.

        Parameters
        ----------
        {at_rows}

        Returns
        -------
        {answer}
        """
        return self._answer("variance", at)

    def mean_residual_life(self, age: ArrayLike, at: At = None) -> Answer:
        """The mean further life of a unit that works at `age`.

        Parameters
        ----------
        {age}
        {at_rows}

        Returns
        -------
        {answer}
        """
        return self._answer("mean_residual_life", at, age=age)

    def life_mode(self, at: At = None) -> Answer:
        """The age at which the density of life is highest.

        Parameters
        ----------
        {at_rows}

        Returns
        -------
        {answer}
        """
        return self._answer("life_mode", at, "mode of life")

    def change_point(self, at: At = None) -> Answer:
        """The first age at which the hazard turns; NaN where it never does.

        Parameters
        ----------
        {at_rows}

        Returns
        -------
        {answer}
        """
        return self._answer("change_point", at)
