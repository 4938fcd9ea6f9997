"""Life data from a file or a DataFrame, as engineers keep it."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

from ....core.display import progress
from ....io.account import announced
from ....io.source import as_names, is_source
from ..data import LifeData
from .assembly import Options, read


def read_life_data(
    source: Any,
    *,
    time: str | None = None,
    failed: str | None = None,
    censored: str | None = None,
    status: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    last_inspected: str | None = None,
    running_times: str | None = None,
    count: str | None = None,
    n_failed: str | None = None,
    n_tested: str | None = None,
    n_running: str | None = None,
    tally: str | None = None,
    entry: str | None = None,
    truncated_at: str | float | None = None,
    mode: str | None = None,
    installed: str | None = None,
    failed_on: str | None = None,
    last_seen: str | None = None,
    covariates: Sequence[str] = (),
    ignore: Sequence[str] = (),
    states: Mapping[Any, str] | None = None,
    all_failed: bool = False,
    as_of: str | float | datetime.date | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | Mapping[str | int, str | None] | None = None,
    quiet: bool = False,
) -> LifeData:
    """Read a table of lives, and print what was understood.

    Columns get their roles from their names, or from the arguments. The others become covariates.
    If one of those could change the result, one warning lists them all, unless you name the time
    and the state.

    Parameters
    ----------
    source : path, open file or DataFrame
        CSV, TSV, a white-space table, xlsx or Parquet; a pandas or Polars frame.
    time : str, optional
        The column of ages.
    failed, censored, status : str, optional
        The column of states: one in which 1 is a failure, one in which 1 is a running unit, or
        one of words.
    lower, upper : str, optional
        The columns of ages between which a unit failed.
    last_inspected : str, optional
        The column of ages (or dates) at which a unit was last found sound, beside `time`.
    running_times : str, optional
        The column of running units' ages, where `time` has only those of failures.
    count : str, optional
        The column with the number of units in each row.
    n_failed, n_tested, n_running : str, optional
        The columns of a tally by age: the number failed, with that of all units or of the rest.
    tally : {"once", "interval", "exact", "cumulative"}, optional
        Whether each row of a tally is new units that were inspected once (the default with
        `n_tested`), or its failures came since the row before, or at its own age, or it counts
        the same units again.
    entry : str, optional
        The column of ages at which observation began; or of dates, beside `installed`.
    truncated_at : str or float, optional
        The column of ages after which a failure would not have been recorded, or one such age.
    mode : str, optional
        The column of failure modes. With no other state, all but words such as Suspended are
        failures.
    installed, failed_on, last_seen : str, optional
        Columns of dates, of years, or of a meter's readings at fitting, failure and removal. Beside
        `time`, `last_seen` holds the ages of units whose time is empty.
    covariates : sequence of str, optional
        Columns that are covariates, whatever their names and values suggest.
    ignore : sequence of str, optional
        Columns to leave out.
    states : dict, optional
        What other values of the state mean, as in ``{2: "failed", "OK": "running"}``. An empty
        cell is ``""``.
    all_failed : bool, default False
        There is no state, and every unit failed.
    as_of : str, date or float, optional
        The date (year first), year or reading at which units with no end were still running; or a
        column of them.
    unit : str, optional
        The unit of time, from seconds to years. Dates give days by default, and durations hours.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    timezone : str, optional
        The zone of dates that have none, such as "+02:00" or "Europe/Berlin".
    decimal, delimiter, encoding : str, optional
        How a text file is written.
    sheet : str, int or dict, optional
        The workbook's sheet, by its name or position. A dict joins several: each is all "failed",
        all "running", or None if it has states of its own.
    quiet : bool, default False
        Print nothing. The same report is the result's repr.

    Returns
    -------
    LifeData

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
    >>> file = io.StringIO("Hours,State,Qty\\n120,F,1\\n340,F,2\\n800,S,97\\n")
    >>> read_life_data(file, quiet=True).n_units
    100
    """
    columns = {"time": time, "lower": lower, "upper": upper, "count": count, "entry": entry}
    columns |= {"failed": failed, "censored": censored, "status": status, "mode": mode}
    columns |= {"installed": installed, "failed_on": failed_on, "last_seen": last_seen}
    columns |= {"last_inspected": last_inspected, "running_times": running_times}
    columns |= {"n_failed": n_failed, "n_tested": n_tested, "n_running": n_running}
    if isinstance(truncated_at, str):
        columns["truncated_at"], truncated_at = truncated_at, None
    options = Options(
        truncated_at=truncated_at,
        columns={role: str(name) for role, name in columns.items() if name is not None},
        covariates=as_names(covariates),
        ignore=as_names(ignore),
        states=states,
        all_failed=all_failed,
        tally=tally,
        as_of=as_of,
        unit=unit,
        dayfirst=dayfirst,
        timezone=timezone,
        decimal=decimal,
        delimiter=delimiter,
        encoding=encoding,
        sheet=sheet,
    )
    with progress("Reading", not quiet):
        data = read(source, options)
    return announced(data, quiet)


def read_for_model(source: Any, used_columns: Sequence[str] = ()) -> LifeData:
    """A table read as lives for a model that uses some of its columns.

    Nothing is printed, and the caller gives the warnings: see `LifeData.doubts_for`.
    """
    if not is_source(source):
        raise ValueError(
            f"data must be LifeData, a path or a DataFrame, not {type(source).__name__}; "
            "make LifeData from arrays with LifeData(time, failed=...)"
        )
    try:
        data = read(source, Options(modelled=as_names(used_columns)))
    except ValueError as error:
        raise ValueError(_for_other_calls(str(error))) from None
    data.doubts = tuple(d._replace(text=_for_other_calls(d.text)) for d in data.doubts)
    return data


def _for_other_calls(advice: str) -> str:
    """A call such as `fit` reads a table, but does not take the arguments that settle it."""
    whose = " (Give such arguments to rl.read_life_data, and pass its result as the data.)"
    return advice + whose if "=" in advice else advice
