"""The steps from a source to LifeData: its table, the roles, the layout, the report, the doubts."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ....concatenate import concat
from ....core.checks import choice, listing, quoted
from ....core.dataset import Doubt
from ....core.frames import index_names
from ....core.rows import refuse
from ....io import columns as names
from ....io import header
from ....io.account import joined_readings, listing_unplaced, reading_table, unplaced_warning
from ....io.cells import Cells
from ....io.roles import Roles, counts_only_groups, same_name
from ....io.source import read_table, source_bytes
from ....io.states import STATE_WORDS, word
from ..data import LifeData
from . import layouts, spans, tallies
from .contradictions import find_contradictions
from .reading import Bounds, LifeReading
from .state_column import ONE_MEANS, States
from .unplaced import find_unplaced

_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "average", "mean", "median")


@dataclass(frozen=True)
class Options:
    """The arguments of `read_life_data`, and the columns that a model is known to use."""

    columns: dict[str, str] = field(default_factory=dict)  # by role
    covariates: Sequence[str] = ()
    ignore: Sequence[str] = ()
    modelled: Sequence[str] = ()
    states: States = None
    all_failed: bool = False
    all_running: bool = False  # with `all_failed`: no column has states, and none has failed
    tally: str | None = None
    truncated_at: float | None = None
    as_of: Any = None
    unit: str | None = None
    dayfirst: bool | None = None
    timezone: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: Any = None  # a name, a position, or a dict of several

    def __post_init__(self) -> None:
        if self.states is not None and not isinstance(self.states, Mapping):
            raise ValueError("states must be a dict, as in states={'OK': 'running'}")
        if len(self.columns.keys() & ONE_MEANS.keys()) + self.all_failed > 1:
            raise ValueError("give only one of failed=, censored=, status= and all_failed=")

    def recognise(self, cell: str) -> int:
        """What a cell would be worth as the name of a column."""
        given = next((role for role, name in self.columns.items() if same_name(name, cell)), None)
        role = given or names.role_of(cell)
        if role in ("time", "lower", "upper", "installed"):
            return header.GIVEN_TIME if given else header.TIME
        return header.KNOWN if role else header.UNKNOWN


def read(source: Any, options: Options) -> LifeData:
    """A frame's named index serves as columns where it is needed, and is doubted if it matters."""
    if isinstance(options.sheet, Mapping):
        return _read_sheets(source, options)
    levels = index_names(source)
    if not levels:
        return _read_columns(source, options)
    data = None
    if set(levels).isdisjoint(options.modelled):
        with suppress(ValueError):
            data = _read_columns(source, options)
    if data is None:
        return _read_columns(source.reset_index(levels), options)
    unused = f"The index ({listing(levels)}) is not used"
    data.notes += (f"{unused}.",)
    with suppress(ValueError):
        other = _read_columns(source.reset_index(levels), options)
        if set(other.doubts) <= set(data.doubts) and _same_lives(data, other):
            return data
    advice = f"If so, give frame.reset_index(); if not, read with ignore={list(map(str, levels))}."
    data.doubts += (Doubt(f"{unused}, but could be part of the life data. {advice}"),)
    return data


def _read_sheets(source: Any, options: Options) -> LifeData:
    content, parts = source_bytes(source), []
    for name, state in options.sheet.items():
        state = state and choice("state of a sheet", state, ("failed", "running"))
        own = replace(options, sheet=name, all_failed=bool(state), all_running=state == "running")
        try:
            parts.append(read(io.BytesIO(content), own))
        except ValueError as error:
            raise ValueError(f"in the sheet {quoted(name)}: {error}") from None
        for column, cells in parts[-1].covariates.items() if state else ():
            words = set(map(word, cells.dropna().unique()[:100]))
            if len(words) > 1 and (
                words & STATE_WORDS.keys() - {"0", "1"} or names.role_of(column) == "status"
            ):
                text = (
                    f"Every row of the sheet {name!r} is read as {state}, but {column!r} holds "
                    f"{listing(sorted(words), 4)}. If those are states, give that sheet None."
                )
                parts[-1].doubts += (Doubt(text, (str(column),)),)
    data = concat(parts, unit=options.unit)
    data.reading = joined_readings(
        {x: part.reading for x, part in zip(options.sheet, parts, strict=True)}
    )
    return data


