"""The lives of parts, from the work orders by which they were replaced."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ....core.checks import listing, plural
from ....core.display import progress
from ....core.rows import order_by, row_codes
from ....io.account import announced, with_values
from ....io.logs import check_spellings, spellings_warning
from ....io.orders.columns import FAILED, SKIP
from ....io.orders.export import Export
from ....io.orders.register import find_column
from ....io.orders.work_orders import WorkOrders
from ....io.source import as_names
from ..data import LifeData

_MOST_POSITIONS = 20_000_000


def read_replacements(
    source: Any,
    *,
    register: Any = None,
    position: str | Sequence[str] = (),
    time: str | None = None,
    event: str | None = None,
    states: Mapping[Any, str] | None = None,
    skip: Mapping[str, Any] | None = None,
    all_failed: bool = False,
    mode: str | None = None,
    installed: str | datetime.date | None = None,
    start: str | datetime.date | None = None,
    original_parts: bool = False,
    end: str | float | None = None,
    as_of: str | datetime.date | None = None,
    covariates: Sequence[str] = (),
    ignore: Sequence[str] = (),
    unit: str | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    quiet: bool = False,
    spellings: str | None = None,
) -> LifeData:
    """Read work orders as the lives of the parts that they replaced, and print what was understood.

    A corrective order ends a life with a failure. A planned one, or `as_of`, ends it running. Each
    order starts the next life in its position, and a position with no order has one running life.

    Parameters
    ----------
    source : path, open file or DataFrame
        A row for each order, with its date or its asset's meter reading.
    register : path, open file, DataFrame or str, optional
        A row for each asset or position, with its date of installation or its present reading.
        Its other columns become covariates. It may be the name of a sheet in the same workbook,
        or (path, sheet).
    position : str or list of str, optional
        The orders' column of assets, and then any that say where on an asset the part sits.
    time : str, optional
        Their column of dates, or of meter readings.
    event : str, optional
        The column that says what kind of order each is.
    states : dict, optional
        What its values mean: "failed", "planned", or "skip" for an order that replaced nothing.
    skip : dict, optional
        Orders to leave out by another column, as in ``{"Status": ["Cancelled"]}``.
    all_failed : bool, default False
        Whether every order is a failure, where no column says so.
    mode : str, optional
        The orders' column of failure modes.
    installed : str or date, optional
        The register's column of the days on which the assets were new, or one day (year first).
    start : str or date, optional
        The day on which the log began. The part then in place has an unknown age, and its life is
        left out.
    original_parts : bool, default False
        Whether no part was replaced before `start`. Those first lives then enter late.
    end : str or float, optional
        The register's column of retirement dates, or of present readings; or one reading for all.
    as_of : str or date, optional
        For dates: the day (year first) up to which orders were logged.
    covariates : sequence of str, optional
        Columns of the orders that describe the part that each one fitted, such as its supplier.
    ignore : sequence of str, optional
        Columns of either table to leave out.
    unit : str, optional
        The unit of time. Dates give days by default.
    dayfirst, timezone, decimal, delimiter, encoding, sheet : optional
        As for `read_life_data`. `sheet` is that of the orders.
    quiet : bool, default False
        Print nothing. The same report is the result's repr.
    spellings : {"join", "keep"}, optional
        Whether names that differ only in case, punctuation or leading zeros, as P-01 and p1 do,
        are one. By default they are kept apart, with a warning.

    Returns
    -------
    LifeData
        With the position's columns among its covariates.

    Raises
    ------
    ValueError
        With the line of an order for an unknown asset, before its installation, or entered twice.

    Warns
    -----
    ReliabilityWarning
        For columns that could change the result, and for a log that seems to start late.

    Examples
    --------
    >>> import io
    >>> orders = io.StringIO("Asset,Date,Type\\nP1,2025-03-02,CM\\nP1,2025-06-10,PM\\n")
    >>> assets = io.StringIO("Asset,Installed\\nP1,2025-01-01\\nP2,2025-01-01\\n")
    >>> read_replacements(orders, register=assets, as_of="2025-07-01", quiet=True).time.tolist()
    [60.0, 100.0, 21.0, 181.0]
    """
    described = [*as_names(covariates), *([mode] if mode else [])]
    export = Export(
        orders=source,
        register=register,
        position=as_names(position),
        time=time,
        event=event,
        states=states,
        installed=installed,
        start=start,
        end=end,
        as_of=as_of,
        covariates=described,
        ignore=as_names(ignore),
        unit=unit,
        dayfirst=dayfirst,
        timezone=timezone,
        decimal=decimal,
        delimiter=delimiter,
        encoding=encoding,
        sheet=sheet,
        skip=skip,
        spellings=check_spellings(spellings),
    )
    with progress("Reading", not quiet):
        orders = WorkOrders(export)
        if "event" not in orders.used and not all_failed:
            raise ValueError(
                "no column says which orders were failures; name it with event=, or give "
                f"all_failed=True. The others are {with_values(orders.cells, orders.free)}"
            )
        data = _lives(orders, as_names(covariates), mode, original_parts)
    return announced(data, quiet)


def _lives(orders: WorkOrders, fitted: list[str], mode: str | None, original: bool) -> LifeData:
    rows = np.flatnonzero(orders.kind != SKIP)
    places, place = _places(orders, rows)
    count = len(orders.labels) * len(places)
    if count > _MOST_POSITIONS:
        raise ValueError(f"there would be over {_MOST_POSITIONS:,} positions; check position=")

    # Every life ends at an order, or at the end of its position's record, which has the row -1.
    position = np.append(orders.asset[rows] * len(places) + place, np.arange(count))
    ends = np.append(orders.age[rows], np.repeat(orders.end, len(places)))
    order = order_by(position, ends)
    position, ends, ended_by = (
        position[order],
        ends[order],
        np.append(rows, np.full(count, -1))[order],
    )
    asset, is_first = position // len(places), np.append(True, np.diff(position) != 0)
    age = ends - np.where(is_first, 0, np.roll(ends, 1))
    failed = (ended_by >= 0) & (orders.kind[ended_by] == FAILED)

    entry = np.where(is_first, orders.start[asset], 0.0)
    is_unknown = is_first & (~orders.is_from_new[asset] | ((entry > 0) & (not original)))
    in_service = orders.end[asset] > orders.start[asset]
    kept = ~is_unknown & in_service
    if not kept.any():
        raise ValueError("no part's age is known; give installed=, or original_parts=True")
    _say_what_was_left_out(orders, is_unknown & in_service, failed)

    about = [
        orders.labels.take(asset[kept]),
        places.take(position[kept] % len(places)),
        orders.covariates.take(asset[kept]),
    ]
    table = pd.concat([part.reset_index(drop=True) for part in about], axis=1)
    began_by = np.where(is_first, -1, np.roll(ended_by, 1))[kept]
    for name in filter(None, (find_column(orders.cells, name) for name in fitted)):
        own = orders.cells.covariate(name).reindex(began_by).reset_index(drop=True)
        table[name] = own.where(began_by >= 0, table[name]) if name in table else own
    modes = None
    if mode:
        column = find_column(orders.cells, mode)
        if column is None:
            raise ValueError(f"mode={mode!r} must be a column of the orders")
        modes = orders.cells.labels(column).reindex(ended_by[kept]).to_numpy(object)
    upper = np.where(failed, age, np.inf)
    data = LifeData.from_bounds(
        age[kept], upper[kept], None, entry[kept], table, modes, orders.unit
    )
    return orders.described(data)


def _places(orders: WorkOrders, rows: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    """The places on an asset that the register does not list, and the one of each of these rows."""
    columns = [name for name in orders.position if name not in orders.labels]
    if not columns:
        return pd.DataFrame(index=[0]), np.zeros(len(rows), np.intp)
    if not len(rows):
        raise ValueError(f"no order is left to show what {listing(columns)} can be")
    place = row_codes([orders.cells.factorised(name)[0][rows] for name in columns])[0]
    first = np.zeros(place.max() + 1, np.intp)
    first[place] = rows
    places = pd.DataFrame({name: orders.cells.covariate_at(name, first) for name in columns})
    shown = places.astype(str).agg(" ".join, axis=1)
    orders.notes.append(
        f"Every asset is taken to have a part in each of {listing(shown)}. If some do not, give "
        "the register a row for each position."
    )
    if not orders.export.spellings:
        orders.doubts += spellings_warning(shown, "positions")
    return places, place


def _say_what_was_left_out(orders: WorkOrders, unknown: np.ndarray, failed: np.ndarray) -> None:
    if not unknown.any():
        return
    advice = "If they were the original ones, give original_parts=True."
    if not orders.is_from_new.all():
        advice = "For their ages, give a register or installed=."
    orders.notes.append(
        f"Left out: {plural(int(unknown.sum()), 'part')} that were in place when the log began, "
        f"since their ages are unknown; {int((unknown & failed).sum())} of them failed. The later "
        f"lives give a sound fit, but a forecast lacks those that still run. {advice}"
    )
