"""Loss functions, each of which picks one estimate from a posterior."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from ..core.checks import warn

_FEWEST_EFFECTIVE = 100


class Loss(Protocol):
    def estimate(self, draws: np.ndarray) -> np.ndarray:
        """The Bayes estimate, over the first axis."""


@dataclass(frozen=True)
class SquaredError:
    """Its estimate is the posterior mean."""

    def estimate(self, draws: np.ndarray) -> np.ndarray:
        """The Bayes estimate under this loss.

        Parameters
        ----------
        draws : ndarray
            With the draws along the first axis.

        Returns
        -------
        ndarray
        """
        _warn_if_carried(np.abs(draws), self)
        return draws.mean(axis=0)


@dataclass(frozen=True)
class _Asymmetric:
    c: float

    def __post_init__(self) -> None:
        if not np.isfinite(self.c) or self.c == 0:
            raise ValueError(f"{type(self).__name__} needs a finite c other than 0")

    def _tilted_mean(self, x: np.ndarray) -> np.ndarray:
        """-log(mean(exp(-c x))) / c, taken about the dominant draw so that nothing overflows."""
        with np.errstate(all="ignore"):
            anchor = x.min(axis=0) if self.c > 0 else x.max(axis=0)
            log_weights = -self.c * (x - anchor)
            _warn_if_carried(np.exp(log_weights), self)
            gentle = np.log1p(np.expm1(log_weights).mean(axis=0))
            steep = special.logsumexp(log_weights, axis=0) - np.log(len(x))
            return np.where(
                np.isinf(anchor), anchor, anchor - np.where(gentle > -1, gentle, steep) / self.c
            )


class Linex(_Asymmetric):
    """The loss exp(c d) - c d - 1 for an error d, for `Posterior.estimate`.

    Parameters
    ----------
    c : float
        In the inverse of the unit of the quantity. Above 0, too high an estimate costs more.
    """

    def estimate(self, draws: np.ndarray) -> np.ndarray:
        """The Bayes estimate under this loss.

        Parameters
        ----------
        draws : ndarray
            With the draws along the first axis.

        Returns
        -------
        ndarray
        """
        return self._tilted_mean(draws)


class GeneralEntropy(_Asymmetric):
    """The loss r^c - c log r - 1 for the ratio r of estimate to truth.

    Parameters
    ----------
    c : float
        Above 0, too high an estimate costs more.
    """

    def estimate(self, draws: np.ndarray) -> np.ndarray:
        """The Bayes estimate under this loss.

        Parameters
        ----------
        draws : ndarray
            With the draws along the first axis.

        Returns
        -------
        ndarray
        """
        if (draws < 0).any():
            raise ValueError("the general-entropy loss needs a positive quantity; use Linex")
        with np.errstate(divide="ignore"):
            return np.exp(self._tilted_mean(np.log(draws)))


def _warn_if_carried(weights: np.ndarray, loss: object) -> None:
    with np.errstate(all="ignore"):
        weights = weights / weights.max(axis=0)
        effective = np.min(
            np.nan_to_num(weights.sum(axis=0) ** 2 / (weights**2).sum(axis=0), nan=np.inf)
        )
    if effective < min(_FEWEST_EFFECTIVE, len(weights) / 10):
        warn(
            f"about {effective:.0f} of {len(weights)} draws carry the {loss!r} estimate, so it is "
            "unreliable and may not exist; use a milder loss, the median, or more draws"
        )
