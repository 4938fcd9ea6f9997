"""The probability plot: data and fits on paper on which one family is a straight line."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from ....core.checks import choice, numbers, plural, positive
from ....core.conditions import At
from ....core.dataset import Dataset
from ....plots.common import (
    Curve,
    Models,
    ObservedLives,
    axes,
    band,
    curves,
    finish,
    plain,
    time_label,
)
from ....plots.life_curves import with_data
from ....reporting.words import figure
from ....results import MLE, Estimate
from ....results.average import Average
from ..data import LifeData, as_life_data
from ..likelihood import mode_codes
from .probability import need_failures, positions
from .shown import distinct_lives, observed_lives, shown_lives

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PAPERS = {
    "weibull": (lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(y))),
    "lognormal": (special.ndtri, special.ndtr),
}

_TICKS = np.array([1e-6, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999])


_CHARACTERISTIC = 1 - np.exp(-1)  # the share failed at the Weibull's eta
_MOST_MARKS, _MOST_PARAMETERS = 300, 6
_FURTHEST = 1e4  # times the data's ages, to which the axis follows a line with data


def plot_probability(
    models: Models | LifeData,
    paper: str = "weibull",
    *,
    at: At = None,
    prob: float = 0.95,
    mle: MLE | bool | None = None,
    percent: float = 10,
    xlim: tuple[float, float] | None = None,
    ylim: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Data, and any fits, on paper on which one family is a straight line.

    There is a line for each named failure mode, and for each design or stress in the data. Marks
    along the bottom are the survivors. A box gives the counts and the parameters.

    Parameters
    ----------
    models : LifeData, Fit, Average or MLE
        Or a list or a dict of fits.
    paper : {"weibull", "lognormal"}
        That family.
    at : dict or DataFrame, optional
        Conditions that were not tested, such as those of use, are drawn beside the tested ones.
        Tested ones are drawn alone.
    prob, mle, ax : optional
        As for `plot_reliability`.
    percent : float
        The B-life that the axes must reach, on every line.
    xlim, ylim : (float, float), optional
        The axes' ranges instead: two ages, and two percentages failed.

    Returns
    -------
    Axes
    """
    paper, prob = choice("paper", paper, PAPERS), positive("prob", prob, 1)
    answer = positive("percent", percent, 100) / 100
    xlim, ylim = _limits("xlim", xlim, np.inf), _limits("ylim", ylim, 100)
    found, fitted = ([], None) if isinstance(models, Dataset) else _lines(models, at, mle)
    data = _data_of(models, fitted)
    sets = {c.label: c.data for c in with_data(found) if c.data is not None}
    if not sets and data is not None:
        sets = {"": observed_lives(as_life_data(data))}
    points = {label: positions(own.steps()) for label, own in sets.items()}
    times, shares = (np.concatenate([[], *(pair[i] for pair in points.values())]) for i in (0, 1))
    need_failures(times)
    first, last = xlim or _ages_to_show(times, list(sets.values()), found, answer, prob)

    ax, t = axes(ax), np.geomspace(first, last, 200)
    forward, inverse = PAPERS[paper]
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(lambda p: forward(np.clip(p, 1e-15, 1 - 1e-15)), inverse))
    colors = {}
    for c in found:
        style = "--" if c.is_point and len(found) > 1 else "-"
        colors[c.label] = band(ax, t, c.life.cdf(t), prob, c.label, linestyle=style).get_color()
    for label, (x, y) in points.items():
        color = colors[label] if len(points) > 1 else "black"
        ax.plot(x, y, "o", markersize=3.5, color=color)
        _mark_survivors(ax, sets[label], color)
    top = max(min(3 * shares.max(), max(0.995, (1 + shares.max()) / 2)), 0.8, (1 + answer) / 2)
    bottom, top = (ylim[0] / 100, ylim[1] / 100) if ylim else (min(shares.min(), answer) / 3, top)
    ax.set_yticks(_TICKS, [f"{100 * p:g}" for p in _TICKS])
    ax.set(xlim=(first, last), ylim=(bottom, top))
    _label_ages(ax, first, last)
    if bottom < _CHARACTERISTIC < top:
        ax.axhline(_CHARACTERISTIC, color="grey", linewidth=0.8, linestyle=":", zorder=0)
        place = ax.get_yaxis_transform()
        ax.text(
            1.005,
            _CHARACTERISTIC,
            "63.2%",
            transform=place,
            va="center",
            size="x-small",
            color="grey",
        )
    box = {"facecolor": "white", "edgecolor": "lightgrey", "alpha": 0.85, "boxstyle": "round"}
    facts = plain("\n".join(_facts(models, fitted, data, found, prob)))
    ax.text(0.02, 0.975, facts, transform=ax.transAxes, va="top", size="x-small", bbox=box)
    finish(ax, time_label(data), f"Per cent failed ({paper.capitalize()} paper)")
    if ax.get_legend():  # clear of the survivors' marks
        ax.legend(fontsize="x-small", loc="lower right", bbox_to_anchor=(1, 0.04))
    return ax


