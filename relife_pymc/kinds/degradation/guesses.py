"""A rough fit of each item's path, for first guesses, default priors and checks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...families import Family, Parameter
from ...families.link import LOG, Link
from ...model.priors import Prior
from ...model.priors.defaults import TimeScale
from .family import SPREADS
from .likelihood import Histories, ItemRows
from .paths import PathForm, Trend

_VAGUE = 3.0  # the sd of log life that stands for no prior
_MOST_ITEMS = 200  # of each size


class RoughFit(NamedTuple):
    """The path's best shape, with a life for each item and no pooling."""

    shape: float
    log_likelihood: float
    log_lives: np.ndarray
    residuals: list[np.ndarray]  # for each set of rows, by item and reading


def some_of(row_sets: Sequence[ItemRows]) -> list[ItemRows]:
    return [rows.take(slice(None, None, -(-len(rows.index) // _MOST_ITEMS))) for rows in row_sets]


@np.errstate(all="ignore")
def rough_fit(
    row_sets: Sequence[ItemRows],
    like: Trend,
    path: PathForm,
    spreads: Mapping[str, float],
    shape: float | None,
) -> RoughFit:
    """With the start and the limit of `like`. A `shape` is held; otherwise the best is found."""
    typical, spread = path.shape.typical or 1.0, path.shape.spread or 1.0
    shapes = np.array([shape]) if shape else typical * np.exp(spread * np.linspace(-3, 3, 13))
    for refined in (True,) if shape else (False, True):
        trend = Trend(path, like.is_log, like.start, like.limit, shapes[:, None])
        total, lives, residuals = np.zeros(len(shapes)), [], []
        for rows in row_sets:
            items = Histories(rows, trend, spreads)
            x = items.peak(rows.log_time.max() + 2, _VAGUE, steps=6).log_life[..., None]
            total += np.nan_to_num(items.log_likelihood(x), nan=-np.inf).sum(axis=(1, 2))
            lives.append(x[..., 0])
            residuals.append((rows.value - items.levels(x)[:, :, 0]) * rows.seen)
        best = int(total.argmax())
        if not refined:
            shapes = shapes[best] * np.exp(spread * np.linspace(-0.4, 0.4, 13))
    return RoughFit(shapes[best], total[best], np.hstack(lives)[best], [x[best] for x in residuals])


@dataclass(frozen=True)
class PathScale(TimeScale):
    """Default priors for a path and for the lives that it implies. All are proper."""

    guesses: Mapping[str, float] = field(default_factory=dict)  # by parameter
    way: float = 1.0  # from the start to the limit, on the scale that is modelled
    last_slope: float = 1.0  # of the level at the limit, in log age
    start_step: float = 1.0  # a change of the start that matters
    start_sd: float = 1.0  # of its prior

    @property
    def effect_sd(self) -> float:
        return 5.0

    def centre(self, p: Parameter) -> float:
        if p.name in self.guesses:
            return float(p.link.to_real(self.guesses[p.name]))
        if p.steepness and not p.time_power:
            return -np.log(max(self.log_sd, 0.05)) / p.steepness
        return super().centre(p)

    def unit(self, p: Parameter) -> float:
        return {"start": self.start_step, "wander_growth": 0.2}.get(p.name) or super().unit(p)

    def prior(self, family: type[Family], p: Parameter, link: Link) -> Prior:
        if p.name == "start":
            return Prior("Normal", (self.guesses["start"], self.start_sd))
        if p.name == "wander_growth":
            return Prior("Normal", (0.0, 0.5))
        if p.name in self.guesses and p.typical:  # the path's shape
            return Prior(link.normal, (np.log(p.typical), p.spread))
        if p.name in SPREADS and link is LOG:
            sizes = {"overshoot_sd": 1.0, "wander": min(self.last_slope, self.way) / 2}
            return Prior("HalfNormal", (sizes.get(p.name, self.way / 2),))
        if p.steepness in (1, -1) and not p.time_power and link is LOG:
            # Nearly flat in the sd of log life. Flat in its log, few items would seem too alike.
            return Prior("InverseGamma" if p.steepness == 1 else "Gamma", (1.0, 0.5))
        if p.role in ("scale", "log scale", "rate") and not p.steepness:
            return Prior(link.normal, (self.centre(p), _VAGUE))
        return super().prior(family, p, link)
