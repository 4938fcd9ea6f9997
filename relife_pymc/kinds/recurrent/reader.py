"""A repair log from a file or a DataFrame."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import pandas as pd

from ...core.checks import choice
from ...core.display import progress
from ...core.frames import index_names
from ...io import header
from ...io.account import announced, listing_unplaced
from ...io.cells import Cells
from ...io.columns import says
from ...io.dates import Dates
from ...io.logs import check_spellings
from ...io.orders.columns import named_column
from ...io.orders.export import Export
from ...io.reading import Reading
from ...io.roles import same_name
from ...io.source import as_names, read_table
from ...io.states import word
from .account import find_unplaced
from .columns import LogColumns, role_of
from .data import RepairData
from .from_orders import log_from_orders
from .log_table import LogTable
from .wide import lengthened, numbered_columns

_COUNTED = ("interval", "exact", "cumulative")


def read_repair_data(
    source: Any,
    *,
    system: str | Sequence[str] | None = None,
    time: str | Sequence[str] | None = None,
    gap: str | Sequence[str] | None = None,
    event: str | None = None,
    states: Mapping[Any, str] | None = None,
    count: str | None = None,
    counted: str | None = None,
    start: str | None = None,
    end: str | float | Mapping[Any, float] | None = None,
    installed: str | datetime.date | None = None,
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
    register: Any = None,
    skip: Mapping[str, Any] | None = None,
    spellings: str | None = None,
) -> RepairData:
    """Read a log of the failures of repaired systems, and print what was understood.

    Parameters
    ----------
    source : path, open file or DataFrame
        CSV, TSV, a white-space table, xlsx or Parquet; a pandas or Polars frame.
    system : str or list of str, optional
        The column that names the systems, or several that do so together. With
        none, there is one system.
    time : str or list of str, optional
        The column of ages, counted from new; or of dates. A list is for a table with a row for
        each system, and a column for each of its failures.
    gap : str or list of str, optional
        In place of `time`, the times between failures.
    event : str, optional
        The column that says whether a row is a failure, or the start or the end of a window.
    states : dict, optional
        What its values mean, as in ``{1: "failure", 0: "end"}``; also "start" and "skip".
    count : str, optional
        The column of numbers of failures. On a row that ends a record, it counts systems.
    counted : {"interval", "exact", "cumulative"}, optional
        Whether those came since the row before, or at the row's own age, or since new.
    start : str, optional
        The column of ages at which a window, or an interval, begins; or one day (year first).
    end : str, float or dict, optional
        The column of ages at which it ends; or one age for all systems, or one for each.
    installed : str or date, optional
        For dates: the column with the day on which each system was new, or one day (year first).
    as_of : str or date, optional
        For dates: the day (year first) up to which systems with no end were observed.
    covariates, ignore : sequence of str, optional
        Columns that are covariates whatever they look like, and columns to leave out.
    unit : str, optional
        The unit of time. Dates give days by default.
    dayfirst, timezone, decimal, delimiter, encoding, sheet : optional
        As for `read_life_data`.
    quiet : bool, default False
        Print nothing. The same report is the result's repr.
    register : path, open file, DataFrame or str, optional
        For work orders: a row for each asset, as for `read_replacements`. It adds the assets that
        never failed, and covariates. `installed` and `end` are then its columns, `start` is the day
        on which the log began, and planned orders are left out.
    skip : dict, optional
        With `register`: orders to leave out, as in ``{"Status": ["Cancelled"]}``.
    spellings : {"join", "keep"}, optional
        Whether names that differ only in case, punctuation or leading zeros, as P-01 and p1 do,
        are one. By default they are kept apart, with a warning.

    Returns
    -------
    RepairData

    Raises
    ------
    ValueError
        If the table cannot be read, with the line and the argument that settles it.

    Warns
    -----
    ReliabilityWarning
        For columns that are not placed, and for values that contradict the reading.
        These stay in the result's `doubts`.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("Truck,Hours,Event\\nA,120,Repair\\nA,900,End\\nB,750,End\\n")
    >>> read_repair_data(file, quiet=True).n_systems
    2
    """
    if states is not None and not isinstance(states, Mapping):
        raise ValueError("states must be a dict, as in states={1: 'failure', 0: 'end'}")
    if skip and register is None:
        raise ValueError("skip= goes with register=; in a plain log, give states= a 'skip'")
    if register is not None and (
        gap or count or counted or any(isinstance(x, list | tuple) for x in (time, system))
    ):
        raise ValueError(
            "with register=, each row is one order: leave out gap= and count=, and give time= "
            "and system= one column each"
        )
    export = Export(
        orders=source,
        register=register,
        position=as_names(system or ()),
        time=time,
        event=event,
        states=states,
        installed=installed,
        start=start,
        end=end,
        as_of=as_of,
        covariates=as_names(covariates),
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
        of_parts=False,
    )
    with progress("Reading", not quiet):
        if register is None:
            named = {"system": system, "time": time, "gap": gap, "event": event, "count": count}
            data = _read_log(export, named, counted and choice("counted", counted, _COUNTED))
        else:
            data = log_from_orders(export)
    return announced(data, quiet)


def _read_log(options: Export, named: dict[str, Any], counted: str | None) -> RepairData:
    """One table, with no register. `named` has the user's column for each role, or None."""
    installed, start, end = options.installed, options.start, options.end
    named = named | {"start": start, "end": end if isinstance(end, str) else None}
    if isinstance(installed, str) and not installed[:4].isdigit():
        named["installed"], installed = installed, None
    lists = {role: list(names) for role, names in named.items() if isinstance(names, list | tuple)}
    given = {role: str(x) for role, x in named.items() if x is not None and role not in lists}
    cells = _cells(options, given)
    if start is not None and re.match(r"\d{4}[-/]\d", str(start)):  # one day, not a column
        cells.table.cells[given["start"]] = str(start)
    _refuse_totals(cells)
    if (
        not lists.keys() - {"system"}
        and not given.keys() & {"time", "gap", "count", "event"}
        and (wide := numbered_columns(cells))
    ):
        lists |= {"gap" if role_of(wide[0]) == "gap" or says(wide[0], "^tbf") else "time": wide}
    if several := lists.pop("system", None):
        given["system"] = _joined_names(cells, several)
    made = None
    for role, wide in lists.items():
        if role not in ("time", "gap"):
            raise ValueError(f"{role}= must name one column")
        cells, made = lengthened(cells, wide, given)
        given[role] = made

    columns = LogColumns(cells, given, options.covariates, options.ignore, ())
    if made and named["time"] is None:  # the reader chose them, so their order is still checked
        columns.given.discard("time")
    with listing_unplaced(cells, lambda: find_unplaced(columns)):
        columns.settle(by_calendar=options.installed is not None or options.as_of is not None)
        dates = Dates(cells, options.dayfirst, options.timezone)
        log = LogTable(Reading(cells, columns, options.unit), columns, dates, options.spellings)
        log.set_clock(installed, options.as_of, options.states)
        return log.assemble(counted, None if isinstance(end, str) else end, options.states)


