"""An estimate with classical confidence bounds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import positive, warn
from ..core.display import Report
from ..ops import Numbers

Limit = Callable[[float, int], np.ndarray]  # of a one-sided confidence, and -1 or 1 for its side


class ConfidenceBounds(Report):
    """One answer of `MLE.bounds` or of `chi_square_bounds`.

    Attributes
    ----------
    estimate : float or ndarray
        By maximum likelihood.
    name, method : str
        What it is, and how its bounds are found.
    """

    def __init__(
        self,
        name: str,
        method: str,
        estimate: Any,
        limit: Limit,
        domain: tuple[float, float] = (0.0, np.inf),
        labels: Sequence[Any] | None = None,
    ) -> None:
        self.name, self.method, self.estimate = name, method, _plain(estimate)
        self._limit, self._domain, self._labels = limit, domain, labels

    def lower_bound(self, prob: float = 0.95) -> Numbers:
        """The one-sided lower confidence bound.

        Parameters
        ----------
        prob : float
            The confidence, which is at least 0.5.

        Returns
        -------
        float or ndarray
            If the data give no bound, the least that the quantity can be, with a warning.
        """
        return self._bound(prob, -1)

    def upper_bound(self, prob: float = 0.95) -> Numbers:
        """The one-sided upper confidence bound.

        Parameters
        ----------
        prob : float
            The confidence, which is at least 0.5.

        Returns
        -------
        float or ndarray
            If the data give no bound, infinity (or 1 for a probability), with a warning.
        """
        return self._bound(prob, 1)

    def interval(self, prob: float = 0.95) -> np.ndarray:
        """The two-sided confidence interval; the last axis is lower, upper.

        Parameters
        ----------
        prob : float
            Its confidence.

        Returns
        -------
        ndarray
        """
        each = (1 + positive("prob", prob, 1)) / 2
        return np.stack([self.lower_bound(each), self.upper_bound(each)], axis=-1)

    def _bound(self, prob: float, side: int) -> Numbers:
        if positive("prob", prob, 1) < 0.5:
            raise ValueError(f"prob is the confidence of the bound, such as 0.95, and not {prob:g}")
        found = np.reshape(self._limit(prob, side), np.shape(self.estimate))
        if fact := self._absence(found, side):
            warn(f"At {100 * prob:g}% confidence, {fact}")
        return _plain(found)

    def _absence(self, found: np.ndarray, side: int) -> str | None:
        end, word = (self._domain[0], "lower") if side < 0 else (self._domain[1], "upper")
        if np.isnan(found[~np.isnan(self.estimate)]).any():
            return f"{self.name} has no {word} {self.method} bound, as its estimate is at a limit."
        # A reliability of 1 at the age 0 is no missing bound.
        is_open = (found == end) & ((found != self.estimate) | np.isinf(found))
        if not is_open.any():
            return None
        return (
            f"{self.name} has no {word} {self.method} bound: the data allow any value as far as "
            f"{end:g}, which is given in its place."
        )

    def _report(self) -> list[str | pd.DataFrame]:
        limits = {
            side: np.reshape(self._limit(0.975, side), np.shape(self.estimate)) for side in (-1, 1)
        }
        columns = {"estimate": self.estimate, "2.5%": limits[-1], "97.5%": limits[1]}
        table = pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
        if len(table) == 1:
            table.index = [self.name]
        elif self._labels is not None and len(self._labels) == len(table):
            table.index = list(self._labels)
        facts = filter(None, (self._absence(found, side) for side, found in limits.items()))
        return [f"{self.name}, with two-sided 95% {self.method} bounds", table, *facts]


def _plain(values: Any) -> Numbers:
    return np.array(values, float) if np.ndim(values) else float(values)
