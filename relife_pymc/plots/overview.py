"""The few plots that show a fit at a glance."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.checks import plural
from ..kinds.recurrent.data import RepairData
from ..kinds.recurrent.plots import plot_duane, plot_events, plot_mean_cumulative, plot_rate
from ..results import At, Fit
from .checks import PAPERS, plot_probability
from .common import finish, in_words, plain, time_label, typical_covariates
from .life_curves import plot_hazard, plot_reliability

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panel = Callable[..., Any]  # draws on its argument `ax`


def panels(fit: Fit, at: At) -> dict[str, Panel]:
    """The overview's plots, by title."""
    if isinstance(fit.data, RepairData):
        return {
            "Failures of each system": partial(plot_events, fit),
            "Mean cumulative failures": partial(plot_mean_cumulative, fit, at=at),
            "Rate of failures": partial(plot_rate, fit, at=at),
            "Duane plot": partial(plot_duane, fit, at=at),
        }
    paper = fit.family.name if fit.family.name in PAPERS else "weibull"
    # Probability paper is there to show the data, so it keeps to the tested conditions.
    return {
        "Probability paper": partial(plot_probability, fit, paper),
        "Reliability": partial(plot_reliability, fit, at=at),
        "Hazard": partial(plot_hazard, fit, at=at),
        "B10 life": partial(_plot_b10, fit, at),
    }


def draw(panel: Panel, ax: Axes) -> None:
    """Draw a panel, or say in its place why these data have no such plot."""
    try:
        panel(ax=ax)
    except ValueError as error:
        ax.clear()
        ax.set_axis_off()
        ax.text(0.5, 0.5, plain(textwrap.fill(f"Not drawn: {error}.", 45)), ha="center")


def _plot_b10(fit: Fit, at: At, ax: Axes) -> None:
    where = fit.covariate_frame(typical_covariates(fit) if at is None else at)[0]
    with np.errstate(all="ignore"):
        ages = np.ravel(fit.one_life(where).b_life(10))
    low, bound, middle, high = np.quantile(ages, [0.002, 0.05, 0.5, 0.99], method="nearest")
    if not 0 < low <= high < np.inf:
        raise ValueError("perhaps fewer than a tenth of the units ever fail")
    is_wide = high > 20 * low
    edges = np.geomspace(low, high, 41) if is_wide else np.linspace(low, high, 41)
    new = [f"a new {name}" for name in fit.spec.columns if name not in where]
    label = plain(", ".join(filter(None, [in_words(where.iloc[0].to_dict()), *new]))) or None
    ax.hist(ages, edges.tolist(), weights=np.full(len(ages), 1 / len(ages)), alpha=0.5, label=label)
    ax.axvline(middle, color="black", linewidth=1, label=f"median {middle:.4g}")
    ax.axvline(bound, color="black", linewidth=1, ls="--", label=f"95% lower bound {bound:.4g}")
    ax.set_xscale("log" if is_wide else "linear")
    finish(ax, time_label(fit.data, "B10"), "Probability")


def overview(fit: Fit, at: At, figure: Figure | None) -> Figure:
    if at is not None:
        fit.one_life(at)  # refuses bad covariates, which a panel would only describe
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(10, 7.5), layout="constrained")
    for (title, panel), ax in zip(panels(fit, at).items(), figure.subplots(2, 2).flat, strict=True):
        draw(panel, ax)
        ax.set_title(title)
    heading = f"{fit.spec.describe()[0]}: {plural(fit.data.n_failures, 'failure')}"
    if fit.warnings:
        heading += f". This fit has {len(fit.warnings)} doubt(s); read fit.warnings"
    figure.suptitle(plain(heading), color="firebrick" if fit.warnings else "black", wrap=True)
    return figure
