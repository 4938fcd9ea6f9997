"""A maximum-likelihood fit."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from ..core.checks import choice, listing, positive
from ..core.conditions import At
from ..core.docs import documented
from ..families import Family
from ..families.link import LOG
from ..inference.maximum import Maximum
from ..model import Spec
from ..ops import Numbers
from .bounded import METHODS, BoundedMLE
from .estimate import Estimate
from .fit import UnknownParameter


class ByParameter(dict[str, Any]):
    """It answers to `rate` and `coef[x]` as well, yet unpacks into a family's constructor."""

    extra: dict[str, float]

    def __missing__(self, name: str) -> float:
        if name not in self.extra:
            raise UnknownParameter(f"no parameter {name!r}; this fit has {listing(self)}")
        return self.extra[name]


@documented
class MLE(Estimate[Numbers]):
    """A maximum-likelihood fit, as `mle` returns it. Its life functions give plain numbers.

    Attributes
    ----------
    params, se : dict
        The estimate and the standard error of each parameter.
    covariance : DataFrame
        Of the estimates, from the observed information.
    loglik : float
        At the estimate.
    boundary : tuple of str
        The parameters whose estimate lies on an edge of their domain.
    warnings : list of str
        Every reason not to trust this fit.
    """

    _bounded_class: ClassVar[type[BoundedMLE]] = BoundedMLE

    def __init__(
        self,
        spec: Spec,
        found: Maximum,
        method: str,
        warnings: list[str],
        *,
        notes: tuple[str, ...] = (),
    ) -> None:
        self._notes = notes  # how a table was read, if the user has not seen that
        self.spec, self.method, self.warnings = spec, method, warnings
        self.values = spec.values_at(found.point[None])
        self.loglik, self._maximum = found.value, found
        self.boundary = tuple(found.edges)
        estimate, covariance = found.delta(spec)
        self._table = pd.DataFrame(
            {"estimate": estimate, "se": np.sqrt(np.diag(covariance))}, spec.labels
        )
        if scale := spec.rate_scale:
            value, se = self._table.loc[scale]
            self._table.loc["rate"] = [1 / value, se / value / value]
        free = [
            name for name in spec.labels if name not in (*spec.fixed, *found.edges, *found.idle)
        ]
        self.covariance = pd.DataFrame(covariance, spec.labels, spec.labels).loc[free, free]
        self.params, self.se = self._by_parameter("estimate"), self._by_parameter("se")

    def _by_parameter(self, column: str) -> dict[str, Any]:
        values = self._table[column]
        found = ByParameter(
            (q.name, values[q.rows].to_numpy() if q.dim else float(values[q.name]))
            for q in self.spec.quantities
        )
        found.extra = values.to_dict()
        return found

    def __getitem__(self, name: str) -> Numbers:
        return self.params[name]

    @property
    def information(self) -> pd.DataFrame:
        """The observed information matrix: the inverse of `covariance`."""
        covariance = self.covariance.to_numpy()
        scale = np.outer(*[np.sqrt(np.diag(covariance))] * 2)
        labels = self.covariance.index
        return pd.DataFrame(np.linalg.inv(covariance / scale) / scale, labels, labels)

    def summary(self, prob: float = 0.95, *, wald: str = "log") -> pd.DataFrame:
        """Estimates, standard errors and Wald intervals.

        Parameters
        ----------
        prob : float
            The confidence of the two-sided intervals.
        wald : {"log", "plain"}
            "log" takes the limits on the log scale for a positive parameter, and on the logit scale
            for a fraction, so that they stay in its domain. "plain" is the estimate plus or minus
            so many standard errors, as the papers have it.

        Returns
        -------
        DataFrame
            `estimate`, `se`, `lower`, `upper` and `role` of each parameter.
        """
        table, plain = self._table.copy(), choice("wald", wald, ("log", "plain")) == "plain"
        z = special.ndtri((1 + positive("prob", prob, 1)) / 2) * np.array([-1, 1])
        links = [*(q.link for q in self.spec.by_label), LOG]  # the last for `rate`, if it is there
        limits = []
        for value, se, link in zip(table["estimate"], table["se"], links, strict=False):
            if plain or not se > 0:
                limits.append(value + z * se)
            else:
                with np.errstate(over="ignore"):
                    limits.append(link.from_real(link.to_real(value) + z * se * link.slope(value)))
        table[["lower", "upper"]] = limits
        if "threshold" in table.index and not (plain or self.spec.columns):
            first_failure = self.spec.observations.exposure.upper.min()
            table.loc["threshold", "upper"] = np.minimum(
                table.at["threshold", "upper"], first_failure
            )
        table["role"] = [*(q.role for q in self.spec.by_label), "1 / scale"][: len(table)]
        return table

    def bounds(self, method: str = "likelihood") -> BoundedMLE:
        """This fit with classical confidence bounds on every parameter and life function.

        Parameters
        ----------
        method : {"likelihood", "wald"}
            Likelihood-ratio bounds, which hold better with few failures; or Wald (Fisher-matrix)
            bounds, on the log scale for a life and on the family's paper for a probability.

        Returns
        -------
        BoundedMLE

        Examples
        --------
        >>> from relife_pymc import LifeData, mle
        >>> median = mle(LifeData([10, 20, 30, 40, 50]), "weibull").bounds().b_life(50)
        >>> median.interval(0.9).round(2).tolist()
        [17.37, 41.71]
        """
        return self._bounded_class(self, choice("method", method, METHODS))

    def criteria(self) -> pd.Series:
        """The log-likelihood, AIC, BIC and AICc at the estimate.

        Returns
        -------
        Series
        """
        return pd.Series(self._information_criteria())

    def distribution(self, at: At = None) -> Family:
        """The fitted life of one unit, as a plain distribution.

        Parameters
        ----------
        {at}

        Returns
        -------
        Family
        """
        return self.life(at).map(lambda p: p[0, 0])

    def _report(self) -> list[str | pd.DataFrame]:
        title, *rest = self.spec.describe()
        return [
            f"Maximum likelihood ({self.method}) of {title}",
            self.data.describe(),
            *rest,
            self.summary(),
            "Wald intervals are 95%, on the log scale where a parameter is positive.",
            f"Log-likelihood {self.loglik:.4f}",
            *self._notes,
            *(f"WARNING: {text}" for text in self.warnings),
        ]
