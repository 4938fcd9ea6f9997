"""What the plots share: axes, safe labels, and the list of curves to draw."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..core.checks import positive
from ..core.conditions import At
from ..core.dataset import Dataset
from ..core.kind import kind_of
from ..core.profile import PROFILE
from ..decisions.subject import life_of
from ..families import Family, LifeModel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..kinds.plots import Plots

Models = LifeModel | Sequence[LifeModel] | Mapping[str, LifeModel]
Panel = Callable[..., Any]  # draws on its argument `ax`


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def plain(text: Any) -> str:
    """The user's text, safe from mathtext and from the legend's rule for a leading underscore."""
    text = str(text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def time_label(data: Dataset | LifeModel | None, word: str = "Time") -> str:
    return unit_label(word, None if data is None else data.unit)


def unit_label(word: str, unit: str | None) -> str:
    return plain(f"{word} ({unit})" if unit else word)


def finish(ax: Any, xlabel: str, ylabel: str, legend: str = "best") -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(alpha=0.25)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", loc=legend)
    return ax


def band(ax: Any, x: np.ndarray, draws: Any, prob: float, label: str | None, **style: Any) -> Any:
    """The median of (draws, x) values, in an equal-tailed band. Returns the line."""
    prob = positive("prob", prob, 1)
    low, middle, high = np.quantile(
        np.clip(draws, -1e100, 1e100), [(1 - prob) / 2, 0.5, (1 + prob) / 2], axis=0
    )
    (line,) = ax.plot(x, middle, label=label, **style)
    if len(draws) > 1:
        ax.fill_between(x, low, high, color=line.get_color(), alpha=0.18, linewidth=0)
    return line


@dataclass(frozen=True)
class ObservedLives:
    """The units that a curve should follow."""

    ages: np.ndarray  # at which each row was last seen
    failed: np.ndarray
    steps: Callable[[], pd.DataFrame]  # their non-parametric estimate of reliability


@dataclass(frozen=True)
class Curve:
    label: str
    life: Family  # with (draws, 1) parameters
    data: ObservedLives | None
    condition: str  # its covariates, in words
    is_point: bool


def curves(
    models: Models, at: At, mle: LifeModel | bool | None = None
) -> tuple[list[Curve], LifeModel | None]:
    """A curve for each model and set of covariates; and the first model that has data."""
    listed = list(models) if isinstance(models, list | tuple) else [models]
    named: list[tuple[str | None, Any]]
    named = list(models.items()) if isinstance(models, Mapping) else [(None, m) for m in listed]
    fitted = [model for _, model in named if _is_fitted(model)]
    if mle is True:
        named += [(None, plots_of(model).mle()) for model in fitted]
    elif mle:
        named.append((None, mle))
    found = []
    for name, model in named:
        if not _is_fitted(model):
            life = life_of(model, None)
            label = name or (repr(model) if isinstance(model, Family) else model._label)
            found.append(Curve(plain(label), life, None, "", not model.draw_shape))
            continue
        plots, is_point = plots_of(model), not model.draw_shape
        name = name or model._label + (" MLE" if is_point else "")
        for where, data in plots.conditions(at if plots.columns or len(fitted) == 1 else None):
            words = in_words(where)
            label = f"{name}, {words}" if words and len(named) > 1 else words or name
            found.append(Curve(plain(label), model.life(where), data, words, is_point))
    return found, fitted[0] if fitted else None


def _is_fitted(model: Any) -> bool:
    return isinstance(getattr(model, "data", None), Dataset)


def plots_of(model: Any) -> Plots:
    """The plots that a fitted model's kind of data has."""
    return kind_of(model.data).plots(model)


def in_words(at: Mapping[str, Any]) -> str:
    if PROFILE in at:
        steady = {k: v for k, v in at.items() if k not in (PROFILE, *at[PROFILE].values)}
        return "; ".join(filter(None, [str(at[PROFILE]), in_words(steady)]))
    return ", ".join(
        f"{k} = {v:.4g}" if isinstance(v, float) else f"{k} = {v}" for k, v in at.items()
    )


def draw(panel: Panel, ax: Axes) -> None:
    """Draw a panel, or say in its place why these data have no such plot."""
    try:
        panel(ax=ax)
    except ValueError as error:
        ax.clear()
        ax.set_axis_off()
        ax.text(0.5, 0.5, plain(textwrap.fill(f"Not drawn: {error}.", 45)), ha="center")