def _same_lives(a: LifeData, b: LifeData) -> bool:
    parts = ("lower", "upper", "count", "entry", "truncated_at")
    return all(np.array_equal(getattr(a, part), getattr(b, part)) for part in parts)


def _read_columns(source: Any, options: Options) -> LifeData:
    table = read_table(
        source,
        options.recognise,
        options.encoding,
        options.delimiter,
        options.decimal,
        options.sheet,
    )
    cells = Cells(table, options.decimal)
    roles = Roles(cells, options.columns, options.covariates, options.ignore, options.modelled)
    reading = LifeReading(cells, roles, options.unit, options.states, options.all_failed)
    reading.all_running = options.all_running
    reading.is_truncated = options.truncated_at is not None or bool(roles.find("truncated_at"))
    with listing_unplaced(cells, lambda: find_unplaced(reading)):
        cells.check_in_use([*roles.used.values(), *filter(roles.free.get, roles.free)])
        _refuse_totals(reading)
        data = _life_data(reading, _lives(reading, options), options.truncated_at)
        cells.check_in_use([*roles.used.values(), *options.modelled])
    for name in options.modelled:
        if name in cells.bad_cells:
            raise ValueError(f"{cells.bad_cells[name]}; correct the cell or remove the row")
    unplaced = find_unplaced(reading, data)
    data.doubts = (
        *reading.doubts,
        *find_contradictions(reading, data, unplaced.columns),
        *_uncomputed_warnings(reading),
        *unplaced_warning(cells, unplaced),
    )
    _describe(reading, data)
    return data


def _lives(reading: LifeReading, options: Options) -> Bounds:
    roles = reading.roles
    spans.propose_span(roles)
    if not options.all_failed and not options.states:
        tallies.propose_two_columns(roles)
    layout = roles.layout()
    if layout == "time" and not options.all_failed and not options.states:
        tallies.propose_tallies(roles)
    is_tally = bool(roles.used.keys() & tallies.TALLY_ROLES)
    if options.as_of is not None and layout != "dates":
        raise ValueError("as_of= is for dates; name their columns with installed= and failed_on=")
    if options.tally is not None and not is_tally:
        raise ValueError("tally= is for numbers of units; name their column with n_failed=")
    if is_tally or "running_times" in roles.used:
        allowed = {"time", "lower", "upper", "entry", *tallies.TALLY_ROLES}
        if not is_tally:
            allowed = {"time", "entry", "running_times", "count", "mode"}
        if extra := sorted(roles.given - allowed):
            raise ValueError(f"{extra[0]}= cannot be combined with n_failed= or running_times=")
        if not is_tally:
            return tallies.from_two_columns(reading)
        return tallies.from_tallies(reading, options.tally, layout)
    if layout == "dates":
        return spans.from_dates(reading, options.as_of, options.dayfirst, options.timezone)
    return layouts.from_times(reading) if layout == "time" else layouts.from_intervals(reading)


def _life_data(reading: LifeReading, lives: Bounds, limit: Any) -> LifeData:
    roles, cells, rows = reading.roles, reading.cells, lives.rows

    def spread(values: Any) -> Any:
        """A column of the table, with a value for each row of the data."""
        return values if values is None or rows is None else values.take(rows)

    def where(position: int) -> str:
        return reading.where(position if rows is None else rows[position])

    count = spread(_count(reading)) if lives.units is None else lives.units
    entry, modes = spread(_entry(reading, lives)), spread(_modes(reading))
    if limit is None and (name := roles.find("truncated_at")):
        limit = spread(reading.ages(name))
    spent = {name for role, name in roles.used.items() if role != "mode"} | roles.ignored
    others = {name: cells.covariate(name) for name in roles.columns if name not in spent}
    covariates = spread(pd.DataFrame(others, copy=False)) if others else None
    data = LifeData.from_bounds(
        lives.lower, lives.upper, count, entry, covariates, modes, reading.unit, where
    )
    data._truncate(limit, where)
    data.bad_cells = {**data.bad_cells, **cells.bad_cells}
    return data


