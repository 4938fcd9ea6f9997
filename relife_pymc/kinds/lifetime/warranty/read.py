"""Warranty returns, from a Nevada chart, as life data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ....core.checks import choice, numbers
from ....core.dataset import Doubt
from ....io.account import announced
from ....io.columns import names_a_label
from ....io.grid import read_grid
from ....io.periods import in_periods, period_of
from ..data import LifeData
from .listing import listed_chart
from .nevada import Chart, find_chart, plain, shown
from .service import periods_reached, service_periods, within_warranty


def read_warranty(
    source: Any,
    *,
    ages: str = "interval",
    layout: str | None = None,
    same_period: bool | None = None,
    cumulative: bool | None = None,
    warranty: int | None = None,
    watched: Sequence[int] | None = None,
    shipped: str | None = None,
    unit: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    quiet: bool = False,
    shipment: str | None = None,
    return_period: str | None = None,
    returns: str | None = None,
) -> LifeData:
    """Read a Nevada chart of shipments and returns, and print what was understood.

    Parameters
    ----------
    source : path, open file or DataFrame
        CSV, xlsx or a frame, with a row for each shipment and a column for each period of returns,
        or the other way round; or a list of returns, with a row for each shipment and period.
    ages : {"interval", "exact"}
        Whether a return in a unit's k-th period of service failed between the ages k - 1 and k, or
        at k. The choice can halve or double a forecast.
    layout : {"calendar", "age"}, optional
        Whether returns are listed by their date or by their age. The labels and the empty corner
        usually show it.
    same_period : bool, optional
        Whether the period of shipment is the first of service. By default it is if the chart has
        returns there.
    cumulative : bool, optional
        Whether each cell includes the returns before it.
    warranty : int, optional
        The number of periods after which returns were no longer recorded. Forecasts for these units
        then end there too.
    watched : list of int, optional
        The periods of service that each shipment has completed, where the chart leaves a doubt.
    shipped : str, optional
        The name of the column, or row, with the numbers shipped.
    unit : str, optional
        What to call one period, if the labels do not say.
    delimiter, encoding, sheet : optional
        As for `read_life_data`.
    quiet : bool, default False
        Print nothing. The same report is the result's repr.
    shipment, return_period, returns : str, optional
        For a list with a row for each shipment and period: the columns with the period of shipment,
        the period of return or the age, and the number returned.

    Returns
    -------
    LifeData
        With the covariate `shipment`. Units that did not come back are running at their last age.

    Raises
    ------
    ValueError
        With the cell, for more returns than shipments or a return before its shipment.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("Month,Shipped,Feb,Mar\\nJan,100,3,5\\nFeb,140,,2\\n")
    >>> read_warranty(file, quiet=True).n_failures
    10
    """
    ages = choice("ages", ages, ("interval", "exact"))
    layout = layout and choice("layout", layout, ("calendar", "age"))
    grid = read_grid(source, encoding, delimiter, sheet)
    named = {"shipment": shipment, "shipped": shipped, "return_period": return_period}
    chart = listed_chart(grid, named | {"returns": returns}) or find_chart(grid, shipped)
    layout = "calendar" if chart.periods else layout or _layout(chart)
    _drop_what_is_to_come(chart)
    age, own_unit = service_periods(chart, layout, same_period)
    doubts = _uncumulate(chart, cumulative)
    if watched is None:
        reached = periods_reached(chart, age, layout, doubts)
    else:
        reached = numbers("watched", watched, 0)
        if reached.shape != (len(chart.lots),) or (reached > age.max(axis=1)).any():
            raise ValueError("watched must give each shipment's periods, within the chart's own")
        chart.refuse((age > reached[:, None]) & (chart.returns > 0), "this is beyond watched=")
    reached = within_warranty(chart, age, reached, warranty, doubts)
    data = _life_data(chart, age, reached, ages)
    data.warranty = float(np.floor(warranty or np.inf))
    data.unit = unit or own_unit or "periods"
    if ages == "interval":
        meaning = "Ages are intervals: a return in period k of service failed between k - 1 and k."
    else:
        meaning = "Ages are exact: a return in period k of service failed at the age k."
    other = "exact" if ages == "interval" else "interval"
    title = (
        f"Nevada chart of {len(chart.lots)} shipments, {data.n_failures} of whose units came back."
    )
    data.notes = (title, *dict.fromkeys(chart.notes), f"{meaning} (Or read with ages={other!r}.)")
    data.doubts, data.reading = tuple(doubts), chart.reading
    return announced(data, quiet)


def _drop_what_is_to_come(chart: Chart) -> None:
    """Periods with no entry at all, at the chart's end, are not periods with no return."""
    if np.isnan(chart.returns).all():
        raise ValueError("the chart has no returns; write 0 where there were none")
    missing = np.isnan(chart.shipped)
    chart.refuse((chart.returns > 0) & missing[:, None], "the number shipped is missing")
    if missing.any():
        chart.notes.append(f"{missing.sum()} shipment(s) with no number have no units.")
        chart.shipped = np.nan_to_num(chart.shipped)
    order = np.argsort(in_periods(chart.columns(), [])[0])
    last = np.flatnonzero(~np.isnan(chart.returns[:, order]).all(axis=0))[-1]
    if last + 1 < len(order):
        chart.notes.append(
            f"The periods from {shown(chart.labels[order[last + 1]])} on are empty, so they are "
            "taken not to have come yet; write 0 if they had no returns."
        )
    order = order[: last + 1]
    chart.labels, chart.returns = [chart.labels[j] for j in order], chart.returns[:, order]


