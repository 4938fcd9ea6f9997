"""A fit to life data at a glance."""

from __future__ import annotations

from functools import partial
from typing import Any

from ....core.conditions import At
from ....plots.common import ObservedLives, Panel
from ...plots import Plots
from .paper import PAPERS, plot_probability
from .shown import distinct_lives, observed_lives, tested_conditions


class LifePlots(Plots):
    def conditions(self, at: At) -> list[tuple[dict[str, Any], ObservedLives | None]]:
        if not self.model.spec.observations.are_lives:
            return super().conditions(at)
        return [
            (where, None if data is None else observed_lives(data))
            for where, data in tested_conditions(self.model, at)
        ]

    def plain_sample(self) -> ObservedLives | None:
        if self.columns or not self.model.spec.observations.are_lives:
            return None
        data = distinct_lives(self.model)
        return None if data.is_truncated else observed_lives(data)

    def panels(self, at: At) -> dict[str, Panel]:
        name = self.model.family.name
        paper = partial(plot_probability, self.model, name if name in PAPERS else "weibull", at=at)
        return {"Probability paper": paper, **super().panels(at)}
