"""Life against stress, and stress against age, for an accelerated test."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ....core.checks import expect, listing, numbers, warn
from ....core.docs import documented
from ....core.profile import Profile, Steps
from ....families.numerics import log_time
from ....model.steps import has_steps
from ....model.variables import median_draw
from ....plots.common import axes, band, finish, in_words, plain, time_label
from ....results import Estimate
from ..data import LifeData
from .shown import distinct_lives

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PROFILES = 200


@documented
def plot_life_stress(
    model: Estimate,
    stress: str | None = None,
    *,
    use: float | None = None,
    percents: Sequence[float] = (10, 50),
    at: Mapping[str, Any] | None = None,
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """B-lives and their bands against a stress, over the data.

    Parameters
    ----------
    model : Fit or MLE
        With the stress in its formula.
    stress : str
        The covariate on the horizontal axis.
    use : float, optional
        Its level in use, which the plot reaches and marks.
    percents : list of float
        The B-lives to draw.
    at : dict, optional
        The other covariates. By default typical ones.
    {band}
    {ax}

    Returns
    -------
    Axes
    """
    expect(model, Estimate, "a fit")
    data, typical = distinct_lives(model), model._typical_covariates()
    numeric = [name for name in typical if name not in model.spec.categories]
    stress = numeric[0] if stress is None and len(numeric) == 1 else stress
    if stress not in numeric:
        raise ValueError(
            f"stress must name a numeric covariate of the formula; there are {listing(numeric)}"
        )
    frame, ages = (
        _as_if_steady(model) if has_steps(model.spec.training) else (data.covariates, data.time)
    )
    tested = frame[stress].to_numpy(float)
    span = np.append(
        model.spec.observations.settings.covariates[stress].to_numpy(float),
        [] if use is None else numbers("use", use),
    )
    grid = np.linspace(span.min(), span.max(), 60)
    life = model._lives(
        model.spec.design_matrices(pd.DataFrame({**typical, **(at or {}), stress: grid}))
    )
    ax = axes(ax)
    for percent in np.ravel(percents):
        band(ax, grid, life.b_life(percent), prob, f"B{percent:g} life")
    _mark_units(ax, data, tested, ages)
    if use is not None:
        for text in model.spec.warnings(pd.DataFrame({**typical, **(at or {}), stress: [use]})):
            warn(text)
        ax.axvline(use, color="black", linestyle=":", label="use level")
    if held := {
        name: value for name, value in (typical | dict(at or {})).items() if name != stress
    }:
        ax.set_title(plain(f"Lines at {in_words(held)}"), fontsize="medium")
    ax.set_yscale("log")
    return finish(ax, plain(stress), time_label(data, "Life"))


@np.errstate(all="ignore")
def _as_if_steady(model: Estimate) -> tuple[pd.DataFrame, np.ndarray]:
    """Each unit's last step, and the age at which that stress alone would give it the same H."""
    spec, data = model.spec, distinct_lives(model)
    steps = Steps.of(data.covariates)
    reached = np.flatnonzero((steps.start < data.time[steps.row]) | (steps.start == 0))
    frame = steps.covariates.iloc[reached[np.diff(steps.row[reached], append=-1) != 0]]
    log_cumhaz = model._median_life().log_cumhaz_at(log_time(data.time))
    steady = spec.life(median_draw(model.values), spec.design_matrices(frame))
    return frame, np.exp(steady.log_time_for(log_cumhaz)).ravel()


@documented
def plot_profile(
    source: Profile | LifeData | Estimate, stress: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """A stress against age, with each unit's failure or last look on it.

    For the reliability under a profile, give it to `plot_reliability` as `at`.

    Parameters
    ----------
    source : Profile, LifeData, Fit or MLE
        A profile, or data that have some.
    stress : str, optional
        The covariate to draw. By default the first that changes.
    {ax}

    Returns
    -------
    Axes
    """
    data = source.data if isinstance(source, Estimate) else source
    own = [data] if isinstance(data, Profile) else getattr(data, "profile", None)
    if not own:
        raise ValueError("this needs an rl.Profile, or life data that have one")
    names = list(own[0].values)
    stress = stress or max(names, key=lambda name: any(len(set(p.values[name])) > 1 for p in own))
    if stress not in names:
        raise ValueError(f"stress must be a covariate of the profile: {listing(names)}")
    finite = [age for profile in own for age in profile.until[-2:] if age < np.inf]
    end = 1.05 * data.time.max() if isinstance(data, LifeData) else 1.25 * max(finite, default=1.0)
    ax, distinct = axes(ax), list(dict.fromkeys(own))[:_MOST_PROFILES]
    for profile in distinct:
        levels, ages = profile.values[stress], np.append(0, np.minimum(profile.until, end))
        width = 1.5 if len(distinct) <= 10 else 0.5
        ax.step(ages, np.append(levels, levels[-1]), where="post", linewidth=width)
    if not isinstance(data, LifeData):
        return finish(ax, "Age", plain(stress))
    pairs = zip(own, data.time, strict=True)
    levels = np.array([p.values[stress][np.searchsorted(p.until, age)] for p, age in pairs])
    _mark_units(ax, data, data.time, levels)
    return finish(ax, time_label(data, "Age"), plain(stress))


def _mark_units(ax: Any, data: LifeData, x: np.ndarray, y: np.ndarray) -> None:
    for rows, marker, fill, label in (
        (data.failed, "o", "black", "failed"),
        (~data.failed, "^", "none", "running"),
    ):
        if rows.any():
            style = {"color": "black", "markerfacecolor": fill, "markersize": 4}
            ax.plot(x[rows], y[rows], marker, label=label, **style)