def _joined_names(cells: Cells, several: list[str]) -> str:
    """Add a column that names each system by these columns together."""
    found = [named_column(cells, "system=", name, "the table") for name in several]
    parts = [cells.labels(name).astype(object).map(str, na_action="ignore") for name in found]
    if len(found) > 1:
        joined = reduce(lambda a, b: a + " / " + b, parts)
        cells.table.cells[" / ".join(found)] = pd.Series(
            joined.to_numpy(object), cells.table.cells.index, dtype=object
        )
    return " / ".join(found)


def _cells(options: Export, given: dict[str, str]) -> Cells:
    def recognise(cell: str) -> int:
        own = next((role for role, name in given.items() if same_name(name, cell)), None)
        role = own or role_of(cell)
        if role in ("time", "gap", "end"):
            return header.GIVEN_TIME if own else header.TIME
        return header.KNOWN if role else header.UNKNOWN

    source = options.orders
    source = source.reset_index(levels) if (levels := index_names(source)) else source
    table = read_table(
        source, recognise, options.encoding, options.delimiter, options.decimal, options.sheet
    )
    return Cells(table, options.decimal)


def _refuse_totals(cells: Cells) -> None:
    last = cells.table.cells.iloc[-1]
    if any(word(cell) in ("total", "totals", "sum", "grandtotal") for cell in last):
        raise ValueError(f"{cells.table.where(-1)} looks like a row of totals; remove it")
