"""The answers that need only draws of a life, and not the run that made them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..core.conditions import At
from ..core.docs import documented
from ..families import Family
from ..families.shape import AGEING_CLASSES, HAZARD_SHAPES
from .estimate import Estimate, PriorDraws
from .posterior import (
    Posterior,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@documented
class PosteriorModel(Estimate[Posterior]):
    """What a fit and an average of fits share."""

    draw_shape: tuple[int, int]

    def distribution(self, at: At = None) -> Family:
        """One unit's life, with each parameter a (chain, draw) array.

        Parameters
        ----------
        {at}

        Returns
        -------
        Family
        """
        return self.life(at).map(lambda p: p.reshape(self.draw_shape))

    def hazard_shape(self, at: At = None) -> pd.Series:
        """The posterior probability of each shape of hazard.

        Parameters
        ----------
        {at}

        Returns
        -------
        Series
        """
        found = self.life(at).hazard_shape()
        return pd.Series({name: (found == name).mean() for name in HAZARD_SHAPES})

    def prob_bathtub(self, at: At = None) -> float:
        """The posterior probability that the hazard falls and then rises.

        Parameters
        ----------
        {at}

        Returns
        -------
        float
        """
        return float(self.hazard_shape(at)["bathtub"])

    def ageing_class(self, at: At = None) -> pd.Series:
        """The posterior probability that new is better (NBU) or worse (NWU) than used.

        Parameters
        ----------
        {at}

        Returns
        -------
        Series
        """
        found = self.life(at).ageing_class()
        return pd.Series({name: (found == name).mean() for name in AGEING_CLASSES})

    def plot(self, at: At = None, *, figure: Figure | None = None) -> Figure:
        """The fit at a glance: probability paper, reliability, hazard and the B10 life.

        For repair data: the events, the mean cumulative failures, their rate and Duane's plot.

        Parameters
        ----------
        at : dict, optional
            The covariates of the unit. By default the tested conditions, or typical ones.
        figure : matplotlib.figure.Figure, optional
            An empty figure to draw on. By default a new one.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self.spec.kind.plots(self).overview(at, figure)

    def _prior_draws(self, count: int, rng: np.random.Generator) -> PriorDraws:
        return PriorDraws(self.spec, count, rng)