def _layout(chart: Chart) -> str:
    if any(period.kind != "numbered" for period in chart.columns()):
        return "calendar"
    if not all((period := period_of(lot)) and period.kind == "numbered" for lot in chart.lots):
        return "age"
    shipped, returned, _ = in_periods(chart.rows(), chart.columns())
    early = chart.returns[returned < shipped[:, None]]
    if (early > 0).sum() > early.size / 2:
        return "age"
    if early.size and np.isnan(early).all():
        return "calendar"
    raise ValueError(
        "the periods of returns are numbers; give layout='calendar' if they are counted as the "
        "shipments' are, or layout='age' if they are counted from each shipment"
    )


def _uncumulate(chart: Chart, cumulative: bool | None) -> list[Doubt]:
    if cumulative:
        so_far = np.fmax.accumulate(np.nan_to_num(chart.returns), axis=1)
        ends_in_zeros = np.nancumsum(chart.returns[:, ::-1], axis=1)[:, ::-1] == 0
        chart.returns[ends_in_zeros & (so_far > 0)] = np.nan  # they only pad the row
        chart.refuse(chart.returns < so_far, "a cumulative count falls")
        chart.returns = np.diff(so_far, prepend=0) + 0 * chart.returns
        chart.notes.append("The counts are cumulative.")
    # Rising returns are usual in a small chart, since ages rise too.
    steps = np.diff(chart.returns)
    only_rise = (steps >= 0).sum() >= 10 and (steps > 0).any() and not (steps < 0).any()
    if cumulative is None and only_rise:
        text = (
            "No shipment's returns ever fall, so they could be running totals (read with "
            "cumulative=True). If not, read with cumulative=False."
        )
        return [Doubt(text)]
    return []


def _life_data(chart: Chart, age: np.ndarray, watched: np.ndarray, ages: str) -> LifeData:
    lot, column = np.nonzero(chart.returns > 0)
    upper = age[lot, column].astype(float)
    lower = upper - 1 if ages == "interval" else upper
    left = chart.shipped - np.nansum(chart.returns, axis=1)
    running = np.flatnonzero(left > 0)
    labels = {"shipment": [plain(label) for label in chart.lots]} | chart.covariates
    covariates = pd.DataFrame(labels).apply(_as_numbers_if_all_are)
    return LifeData.from_bounds(
        np.append(lower, watched[running]),
        np.append(upper, np.full(len(running), np.inf)),
        np.append(chart.returns[lot, column], left[running]),
        covariates=covariates.iloc[np.append(lot, running)],
    )


def _as_numbers_if_all_are(column: pd.Series) -> pd.Series:
    """But 007 and 2024.10 stay as they were written."""
    numbers = pd.to_numeric(column, errors="coerce")
    codes = r"0\d+" + r"|\d+\.\d*[1-9]0+" * names_a_label(str(column.name))
    are_codes = column.astype(str).str.fullmatch(codes).any()
    return numbers if numbers.count() == column.count() and not are_codes else column
