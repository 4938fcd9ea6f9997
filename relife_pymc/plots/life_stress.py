"""Life against stress, for an accelerated test."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._checks import expect, listing, numbers
from ..results import Estimate
from .common import axes, band, finish, in_words, plain, shown_lives, time_label, typical_covariates

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    """B-lives with bands against the covariate `stress`, over the data, reaching the `use` level.

    Other covariates are held at `at`, or at typical values.
    """
    expect(model, Estimate, "a fit")
    shown_lives(model)  # refuses repairs
    typical, data = typical_covariates(model), model.spec.observations.distinct
    numeric = [name for name in typical if name not in model.spec.categories]
    stress = numeric[0] if stress is None and len(numeric) == 1 else stress
    if stress not in numeric:
        raise ValueError(
            f"stress must name a numeric covariate of the formula; there are {listing(numeric)}"
        )
    tested = data.covariates[stress].to_numpy(float)
    span = np.append(tested, [] if use is None else numbers("use", use))
    grid = np.linspace(span.min(), span.max(), 60)
    life = model.lives(model.spec.code(pd.DataFrame({**typical, **(at or {}), stress: grid})))
    ax = axes(ax)
    for percent in np.ravel(percents):
        band(ax, grid, life.b_life(percent), prob, f"B{percent:g} life")
    for rows, marker, fill, label in (
        (data.failed, "o", "black", "failed"),
        (~data.failed, "^", "none", "running"),
    ):
        if rows.any():
            ax.plot(
                tested[rows],
                data.time[rows],
                marker,
                color="black",
                markerfacecolor=fill,
                markersize=4,
                label=label,
            )
    if use is not None:
        ax.axvline(use, color="black", linestyle=":", label="use level")
    if held := {
        name: value for name, value in (typical | dict(at or {})).items() if name != stress
    }:
        ax.set_title(plain(f"Lines at {in_words(held)}"), fontsize="medium")
    ax.set_yscale("log")
    return finish(ax, plain(stress), time_label(data, "Life"))
