"""What every decision starts from: one unit's life, for each draw."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from .. import ops
from ..core.checks import expect, warn
from ..core.display import Report
from ..families import Family
from ..families.numerics import FAR
from ..ops import Numbers
from ..results import At, Estimate, Fit, Posterior
from ..results.posterior import labelled


class Assembly(Report):
    """A model that is put together from others."""

    shape: tuple[int, int] | None  # chains and draws, if any of them is a posterior
    unit: str | None

    def life(self) -> Family:
        """Its life, with a (draws, 1) column for each parameter."""
        raise NotImplementedError

    def models(self) -> list[tuple[Estimate | Family, At]]:
        """The models that it is made of, each with its covariates."""
        raise NotImplementedError


Model = Estimate | Family | Assembly


def life_of(model: Model, at: At) -> Family:
    """The distribution with (draws, 1) parameters. A plain one, or an MLE, is a single draw."""
    if isinstance(model, Estimate):
        return model.one_life(at)
    if isinstance(model, Assembly):
        if at is not None:
            raise ValueError("a system takes no at=; give each part its own, as in (fit, {'x': 1})")
        return model.life()
    expect(model, Family, "a fit or a distribution")
    if ops.is_symbolic(*model.leaves()) or model.batch_shape:
        raise ValueError(
            f"give a fit, or a distribution with one number for each parameter, not {model!r}"
        )
    if at is not None:
        raise ValueError("at= is for fits with a formula; a plain distribution has no covariates")
    return model.map(lambda p: np.reshape(p, (1, 1)))


def pass_on(model: Model, at: At) -> tuple[str, ...]:
    """Warn again of the doubts on which a decision rests, and return the lines to print."""
    if isinstance(model, Assembly):
        return tuple(dict.fromkeys(line for each in model.models() for line in pass_on(*each)))
    if not isinstance(model, Estimate):
        return ()
    lines = []
    for text in model.warnings if isinstance(model, Fit) else ():
        warn(f"This decision rests on a doubtful fit. {text}")
        lines.append(f"WARNING: {text}")
    if at is not None:
        frame = model.covariate_frame(at)[0]
        model.spec.design_matrices(frame)  # refuses what is no covariate's value
        lines += model.reach.check_covariates(frame)
    return tuple(lines)


def check_age(model: Model, what: str, age: float, at: At) -> tuple[str, ...]:
    """Lines to print if a decision's age lies beyond the data; far beyond, it also warns."""
    if isinstance(model, Assembly):
        lines = (line for part, own in model.models() for line in check_age(part, what, age, own))
        return tuple(dict.fromkeys(lines))
    if not isinstance(model, Estimate):
        return ()
    coded = model.spec.design_matrices(model.covariate_frame(at)[0])
    return tuple(model.reach.check_ages(what, np.array([age]), coded))


class Decision(Report):
    """A result that carries the doubts and notes of its fit, as printed lines, in `notes`."""

    notes: Sequence[str]

    @property
    def warnings(self) -> list[str]:
        """Every doubt that it inherits from the fit, or has from lying far outside the data."""
        return [n.removeprefix("WARNING: ") for n in self.notes if n.startswith("WARNING: ")]


def draw_shape(model: Model) -> tuple[int, int] | None:
    """The chains and draws of a model that has a posterior."""
    if isinstance(model, Assembly):
        return model.shape
    return model.run.shape if isinstance(model, Fit) else None


def unit_of(model: Model) -> str | None:
    if isinstance(model, Assembly):
        return model.unit
    return model.data.unit if isinstance(model, Estimate) else None


def timed(value: float, unit: str | None) -> str:
    return f"{value:.6g}" + (f" ({unit})" if unit else "")


def present(
    model: Model, name: str, values: Numbers, notes: Sequence[str] = ()
) -> Posterior | float:
    """One value for each draw, as a `Posterior` for a fit and as a float otherwise."""
    values = np.ravel(values)
    shape = draw_shape(model)
    return Posterior(labelled(name, values, shape, {}), notes) if shape else float(values[0])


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