def _limits(name: str, given: Any, top: float) -> tuple[float, float] | None:
    if given is None:
        return None
    ends = numbers(name, given)
    if ends.shape != (2,) or not 0 < ends[0] < ends[1] < top:
        below = f" and below {top:g}" if top < np.inf else ""
        raise ValueError(f"{name} must be two rising numbers above 0{below}, not {given!r}")
    return float(ends[0]), float(ends[1])


def _data_of(models: Any, fitted: Any) -> Any:
    """The lives to draw if no line has its own."""
    if isinstance(fitted, Estimate) and isinstance(fitted.data, LifeData):
        return distinct_lives(fitted)
    if fitted is not None:
        return fitted.data
    return models if isinstance(models, Dataset) else getattr(models, "lives", None)


def _lines(models: Any, at: At, mle: MLE | bool | None) -> tuple[list[Curve], Any]:
    found, fitted = curves(models, at, mle)
    if at is not None and any(c.data is None and c.condition for c in found):
        tested = [c for c in curves(models, None, mle)[0] if c.data is not None]
        found = list({c.label: c for c in [*tested, *found]}.values())
    if models is fitted and isinstance(fitted, Estimate) and not fitted.spec.columns:
        found[:1] = _by_mode(found[0], fitted)
    return found, fitted


def _by_mode(whole: Curve, fitted: Estimate) -> list[Curve]:
    """A line for all failures, and one for each named mode, to which other modes' are survivors."""
    if not (fitted.spec.observations.names_modes and (modes := whole.life.modes)):
        return [whole]
    data, found = shown_lives(fitted)[0], [replace(whole, label="all modes")]
    for code, mode in enumerate(modes, 1):
        own = data.subset(np.arange(len(data)))
        own.upper[mode_codes(data, modes) != code] = np.inf
        # The survivors are marked once, with the first line.
        seen = replace(
            observed_lives(own), ages=own.time[own.failed], failed=own.failed[own.failed]
        )
        found.append(
            replace(whole, label=plain(mode), life=whole.life.part(mode), data=seen, condition=mode)
        )
    return found


@np.errstate(all="ignore")
def _ages_to_show(
    times: np.ndarray, sets: list[ObservedLives], found: list[Curve], answer: float, prob: float
) -> tuple[float, float]:
    """From the first failure to the last survivor, and on to each line's answer and its 63.2%."""
    ages = [times.min(), max(own.ages.max(initial=times.max()) for own in sets)]
    for c in found:
        reach = np.quantile(c.life.quantile(answer), [(1 - prob) / 2, 0.5], method="nearest")
        wanted = np.append(reach, np.median(c.life.quantile(_CHARACTERISTIC)))
        wanted = wanted[(wanted > 0) & (wanted < 1e100)]
        if c.data is not None:
            wanted = wanted.clip(ages[0] / _FURTHEST, ages[1] * _FURTHEST)
        ages += wanted.tolist()
    return min(ages) / 1.5, 1.5 * max(ages)


def _mark_survivors(ax: Any, lives: ObservedLives, color: str) -> None:
    ages = np.unique(lives.ages[~lives.failed & (lives.ages > 0)])
    if len(ages):
        ages = ages[np.linspace(0, len(ages) - 1, min(len(ages), _MOST_MARKS)).astype(int)]
        place = ax.get_xaxis_transform()
        ax.scatter(
            ages,
            np.full(len(ages), 0.02),
            14,
            color=color,
            marker=">",
            alpha=0.6,
            linewidths=0,
            transform=place,
        )


def _label_ages(ax: Any, first: float, last: float) -> None:
    if last >= 100 * first:
        return
    # There are too few powers of ten to read the axis by.
    steps = [1, 2, 5] if last > 10 * first else [1, 1.5, 2, 3, 5, 7]
    ticks = np.outer(10.0 ** (np.floor(np.log10(first)) + np.arange(3)), steps)
    ticks = ticks[(ticks >= first) & (ticks <= last)]
    if len(ticks) > 1:
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.tick_params(axis="x", which="minor", labelbottom=False)


def _facts(models: Any, fitted: Any, data: LifeData, found: list[Curve], prob: float) -> list[str]:
    """The lines of the box."""
    running = data.n_units - data.n_failures
    lines = [plural(data.n_failures, "failure") + f", {running:,} running (\u25b8)" * bool(running)]
    if isinstance(models, Average):
        lines += [f"{name}: weight {weight:.0%}" for name, weight in models.weights.items()]
    elif models is fitted and isinstance(fitted, Estimate):
        values = np.median(fitted.spec.table(fitted.values), axis=0)
        lines.append(
            f"{fitted.family.name.partition('(')[0]}, "
            + ("posterior medians" if fitted.draw_shape else "MLE")
        )
        rows = [
            f"{name} = {figure(x, 4)}" for name, x in zip(fitted.spec.labels, values, strict=True)
        ]
        rows = [
            re.sub(r"^coef\[(.*)\] =", r"\1:", row)
            for row in rows
            if not row.startswith("group_effect")
        ]
        lines += rows[:_MOST_PARAMETERS] + ["..."] * (len(rows) > _MOST_PARAMETERS)
    elif params := getattr(models, "params", None):
        lines += [f"{name} = {figure(x, 4)}" for name, x in params.items()]
    if any(not c.is_point for c in found):
        lines.append(f"Bands: {100 * prob:g}% credible")
    return lines
