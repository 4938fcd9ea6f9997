"""What every kind of term provides."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from ...core.rows import DesignMatrices, Where
from ...families import Family
from ...ops import Value
from ..component import Component
from ..observations import Observations
from ..request import Request
from ..variables import Values

EFFECTS = {"time": "log life", "hazard": "log hazard"}


class Term(Component):
    target: str  # one of EFFECTS, or the name of a parameter

    @classmethod
    def build(cls, request: Request) -> Sequence[Self]:
        """The terms of this kind that the request asks for."""
        raise NotImplementedError

    @classmethod
    def restore(
        cls, record: dict[str, Any], family: type[Family], observations: Observations
    ) -> Self:
        raise NotImplementedError

    def extended_to(self, observations: Observations) -> Self:
        """The term for further data, which may have levels of their own."""
        return self

    def title(self) -> str:
        """The term in a few words."""
        raise NotImplementedError

    def add_arguments(self, arguments: dict[str, Any]) -> None:
        """Add the arguments of `fit` that ask for it."""
        if self.target in EFFECTS:
            arguments["effect"] = self.target

    @property
    def fixed(self) -> dict[str, float]:
        """The coefficients that the user holds, by their rows in a summary."""
        return {}

    @property
    def needs(self) -> list[str]:
        """The covariates that a prediction must be given."""
        return []

    @property
    def columns(self) -> list[str]:
        """The covariates that it uses."""
        return self.needs

    @property
    def categories(self) -> list[str]:
        """The covariates that it codes by level."""
        return []

    def design_matrices(self, frame: pd.DataFrame, where: Where) -> DesignMatrices:
        """What `value` needs of some rows, with rows on the last axis."""
        raise NotImplementedError

    def training_matrices(self, observations: Observations) -> DesignMatrices:
        return self.design_matrices(observations.covariates, observations.where)

    def value(self, values: Values, matrices: DesignMatrices) -> Value:
        """The shift, by draw and row."""
        raise NotImplementedError

    def pull_back(
        self, values: Values, matrices: DesignMatrices, by_row: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Derivatives in its vector variables, from (draws, rows) derivatives in its shift."""
        raise NotImplementedError

    def average(
        self, matrices: DesignMatrices, means: Callable[[np.ndarray], np.ndarray]
    ) -> DesignMatrices:
        """Its part of `matrices` for typical units, where `means` averages rows within strata."""
        raise NotImplementedError

    def slope_powers(self, jeffreys_weight: float) -> dict[str, float]:
        """By variable, the power of a life's Weibull slope by which its default prior is widened.

        A shift of log hazard is a shift of log life times the Weibull slope, so the two kinds of
        effect differ by one power, and then have one posterior.
        """
        return {}

    def draw_unseen(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """By variable, draws of one more element, for a level that the data do not have."""
        return {}

    def values_for(self, name: str, value: np.ndarray) -> dict[str, np.ndarray] | None:
        """Its variables at this value of a quantity that it reports, if that settles them."""
        return None

    def steps(self) -> np.ndarray | None:
        """Steps of its variables that each move the shift by about 1; None if unit steps do."""
        return None
