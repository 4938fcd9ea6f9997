"""The contract of every reader: each column is accounted for, or one warning lists it.

A column is *placed* by a name that the reader knows, by an argument, or by the model that uses it.
Each reader says which roles its other columns could still have, and this module tells the user.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from ..core.checks import listing, warn
from ..core.dataset import Dataset, Doubt, sort_of
from ..core.display import show, table_of_words
from .cells import Cells

Data = TypeVar("Data", bound=Dataset)
_MOST_DESCRIBED = 12  # further columns are listed with their values, but not with their roles


class Unplaced(NamedTuple):
    """What a reading leaves open."""

    columns: dict[str, list[str]]  # for each, what it could be, with the argument that says so
    assumed: str = ""  # what the reading takes for granted without them


def could_be(meaning: str, **arguments: Any) -> str:
    """As in "the time (time='Laufzeit')"."""
    return f"{meaning} ({', '.join(f'{role}={value!r}' for role, value in arguments.items())})"


def first_values(cells: Cells, name: str, distinct: bool = True) -> str:
    values = cells.table.cells[name].head(200)
    texts = ["" if pd.isna(x) else f"{x:.12g}" if isinstance(x, float) else str(x) for x in values]
    texts = [" ".join(text.removesuffix(" 00:00:00")[:200].split()) or "empty" for text in texts]
    shown = (list(dict.fromkeys(texts)) if distinct else texts)[:3]
    return ", ".join(text if len(text) <= 22 else f"{text[:19]}..." for text in shown)


def with_values(cells: Cells, names: list[str]) -> str:
    """Columns, each with a few of its values."""
    shown = [f"{listing([name])} ({first_values(cells, name)})" for name in names[:60]]
    return ("; ".join(shown) or "none") + (f" and {len(names) - 60} more" if names[60:] else "")


def _listed(cells: Cells, unplaced: Unplaced) -> list[str]:
    names, lines = list(unplaced.columns), []
    for name in names[:_MOST_DESCRIBED]:
        *others, last = unplaced.columns[name]
        roles = f"{'; '.join(others)}; or {last}" if others else last
        lines.append(f"- {with_values(cells, [name])} could be {roles}.")
    if rest := names[_MOST_DESCRIBED:]:
        lines.append(f"- So could {with_values(cells, rest)}.")
    if sheets := cells.table.other_sheets:
        lines.append(
            f"- The other sheets of numbers, {listing(sheets)}, could hold more of the data. Name "
            "the one to read with sheet=, or join sheets of lives with a dict there that calls "
            "each 'failed' or 'running'."
        )
    return lines


def unplaced_warning(cells: Cells, unplaced: Unplaced, table: str = "the table") -> list[Doubt]:
    """The one warning for a table, if anything that could change the result is not placed."""
    lines, names = _listed(cells, unplaced), list(unplaced.columns)
    if not lines:
        return []
    if names:
        lines.append(
            f"As it is, {unplaced.assumed}. If that is right, give ignore=[{listing(names, 60)}], "
            "or the same list as covariates= to keep them."
        )
    text = "\n".join([f"Parts of {table} are not used, and could change the result:", *lines])
    return [Doubt(text, () if cells.table.other_sheets else tuple(names))]


@contextmanager
def listing_unplaced(cells: Cells, unplaced: Callable[[], Unplaced]) -> Iterator[None]:
    """End a refusal with the list that a warning would have had."""
    try:
        yield
    except ValueError as error:
        lines = []
        with suppress(ValueError):  # the cell that was refused may be met again
            lines = _listed(cells, unplaced())
        if not lines:
            raise
        raise ValueError("\n".join([f"{error}. Not used so far:", *lines])) from None


def reading_table(cells: Cells, roles: Mapping[str, str]) -> pd.DataFrame:
    """Each column with its role and first values. One that is not in `roles` is a covariate."""
    rows = []
    for name in cells.table.cells:
        role = roles.get(name) or f"covariate ({sort_of(cells.covariate(name).dtype)})"
        rows.append([name[:60], role, first_values(cells, name, distinct=False)])
    return table_of_words(rows, ["column", "role", "first values"])


def joined_readings(tables: Mapping[Any, Any]) -> pd.DataFrame:
    """Several readings as one, with a first column that says whose each row is."""
    rows = [
        [" ".join([str(title), *row[:-3]]), *row[-3:]]
        for title, table in tables.items()
        for row in table.to_numpy().tolist()
    ]
    return table_of_words(rows, ["table", "column", "role", "first values"])


def announced(data: Data, quiet: bool) -> Data:
    """The last step of a reader: print what was understood, and give the warnings."""
    if not quiet:
        show(data)
    for doubt in data.doubts:
        warn(doubt.text)
    return data
