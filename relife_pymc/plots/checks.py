"""Plots that check a prior against sense, and a chain against itself."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.checks import expect, generator
from ..core.conditions import At
from ..core.dataset import Dataset
from ..core.docs import documented
from ..families import FamilyLike
from ..fitting import model_spec
from ..results import Fit, Posterior
from ..results.estimate import PriorDraws
from .common import axes, band, finish, plain, plots_of, time_label
from .life_curves import draw_steps

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@documented
def plot_running_mean(
    fit: Fit | Posterior, name: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each chain's mean so far, which settles once there are enough draws.

    Parameters
    ----------
    fit : Fit or Posterior
        A `Posterior` must be of one number.
    name : str, optional
        A fit's parameter; by default the first.
    {ax}

    Returns
    -------
    Axes
    """
    expect(fit, (Fit, Posterior), "a posterior fit")
    if isinstance(fit, Fit):
        fit = fit[name or fit.summary()["ess_bulk"].first_valid_index()]
    if fit.draws.ndim != 2:
        raise ValueError("choose one number to follow, such as 'coef[Intercept]'")
    ax = axes(ax)
    steps = np.arange(1, fit.draws.shape[1] + 1)
    for chain, draws in enumerate(fit.draws.values):
        ax.plot(steps, np.cumsum(draws) / steps, linewidth=1, label=f"chain {chain}")
    ax.axhline(float(fit.mean()), color="black", linewidth=1, linestyle=":")
    return finish(ax, "Draw", plain(f"Running mean of {fit.draws.name}"))


@documented
def plot_prior_predictive(
    source: Fit | Dataset,
    family: FamilyLike | None = None,
    *,
    at: At = None,
    t: Any = None,
    prob: float = 0.9,
    random_seed: Any = 0,
    ax: Axes | None = None,
    **model: Any,
) -> Axes:
    """Reliability curves drawn from the prior, to see what it assumes.

    Parameters
    ----------
    source : Fit, LifeData or RepairData
        A fit, or data that are yet to be fitted.
    family : str or Family class, optional
        Needed with data.
    at : dict, optional
        The covariates of the unit. By default typical ones.
    t : array-like, optional
        The ages at which to draw.
    {band}
    random_seed : int or Generator
        The same seed gives the same curves.
    {ax}
    **model
        With data: `priors`, `formula` and so on, as for `fit`.

    Returns
    -------
    Axes
    """
    rng = generator(random_seed)
    if isinstance(source, Fit):
        prior = source._prior_draws(2000, rng)
    else:
        spec = model_spec(source, family or "", model.pop("priors", None), **model)
        prior = PriorDraws(spec, 2000, rng)
    t = np.linspace(0, 1.5 * prior._oldest_age, 200) if t is None else np.ravel(t)
    life = prior.life(prior._typical_covariates() if at is None else at)
    values = np.asarray(life.reliability(t))
    values = values[np.isfinite(values).all(axis=1)]  # a very vague prior reaches 0 and inf
    ax = axes(ax)
    line = band(ax, t, values, prob, f"prior median ({prob:.0%} band)")
    ax.plot(t, values[:30].T, color=line.get_color(), alpha=0.3, linewidth=0.6)
    if data := plots_of(prior).plain_sample():
        draw_steps(ax, data, False, "black")
    return finish(ax, time_label(prior.data), "Reliability")