def _describe(reading: LifeReading, data: LifeData) -> None:
    """Give the data the table of their reading, and their notes."""
    roles, meanings = reading.roles, {}
    if reading.meanings:
        name = next(roles.used[role] for role in (*ONE_MEANS, "mode") if role in roles.used)
        meanings[name] = reading.meanings
    data.reading = reading_table(reading.cells, roles.shown(meanings))
    notes = [*roles.notes(meanings), *reading.cells.table.notes]
    notes += [f"Note: {cell}" for name, cell in data.bad_cells.items() if name in data.covariates]
    data.notes = tuple(dict.fromkeys(notes))


def _uncomputed_warnings(reading: LifeReading) -> list[Doubt]:
    """A column that looks empty might have had any role."""
    spare = [name for name in reading.cells.table.uncomputed if name in reading.roles.free]
    faults = reading.cells.bad_cells
    return [Doubt(f"{faults[name]}, or give ignore=[{name!r}].", (name,)) for name in spare]


def _refuse_totals(reading: LifeReading) -> None:
    roles = reading.roles
    for name, column in reading.cells.table.cells.items():
        if name in roles.used.values() or name in roles.covariates or roles.free.get(name):
            continue
        for position in range(max(len(column) - 3, 0), len(column)):
            cell = column.iloc[position]
            if word(cell) in _TOTALS and (column == cell).sum() == 1:
                raise ValueError(
                    f"{reading.where(position)} looks like a row of totals ({cell!r}); "
                    f"remove it, or give covariates=[{name!r}] if it is a unit"
                )


def _count(reading: LifeReading) -> np.ndarray | None:
    name = reading.roles.find("count")
    if name is None:
        return None
    if merged := reading.cells.table.merged.get(name):
        raise ValueError(
            f"the count in {merged} is merged over several rows; give each row its own count"
        )
    count = reading.cells.numbers(name)
    if counts_only_groups(count):
        if "count" not in reading.roles.given:
            cause = f"the count is missing; if an empty cell is one unit, give count={name!r}"
            refuse(np.isnan(count), reading.where, cause)
        reading.note(f"An empty cell in {name!r} is one unit.")
        count = np.nan_to_num(count, nan=1, posinf=np.inf)
    if "count" not in reading.roles.given:
        _refuse_row_numbers("count", name, count)
        cause = f"count must be a whole number of units; {_or_covariate(name)}"
        refuse(count != np.floor(count), reading.where, cause)
    return count


def _entry(reading: LifeReading, lives: Bounds) -> np.ndarray | None:
    if lives.entry is not None:
        return lives.entry
    name = reading.roles.find("entry")
    if name is None:
        return None
    entry = reading.ages(name)
    if "entry" not in reading.roles.given:
        _refuse_row_numbers("entry", name, entry)
        if lives.rows is None:
            cause = (
                f"entry is after the row's time; {_or_covariate(name)}, or truncated_at={name!r} "
                "if later failures were not recorded"
            )
            last_seen = np.where(lives.upper < np.inf, lives.upper, lives.lower)
            refuse(entry > last_seen, reading.where, cause)
    return np.where(np.isnan(entry), 0.0, entry)


def _or_covariate(name: str) -> str:
    return f"if {name!r} is something else, give covariates=[{name!r}]"


def _refuse_row_numbers(role: str, name: str, values: np.ndarray) -> None:
    bare = word(name)
    if bare not in ("n", "number", "units", "entry") or len(values) < 3:
        return
    if (np.diff(values) == 1).all() or (bare == "number" and len(pd.unique(values)) == len(values)):
        raise ValueError(
            f"{name!r} could be the {role} or just number the rows; "
            f"give {role}={name!r} or covariates=[{name!r}]"
        )


def _modes(reading: LifeReading) -> pd.Series | None:
    name = reading.roles.find("mode")
    if name is None:
        return None
    labels = reading.cells.labels(name)
    blank = [value for value in labels.dropna().unique() if word(value) in ("", "none", "unknown")]
    return labels.mask(labels.isin(blank))
