"""Warranty returns, from a Nevada chart, as life data."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._checks import choice, warn
from .grid import read_grid
from .lifedata import LifeData
from .nevada import Chart, find_chart, shown
from .periods import in_periods
from .records import Doubt


def read_warranty(
    source: Any,
    *,
    ages: str = "interval",
    layout: str | None = None,
    same_period: bool | None = None,
    cumulative: bool | None = None,
    warranty: int | None = None,
    shipped: str | None = None,
    unit: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    quiet: bool = False,
) -> LifeData:
    """Read a Nevada chart of shipments and returns, and print what was understood.

    Parameters
    ----------
    source : path, open file or DataFrame
        CSV, xlsx or a frame, with a row for each shipment and a column for each period of returns,
        or the other way round.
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
        The number of periods after which returns were no longer recorded.
    shipped : str, optional
        The name of the column, or row, with the numbers shipped.
    unit : str, optional
        What to call one period, if the labels do not say.
    delimiter, encoding, sheet : optional
        As for `read_life_data`.
    quiet : bool, default False
        Print nothing. The same report is the result's repr.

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
    chart = find_chart(read_grid(source, encoding, delimiter, sheet), shipped)
    _drop_what_is_to_come(chart)
    age, own_unit = _ages(chart, layout, same_period)
    doubts = _uncumulate(chart, cumulative)
    watched = _periods_watched(chart, age, warranty, doubts)
    data = _life_data(chart, age, watched, ages)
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
    data.doubts = tuple(doubts)
    if not quiet:
        print(data)
    for doubt in doubts:
        warn(doubt.text)
    return data


def _refuse_cell(chart: Chart, bad: np.ndarray, cause: str) -> None:
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise ValueError(f"{chart.cell(row, column)}: {cause}")


def _drop_what_is_to_come(chart: Chart) -> None:
    """Periods with no entry at all, at the chart's end, are not periods with no return."""
    filled = ~np.isnan(chart.returns)
    if not filled.any():
        raise ValueError("the chart has no returns; write 0 where there were none")
    _refuse_cell(
        chart,
        (chart.returns > 0) & np.isnan(chart.shipped)[:, None],
        "the number shipped is missing",
    )
    if (missing := np.isnan(chart.shipped)).any():
        chart.notes.append(f"{missing.sum()} shipment(s) with no number have no units.")
        chart.shipped = np.nan_to_num(chart.shipped)
    order = np.argsort(in_periods([], chart.periods()[1])[1]) if _is_dated(chart) else None
    if order is not None:
        chart.labels, chart.returns = [chart.labels[j] for j in order], chart.returns[:, order]
    last = np.flatnonzero(~np.isnan(chart.returns).all(axis=0))[-1]
    if last + 1 < len(chart.labels):
        chart.notes.append(
            f"The periods from {shown(chart.labels[last + 1])} on are empty, so they are taken "
            "not to have come yet; write 0 if they had no returns."
        )
        chart.labels, chart.returns = chart.labels[: last + 1], chart.returns[:, : last + 1]


def _is_dated(chart: Chart) -> bool:
    return all(period.kind != "named" for period in chart.periods()[1])


def _ages(chart: Chart, layout: str | None, same_period: bool | None) -> tuple[np.ndarray, Any]:
    """For each cell, its period of service, from 1; and what a period is called."""
    rows, columns = chart.periods()
    layout = layout or _layout(chart)
    if layout == "calendar":
        shipped, returned, unit = in_periods(rows, columns)
        lag = returned - shipped[:, None]
    else:
        if any(period.kind != "numbered" for period in columns):
            raise ValueError("with layout='age', the periods of returns must be numbers")
        shipped, _, unit = in_periods(rows, [])
        returned, unit = np.array([period.number for period in columns]), columns[0].unit or unit
        lag = returned + 0 * shipped[:, None]
    if (wrong := np.flatnonzero(np.diff(returned) != 1)).size:
        before, after = (shown(chart.labels[wrong[0] + k]) for k in (0, 1))
        raise ValueError(f"the period {after} does not follow {before}; list each period once")
    _refuse_cell(chart, (lag < 0) & (chart.returns > 0), "these returns come before their shipment")
    own = chart.returns[lag == 0]
    if same_period is None:
        # Zeros there are entries, unless they also fill the cells before the shipments.
        is_padded = (lag < 0).any() and not np.isnan(chart.returns[lag < 0]).any()
        begins_there = (lag[:, 0] <= 0).all() and not np.isnan(own).any() and not is_padded
        same_period = bool((own > 0).any() or (own.size and begins_there))
    if not same_period:
        _refuse_cell(chart, (lag == 0) & (chart.returns > 0), "give same_period=True for these")
    first = "is the first" if same_period else "comes before the first"
    by = "calendar period" if layout == "calendar" else "age"
    chart.notes.append(f"Returns are by {by}. The period of shipment {first} of service.")
    age = lag + same_period
    cause = (
        "this is the shipment's first column, so its earlier returns are not known; add their "
        "columns, with 0 for none, or remove the shipment"
    )
    _refuse_cell(chart, (age[:, :1] > 1) & (chart.shipped[:, None] > 0), cause)
    if layout == "age":  # the latest period that any cell shows is when the chart was made
        now = (shipped[:, None] + age)[~np.isnan(chart.returns)].max()
        if (chart.returns[shipped[:, None] + age == now] == 0).all() and _is_padded(chart):
            now = (shipped[:, None] + age)[chart.returns > 0].max()
            chart.notes.append("Zeros after the last period with a return are taken as padding.")
        age = np.where(shipped[:, None] + age <= now, age, 0)
    return age, unit


