"""How long each shipment of a Nevada chart has been in service, and the age of each cell."""

from __future__ import annotations

import numpy as np

from ....core.dataset import Doubt
from ....io.periods import in_periods, period_of
from .nevada import Chart, shown


def service_periods(
    chart: Chart, layout: str, same_period: bool | None
) -> tuple[np.ndarray, str | None]:
    """For each cell, its period of service, from 1; and what a period is called."""
    columns = chart.columns()
    if layout == "calendar":
        shipped, returned, unit = in_periods(chart.rows(), columns)
        lag = returned - shipped[:, None]
    else:
        if any(period.kind != "numbered" for period in columns):
            raise ValueError("with layout='age', the periods of returns must be numbers")
        returned = np.array([period.number for period in columns])
        lag, unit = np.tile(returned, (len(chart.lots), 1)), columns[0].unit or _calendar(chart)[1]
    if (wrong := np.flatnonzero(np.diff(returned) != 1)).size:
        before, after = (shown(chart.labels[wrong[0] + k]) for k in (0, 1))
        raise ValueError(
            f"the period {after} does not follow {before}; give each period one column, with 0 "
            "for no returns. If a column spans several, number them 1, 2, 3 and give unit="
        )
    chart.refuse((lag < 0) & (chart.returns > 0), "these returns come before their shipment")
    own = chart.returns[lag == 0]
    if same_period is None:
        # Zeros there are entries, unless they also fill the cells before the shipments.
        is_padded = (lag < 0).any() and not np.isnan(chart.returns[lag < 0]).any()
        begins_there = (lag[:, 0] <= 0).all() and not np.isnan(own).any() and not is_padded
        same_period = bool((own > 0).any() or (own.size and begins_there))
    if not same_period:
        chart.refuse((lag == 0) & (chart.returns > 0), "give same_period=True for these")
    first = "is the first" if same_period else "comes before the first"
    by = "calendar period" if layout == "calendar" else "age"
    chart.notes.append(f"Returns are by {by}. The period of shipment {first} of service.")
    age = lag + same_period
    chart.refuse(
        (age[:, :1] > 1) & (chart.shipped[:, None] > 0),
        "this is the shipment's first column, so its earlier returns are not known; add their "
        "columns, with 0 for none, or remove the shipment",
    )
    return age, unit


def _calendar(chart: Chart) -> tuple[np.ndarray | None, str | None]:
    """When each shipment left, counted in the periods of a chart by age, if its label says."""
    if not all(period_of(lot) for lot in chart.lots):
        return None, None
    shipped, _, unit = in_periods(chart.rows(), [])
    are_lot_numbers = unit is None and (np.diff(np.unique(shipped)) != 1).any()
    if are_lot_numbers or (unit and chart.columns()[0].unit not in (None, unit)):
        return None, None
    return shipped, unit


def periods_reached(chart: Chart, age: np.ndarray, layout: str, doubts: list[Doubt]) -> np.ndarray:
    """The age of each shipment when the chart was made.

    By age, a row ends at its last entry. The calendar has a say where people leave cells empty for
    0, or write 0 in those that are still to come.
    """
    oldest = age.max(axis=1).clip(0)
    if layout == "calendar":
        return oldest
    filled, shipped = ~np.isnan(chart.returns), _calendar(chart)[0]
    last_entry = np.where(filled, age, 0).max(axis=1)
    if shipped is None:
        return last_entry
    is_padded = filled.all()
    # The latest period that the chart shows is when it was made.
    shown_ages = np.where(chart.returns > 0, age, 0).max(axis=1) if is_padded else last_entry
    now = max((shipped + shown_ages).max(), shipped.min() + oldest.max() * is_padded)
    by_calendar = np.clip(now - shipped, 0, oldest)
    if np.array_equal(by_calendar, last_entry):
        return last_entry
    has_gaps = (~filled & (age > 0) & (age < last_entry[:, None])).any()
    taken, other = (by_calendar, last_entry) if is_padded or has_gaps else (last_entry, by_calendar)
    within = (age > 0) & (age <= by_calendar[:, None])
    plainly_padded = is_padded and (~within).sum() > 2 and (chart.returns[within] > 0).mean() > 0.7
    if plainly_padded:
        chart.notes.append("Zeros in periods that are still to come are taken as padding.")
    else:
        doubts.append(
            Doubt(
                "The chart does not show plainly how old each shipment is. It is read as "
                f"watched={taken.tolist()}, but could be watched={other.tolist()}; give either."
            )
        )
    return taken


def within_warranty(
    chart: Chart, age: np.ndarray, reached: np.ndarray, warranty: int | None, doubts: list[Doubt]
) -> np.ndarray:
    """The age that each shipment reached while its returns were recorded."""
    if warranty is None:
        doubts += _doubt_an_end(chart, age, reached)
    elif not warranty >= 1:
        raise ValueError(f"warranty must be a number of periods, 1 or more, not {warranty!r}")
    else:
        chart.refuse((age > warranty) & (chart.returns > 0), "this is after the warranty")
        reached = np.minimum(reached, np.floor(warranty))
    if (gaps := np.isnan(chart.returns) & (age > 0) & (age <= reached[:, None])).any():
        first = chart.cell(*np.argwhere(gaps)[0])
        chart.notes.append(f"{gaps.sum()} empty cell(s) are read as no returns, as at {first}.")
    too_many = np.nancumsum(chart.returns, axis=1) > chart.shipped[:, None]
    chart.refuse(too_many, "by here, more units have come back than were shipped")
    return reached


def _doubt_an_end(chart: Chart, age: np.ndarray, reached: np.ndarray) -> list[Doubt]:
    """Returns that stop dead at one age, or cells that do, may show where the warranty ends."""
    last = age[chart.returns > 0].max(initial=0)
    beyond = (age > last) & (age <= reached[:, None])
    if not last or not beyond.any():
        return []
    expected = np.nanmean(chart.returns[age == last]) * beyond.sum()
    are_empty = np.isnan(chart.returns[beyond]).all() and (chart.returns == 0).any()
    last_entry = age[~np.isnan(chart.returns)].max()
    if expected < 15 and not are_empty and last_entry >= reached.max():
        return []
    end = last_entry if last_entry < reached.max() else last
    text = (
        f"Nothing comes back beyond the age {end}, which is read as no failures. If the warranty "
        f"ends there, read with warranty={end}; if not, with warranty={reached.max():g} or more."
    )
    return [Doubt(text)]
