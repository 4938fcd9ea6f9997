"""What every decision starts from: one unit's life, for each draw."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from .. import ops
from ..core.checks import expect, warn
from ..core.conditions import At
from ..core.display import Report
from ..families import Family, LifeModel
from ..families.numerics import FAR
from ..ops import Numbers
from ..results import Posterior
from ..results.posterior import labelled


def life_of(model: LifeModel, at: At) -> Family:
    """`model.life(at)`, for an argument that may be anything."""
    expect(model, LifeModel, "a fit or a distribution")
    return LifeModel.life(model, at)  # a family's parameter called "life" would hide the method


def facts_of(model: LifeModel) -> LifeModel:
    """What has the model's unit and warnings. A distribution's parameters could hide those."""
    return LifeModel() if isinstance(model, Family) else model


def pass_on(model: LifeModel, at: At) -> tuple[str, ...]:
    """Repeat the model's warnings, since a decision rests on it, and return the lines to print."""
    messages = facts_of(model).warnings
    for text in messages:
        warn(f"This decision rests on a doubtful fit. {text}")
    return (*(f"WARNING: {text}" for text in messages), *model._covariate_notes(at))


def check_age(model: LifeModel, what: str, age: float, at: At) -> tuple[str, ...]:
    """Lines to print if a decision's age lies beyond the data; far beyond, it also warns."""
    return tuple(model._age_notes(what, np.array([age]), at))


class Decision(Report):
    """A result that carries the warnings and notes of its fit, as printed lines, in `notes`."""

    notes: Sequence[str]

    @property
    def warnings(self) -> list[str]:
        """Every warning that it inherits from the fit, or has from lying far outside the data."""
        return [n.removeprefix("WARNING: ") for n in self.notes if n.startswith("WARNING: ")]


def timed(value: float, unit: str | None) -> str:
    return f"{value:.6g}" + (f" ({unit})" if unit else "")


def present(
    model: LifeModel, name: str, values: Numbers, notes: Sequence[str] = ()
) -> Posterior | float:
    """One value for each draw, as a `Posterior` for a fit and as a float otherwise."""
    values = np.ravel(values)
    if not (origin := model._origin):
        return float(values[0])
    return Posterior(labelled(name, values, origin.shape, {}), notes, origin=origin)


@np.errstate(all="ignore")
def age_grid(life: Family, least: float = 1e-7) -> np.ndarray:
    """Log ages from a failed share of `least` to the end of life, dense where units fail."""
    some = life.map(lambda p: p[:: max(len(p) // 200, 1)])
    levels = np.concatenate([np.linspace(np.log(least), -4, 30), np.linspace(-3.9, 2.9, 50)])
    ever = ops.log_cdf(some.log_cumhaz_at(FAR))  # shares are of the units that fail at all
    ages = some.log_time_for(ops.log_cumhaz(ops.log_cdf(levels) + ever))
    ages = ages[np.abs(ages) < 600]
    if not ages.size:
        raise ValueError("under this model no unit fails at any finite age")
    dense = np.quantile(ages, np.linspace(0, 1, 200))
    return np.unique(np.concatenate([dense, np.linspace(dense[0], dense[-1], 100)]))


def polish(loss: Callable[[float], float], grid: np.ndarray, best: int) -> float:
    """The minimum between the neighbours of a grid's best point."""
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = optimize.minimize_scalar(
        lambda s: loss(low + s * (high - low)),
        bounds=(0, 1),
        method="bounded",
        options={"xatol": 1e-9},
    )
    return float(low + found.x * (high - low))