def _is_padded(chart: Chart) -> bool:
    """Whether a chart by age has no empty cell, though later shipments cannot be as old."""
    returns = chart.returns[np.argsort(in_periods(chart.periods()[0], [])[0])]
    corner = np.add.outer(np.arange(len(returns)), np.arange(returns.shape[1])) >= max(
        returns.shape
    )
    return bool(corner.sum() > 2 and not np.isnan(returns).any() and not returns[corner].any())


def _layout(chart: Chart) -> str:
    rows, columns = chart.periods()
    if any(period.kind != "numbered" for period in columns):
        return "calendar"
    if any(period.kind != "numbered" for period in rows):
        return "age"
    shipped, returned, _ = in_periods(rows, columns)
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
    so_far = np.fmax.accumulate(np.nan_to_num(chart.returns), axis=1)
    if cumulative:
        _refuse_cell(chart, chart.returns < so_far, "a cumulative count falls")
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


def _periods_watched(
    chart: Chart, age: np.ndarray, warranty: int | None, doubts: list[Doubt]
) -> np.ndarray:
    """The age that each shipment reached while its returns were recorded."""
    watched, empty = age.max(axis=1).clip(0), np.isnan(chart.returns)
    oldest_entry = age[~empty].max()
    if warranty is not None:
        if not warranty >= 1:
            raise ValueError(f"warranty must be a number of periods, 1 or more, not {warranty!r}")
        _refuse_cell(chart, (age > warranty) & (chart.returns > 0), "this is after the warranty")
        watched = np.minimum(watched, np.floor(warranty))
    elif (age > oldest_entry).any():
        doubts.append(
            Doubt(
                f"No cell is filled beyond the age {oldest_entry}, and the empty ones are read as "
                f"no returns. If the warranty ends there, read with warranty={oldest_entry}; if "
                f"not, with warranty={watched.max()}."
            )
        )
    if (gaps := empty & (age > 0) & (age <= watched[:, None])).any():
        first = chart.cell(*np.argwhere(gaps)[0])
        chart.notes.append(f"{gaps.sum()} empty cell(s) are read as no returns, as at {first}.")
    _refuse_cell(
        chart,
        np.nancumsum(chart.returns, axis=1) > chart.shipped[:, None],
        "by here, more units have come back than were shipped",
    )
    return watched


def _life_data(chart: Chart, age: np.ndarray, watched: np.ndarray, ages: str) -> LifeData:
    lot, column = np.nonzero(chart.returns > 0)
    upper = age[lot, column].astype(float)
    lower = upper - 1 if ages == "interval" else upper
    left = chart.shipped - np.nansum(chart.returns, axis=1)
    running = np.flatnonzero(left > 0)
    labels = {"shipment": [shown(label)[1:-1] for label in chart.lots]} | chart.covariates
    covariates = pd.DataFrame(labels).apply(_as_numbers_if_all_are)
    return LifeData.from_bounds(
        np.append(lower, watched[running]),
        np.append(upper, np.full(len(running), np.inf)),
        np.append(chart.returns[lot, column], left[running]),
        covariates=covariates.iloc[np.append(lot, running)],
    )


def _as_numbers_if_all_are(column: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce")
    return numbers if numbers.count() == column.count() else column
