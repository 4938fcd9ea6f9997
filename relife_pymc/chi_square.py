"""Chi-square bounds on a life whose Weibull shape is known: the MTBF, FIT rates and Weibayes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .core.checks import choice, listing, plural, positive, quoted, warn
from .core.conditions import NO_COVARIATES, At, Conditions
from .core.dataset import Dataset
from .core.display import Report
from .core.kind import kind_of
from .core.rows import DesignMatrices
from .families import Family, LifeModel, Weibull
from .inputs import Data, data_and_warnings
from .io.columns import standard_unit
from .io.reading import SECONDS
from .results.confidence import ConfidenceBounds
from .results.fit import UnknownParameter

_PROBABILITIES = ("reliability", "cdf", "conditional_reliability")


class ChiSquareBounds(Report, LifeModel[ConfidenceBounds]):
    """What `chi_square_bounds` returns. Each life function gives `ConfidenceBounds`.

    So do ``view["eta"]``, ``view["rate"]`` (which is 1 / eta) and ``view["beta"]``.

    Attributes
    ----------
    failures : int
        Their number, r.
    stopped : {"time", "failure"}
        How the test is taken to have ended.
    degrees_of_freedom : int
        Of the lower bound on life: 2r + 2 or 2r. The upper bound has 2r.
    """

    def __init__(
        self, data: Dataset, beta: float, acceleration: float, stopped: str | None
    ) -> None:
        self._described, self.unit, self.beta = data.describe(), data.unit, beta
        self.acceleration, self.failures = acceleration, data.n_failures or 0
        if data.n_failures is None:
            raise ValueError("chi-square bounds count failures, and these data record none")
        oldest = float(kind_of(data).observations(data, Weibull, []).ages.max())
        if not oldest > 0:
            raise ValueError("no unit has run for any time, so these data give no bound")
        # In units of the oldest age, no power overflows.
        self._total, by_failure = data._time_on_test(beta, oldest)
        self._oldest = oldest * acceleration
        self.stopped = stopped or ("failure" if by_failure else "time")
        if self.stopped == "failure" and not self.failures:
            raise ValueError(
                "a test with no failure cannot have stopped at one; give stopped='time'"
            )
        self.degrees_of_freedom = 2 * self.failures + 2 * (self.stopped == "time")

    def __getitem__(self, name: str) -> ConfidenceBounds:
        known: dict[str, Callable[[Any], Any]] = {
            "eta": lambda life: life.eta,
            "rate": lambda life: 1 / life.eta,
            "beta": lambda life: life.beta,
        }
        if name not in known:
            raise UnknownParameter(f"no parameter {quoted(name)}; there are {listing(known)}")
        return self._bounded(name, known[name])

    def mtbf(self) -> ConfidenceBounds:
        """The mean time between failures, which needs a constant rate.

        Returns
        -------
        ConfidenceBounds
        """
        self._need_a_constant_rate("an MTBF")
        return self._bounded("MTBF", lambda life: life.eta)

    def fit_rate(self) -> ConfidenceBounds:
        """The constant failure rate in FIT: failures in a billion hours.

        Returns
        -------
        ConfidenceBounds
            Times with no unit are taken as hours.
        """
        self._need_a_constant_rate("a FIT rate")
        if (unit := standard_unit(self.unit or "hours")) not in SECONDS:
            raise ValueError(f"a FIT rate is for hours, and these data are in {self.unit}")
        hours = SECONDS[unit] / SECONDS["hours"]
        return self._bounded("FIT rate", lambda life: 1e9 / (life.eta * hours))

    def _need_a_constant_rate(self, what: str) -> None:
        if self.beta != 1:
            raise ValueError(
                f"{what} needs beta=1; with beta={self.beta:g} use mttf() or hazard(t)"
            )

    def _expecting(self, failures: float) -> Family:
        """The life under which this test would be expected to have so many failures."""
        with np.errstate(all="ignore"):
            eta = self._oldest * (self._total / np.float64(failures)) ** (1 / self.beta)
        return Weibull.unchecked(beta=np.float64(self.beta), eta=eta)

    @np.errstate(all="ignore")
    def _bounded(
        self, name: str, function: Callable[[Any], Any], top: float = np.inf
    ) -> ConfidenceBounds:
        def expecting(failures: float) -> np.ndarray:
            values = function(self._expecting(failures))
            if failures:
                return np.asarray(values)
            # Where an endless life leaves a formula undefined, it has run to 0 or to infinity.
            rises = function(self._expecting(1e-3)) > function(self._expecting(1))
            return np.where(
                np.isnan(values) & (name != "change point"), np.where(rises, np.inf, 0), values
            )

        @np.errstate(all="ignore")
        def limit(prob: float, side: int) -> np.ndarray:
            most = special.gammaincinv(self.degrees_of_freedom / 2, prob)
            least = special.gammaincinv(self.failures, 1 - prob) if self.failures else 0.0
            # The density is not monotonic in the rate, so rates between the two count too.
            counts = np.linspace(least, most, 200 if name == "pdf" else 2)
            values = np.array([expecting(count) for count in counts])
            return (np.fmax if side > 0 else np.fmin).reduce(values)

        return ConfidenceBounds(name, "chi-square", expecting(self.failures), limit, (0.0, top))

    def _answer(self, function: str, at: At, name: str = "", **args: Any) -> ConfidenceBounds:
        self._conditions(at)
        return self._bounded(
            name or function.replace("_", " "),
            lambda life: getattr(life, function)(*args.values()),
            1.0 if function in _PROBABILITIES else np.inf,
        )

    def _conditions(self, at: At | Conditions) -> Conditions:
        if at is not None and at is not NO_COVARIATES:
            raise ValueError("chi-square bounds have no covariates; give acceleration= instead")
        return NO_COVARIATES

    def _lives(self, matrices: DesignMatrices) -> Family:
        if not self.failures:
            raise ValueError("with no failure there are bounds, but no estimate; use rl.fit")
        return self._expecting(self.failures)._lives(matrices)

    @property
    def _label(self) -> str:
        return f"Weibull, beta = {self.beta:g}"

    def _report(self) -> list[str | pd.DataFrame]:
        answers = [self.mtbf() if self.beta == 1 else self["eta"], self.b_life(10)]
        rows = {x.name: [x.estimate, x.lower_bound(0.9), x.lower_bound(0.95)] for x in answers}
        table = pd.DataFrame.from_dict(
            rows, "index", columns=["estimate", "90% lower", "95% lower"]
        )
        ending = "a set time" if self.stopped == "time" else "a failure"
        lines = [
            f"Chi-square bounds, with the Weibull shape taken as {self.beta:g}",
            self._described,
            f"The test is taken to have stopped at {ending}, with "
            f"{plural(self.failures, 'failure')}, "
            f"so lower bounds on life have {self.degrees_of_freedom} degrees of freedom.",
        ]
        if self.acceleration != 1:
            lines.append(f"Lives in use are {self.acceleration:g} times those in the test.")
        return [*lines, table]


def chi_square_bounds(
    data: Data, beta: float = 1, acceleration: float = 1, *, stopped: str | None = None
) -> ChiSquareBounds:
    """Classical bounds for a known Weibull shape, also with no failures.

    With `beta` 1 they are the usual bounds on an MTBF or a FIT rate. With another it is Weibayes.

    Parameters
    ----------
    data : LifeData, RepairData, path or DataFrame
        With exact failure times. Covariates are ignored.
    beta : float
        The Weibull shape.
    acceleration : float
        Life in use over life in the test. The answers are for use.
    stopped : {"time", "failure"}, optional
        How the test ended. By default at a failure if every survivor was stopped at the age of
        one, and otherwise at a set time, which gives the lower bound on life.

    Returns
    -------
    ChiSquareBounds

    Examples
    --------
    >>> from relife_pymc import RepairData
    >>> round(chi_square_bounds(RepairData([150, 610], end=800)).mtbf().lower_bound(0.9), 1)
    150.3
    """
    data, messages = data_and_warnings(data)
    stopped = None if stopped is None else choice("stopped", stopped, ("time", "failure"))
    found = ChiSquareBounds(
        data, positive("beta", beta), positive("acceleration", acceleration), stopped
    )
    found.warnings = messages
    for text in messages:
        warn(text)
    return found
