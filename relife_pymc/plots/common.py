"""What the plots share: axes, safe labels, and the list of curves to draw."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.checks import positive
from ..core.dataset import Dataset
from ..core.profile import PROFILE
from ..core.rows import row_codes
from ..decisions.subject import Assembly, Model, draw_shape, life_of
from ..families import Family
from ..families.numerics import log_time
from ..kinds.lifetime.data import LifeData, as_life_data
from ..kinds.recurrent.data import RepairData
from ..maximum_likelihood import mle as maximise
from ..model.likelihood import take_rows
from ..model.steps import has_steps
from ..results import MLE, At, Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Models = Model | Sequence[Model] | Mapping[str, Model]
MOST_CONDITIONS = 8


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def plain(text: Any) -> str:
    """The user's text, safe from mathtext and from the legend's rule for a leading underscore."""
    text = str(text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def time_label(data: Dataset | None, word: str = "Time") -> str:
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
class Curve:
    label: str
    life: Family  # with (draws, 1) parameters
    data: LifeData | None  # the observations that the curve should follow
    condition: str  # its covariates, in words
    is_point: bool


def curves(
    models: Models, at: At, mle: MLE | bool | None = None
) -> tuple[list[Curve], LifeData | RepairData | None]:
    """A curve for each model and set of covariates, and the first model's data."""
    listed = list(models) if isinstance(models, list | tuple) else [models]
    named: list[tuple[str | None, Any]]
    named = list(models.items()) if isinstance(models, Mapping) else [(None, m) for m in listed]
    fitted = [model for _, model in named if isinstance(model, Estimate)]
    if mle is True:
        named += [(None, maximise(m.data, m.family, **m.spec.arguments())) for m in fitted]
    elif mle:
        named.append((None, mle))
    found = []
    for name, model in named:
        if not isinstance(model, Estimate):
            label = name or ("system" if isinstance(model, Assembly) else repr(model))
            found.append(Curve(plain(label), life_of(model, None), None, "", not draw_shape(model)))
            continue
        is_point = isinstance(model, MLE)
        name = name or model.family.name + (" MLE" if is_point else "")
        for where, data in _conditions(
            model, at if model.spec.columns or len(fitted) == 1 else None
        ):
            words = in_words(where)
            label = f"{name}, {words}" if words and len(named) > 1 else words or name
            found.append(Curve(plain(label), model.one_life(where), data, words, is_point))
    return found, fitted[0].data if fitted else None


def in_words(at: Mapping[str, Any]) -> str:
    if PROFILE in at:
        steady = {k: v for k, v in at.items() if k not in (PROFILE, *at[PROFILE].values)}
        return "; ".join(filter(None, [str(at[PROFILE]), in_words(steady)]))
    return ", ".join(
        f"{k} = {v:.4g}" if isinstance(v, float) else f"{k} = {v}" for k, v in at.items()
    )


def typical_covariates(model: Estimate) -> dict[str, Any]:
    """The median of each number and the commonest level of each category; a new group."""
    frame = model.spec.observations.settings.covariates
    return {
        name: frame[name].mode().iloc[0]
        if name in model.spec.categories
        else float(frame[name].astype(float).median())
        for name in model.spec.needs
    }


def _conditions(model: Estimate, at: At) -> list[tuple[dict[str, Any], LifeData | None]]:
    if not model.spec.observations.are_lives:
        frame = model.covariate_frame(typical_covariates(model) if at is None else at)[0]
        return [(where, None) for where in frame.to_dict("records") or [{}]]
    data, columns = shown_lives(model)[0], model.spec.columns
    if at is None and not columns:
        return [({}, data)]
    is_stepped = has_steps(model.spec.training)
    columns = [*columns, PROFILE] if is_stepped else columns
    if at is not None:
        frame = model.covariate_frame(at)[0]
    elif row_codes([data.covariates[name] for name in columns])[1] <= MOST_CONDITIONS:
        frame = data.covariates[columns].drop_duplicates().sort_values(model.spec.columns)
    else:
        where = typical_covariates(model)
        return [(where, equivalent_data(model, where))]
    found: list[tuple[dict[str, Any], LifeData | None]] = []
    known = dict.fromkeys([*columns, PROFILE])
    for where in frame[[c for c in known if c in frame]].to_dict("records") or [{}]:
        same = np.full(len(data), is_stepped == (PROFILE in where))
        for name in where.keys() & set(columns):
            same &= data.covariates[name].astype(object).isin([where[name]]).to_numpy()
        found.append((where, data.subset(same) if same.any() else None))
    return found


@np.errstate(all="ignore")
def shown_lives(model: Estimate) -> tuple[LifeData, Family]:
    """The data to draw, and each row's fitted life.

    Right-truncated rows gain the survivors that the fit implies, without whom the steps would
    reach 100% at the truncation.
    """
    spec, data = model.spec, model.spec.observations.distinct
    if not spec.observations.are_lives:
        as_life_data(model.data)  # refuses
    values = {name: np.median(value, axis=0, keepdims=True) for name, value in model.values.items()}
    life = spec.life(values, spec.training)
    if not data.is_truncated:
        return data, life
    cut = np.flatnonzero(data.truncated_at < np.inf)
    used = np.ravel(life.cumulative_hazard(data.truncated_at) - life.cumulative_hazard(data.entry))
    rows = np.append(np.arange(len(data)), cut)
    shown = data.subset(rows)
    shown.lower[len(data) :], shown.upper[len(data) :] = data.truncated_at[cut], np.inf
    shown.count[len(data) :] /= np.maximum(np.expm1(used[cut]), 1e-12)
    shown.truncated_at[:] = np.inf
    return shown, spec.life(values, take_rows(spec.training, rows))


@np.errstate(all="ignore")
def equivalent_data(model: Estimate, at: At) -> LifeData:
    """Each row's times, moved to the ages at which a unit with covariates `at` is as worn."""
    data, own = shown_lives(model)
    if not model.spec.columns:
        return data
    target = model.one_life(at).map(lambda p: np.median(p, axis=0))

    def moved(t: np.ndarray) -> np.ndarray:
        age = np.exp(
            np.clip(target.log_time_for(own.log_cumhaz_at(log_time(t))), -150, 150)
        ).ravel()
        return np.where((t > 0) & (t < np.inf), age, t)

    bounds = moved(data.lower), moved(data.upper)
    found = LifeData.from_bounds(*bounds, entry=moved(data.entry), unit=data.unit)
    found.count = data.count  # which need not be whole
    return found
