"""The parts of a report that let a statistician check it: data, model, priors and sampling."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..core.profile import PROFILE
from ..results import Fit
from ..results.fit import METHOD_NAMES
from ..results.prior_words import describe_defaults
from .words import exact, figure

_ROWS_SHOWN, _COLUMNS_SHOWN = 8, 9  # to fit on paper


@dataclass(frozen=True)
class Section:
    lines: list[str]
    table: pd.DataFrame | None = None  # of text; its index is shown as the first column
    after: list[str] = field(default_factory=list)
    numbers: pd.DataFrame | None = None  # the table before it was rounded, and whole


def data_section(fit: Fit) -> Section:
    data = fit.data
    whole = data.to_frame().drop(columns=PROFILE, errors="ignore")
    whole.index = pd.RangeIndex(1, len(whole) + 1, name="Row")
    frame = whole.iloc[:_ROWS_SHOWN, :_COLUMNS_SHOWN]
    table = frame.astype(object).map(lambda x: _cell(x) if isinstance(x, float) else str(x))
    shown = ""
    if len(whole) > len(table):
        shown = f"The table has the first {len(table)} of {len(whole):,} rows. "
    shown += fit.spec.kind.sentences.about_rows
    plain = copy.copy(data)
    plain.doubts, plain.reading = (), None  # the page has its own warnings, and its own table
    lines = repr(plain).splitlines()
    return Section(lines, table, [shown], whole)


def _cell(value: float) -> str:
    return exact(value) if np.isfinite(value) else "-"


def model_section(fit: Fit, is_one_of_several: bool = False) -> Section:
    roles = fit.summary()["role"].rename_axis("Parameter")
    values = [fit[str(name)].quantile([0.5, 0.025, 0.975]) for name in roles.index]
    numbers = pd.DataFrame(values, roles.index, ["Median", "2.5%", "97.5%"])
    middle, low, high = (numbers[name].map(lambda x: figure(x, 4)) for name in numbers)
    table = pd.DataFrame({"Role": roles, "Median": middle, "95% interval": low + " to " + high})
    title, *rest = fit.spec.describe()
    opening = (
        "This section and the next two are of the weightiest model, which is"
        if is_one_of_several
        else "The model is"
    )
    return Section([f"{opening} {title}.", *rest], table, numbers=numbers.assign(Role=roles))


def prior_section(fit: Fit) -> Section:
    opening = "A prior says what was assumed before these data. The default ones assume little."
    table = fit.priors.rename(columns=str.capitalize).rename_axis("Variable")
    lines = [opening]
    if earlier := fit.spec.about_earlier_data():
        lines = [*earlier, "The table has the priors that those data updated."]
    return Section(lines, table, describe_defaults(fit.spec))


def check_section(fit: Fit) -> Section:
    found, (chains, draws) = fit.diagnostics, fit.run.shape
    least = min(found["ess_bulk"], found["ess_tail"])
    lines = [
        f"The posterior was sampled by {METHOD_NAMES[fit.method]}, in {chains} chains of {draws:,} "
        f"draws. The least effective sample size is {least:,.0f} "
        f"(400 is enough), and the largest R-hat is {found['r_hat']:.3f} (up to 1.01 is good).",
        *(note for note in fit.run.notes if note not in fit.data.notes),
    ]
    try:
        check = fit.predictive_check()
    except ValueError as error:
        return Section([*lines, f"The model was not checked against the data: {error}."])
    lines.append(
        "The table sets the failures in each band of age against those in data simulated from the "
        f"model. The p-value is {check.pvalue:.2f}; near 0, the model would miss the data."
    )
    table = check.table.map(lambda x: figure(x) if x % 1 else exact(x)).rename(
        columns=str.capitalize
    )
    ages = pd.Index(map(str, table.index), name="Ages")
    return Section(
        lines,
        table.set_axis(ages),
        numbers=check.table.set_axis(ages).set_axis(table.columns, axis=1),
    )
