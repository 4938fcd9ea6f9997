"""How a kind of data draws a fit."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.checks import plural
from ..core.conditions import At
from ..maximum_likelihood import mle
from ..plots import plot_hazard, plot_reliability
from ..plots.common import Models, ObservedLives, Panel, draw, finish, in_words, plain, time_label
from ..results import MLE, Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Plots:
    """The defaults draw the life that was fitted, and none of the data."""

    def __init__(self, model: Estimate) -> None:
        self.model, self.columns = model, model.spec.columns

    def conditions(self, at: At) -> list[tuple[dict[str, Any], ObservedLives | None]]:
        """The covariates of each curve, with any lives that were observed under them."""
        frame = self.model._conditions(self.model._typical_covariates() if at is None else at).frame
        return [(where, None) for where in frame.to_dict("records") or [{}]]

    def plain_sample(self) -> ObservedLives | None:
        """The data, if they are lives from one distribution and no fit is needed to draw them."""
        return None

    def mle(self) -> MLE:
        return mle(self.model.data, self.model.family, **self.model.spec.arguments())

    def panels(self, at: At) -> dict[str, Panel]:
        """The plots of the overview and of a report, by title."""
        return {
            "Reliability": partial(plot_reliability, self.model, at=at),
            "Hazard": partial(plot_hazard, self.model, at=at),
            "B10 life": partial(_plot_b10, self.model, at),
        }

    def brief_panels(self, compared: Models, at: At) -> list[Panel]:
        """The two plots of the command line, for this model among those `compared`."""
        return [partial(plot, compared, at=at) for plot in (plot_reliability, plot_hazard)]

    def overview(self, at: At, figure: Figure | None) -> Figure:
        fit, panels = self.model, self.panels(at)
        if at is not None:
            fit.life(at)  # refuses bad covariates, which a panel would only describe
        rows = -(-len(panels) // 2)
        if figure is None:
            import matplotlib.pyplot as plt

            figure = plt.figure(figsize=(10, 3.75 * rows), layout="constrained")
        for place, (title, panel) in enumerate(panels.items(), 1):
            draw(panel, ax := figure.add_subplot(rows, 2, place))
            ax.set_title(title)
        heading = fit._title()
        if fit.data.n_failures is not None:
            heading += f": {plural(fit.data.n_failures, 'failure')}"
        if fit.warnings:
            heading += f". This fit has {plural(len(fit.warnings), 'warning')}; read fit.warnings"
        figure.suptitle(plain(heading), color="firebrick" if fit.warnings else "black", wrap=True)
        return figure


def _plot_b10(fit: Estimate, at: At, ax: Axes) -> None:
    where = fit._conditions(fit._typical_covariates() if at is None else at).frame
    with np.errstate(all="ignore"):
        ages = np.ravel(fit.life(where).b_life(10))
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
