"""A log with a row for each system and a column for each of its failures, made long."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.checks import listing
from ...io import columns as names
from ...io.cells import Cells
from ...io.orders.columns import named_column
from .columns import role_of

_NUMBER = re.compile(r"(?i)#? ?(\d+)(st|nd|rd|th)?")
_OF_FAILURES = r"^$|^[tf]$|fail|repair|fault|break|event|replac|tbf|gap|time|age\b|hours|date"


def numbered_columns(cells: Cells) -> list[str]:
    """Columns such as Failure 1, Failure 2 and Failure 3, if the table has one such run."""
    runs: dict[str, dict[int, str]] = {}
    for name in cells.table.cells:
        number = _NUMBER.search(name[:200])
        if number and names.says(_stem(name), _OF_FAILURES) and not _numbers_something_else(name):
            runs.setdefault(_stem(name), {})[int(number[1])] = name
    found = [
        [run[k] for k in sorted(run)]
        for run in runs.values()
        if len(run) > 1
        and sorted(run) == list(range(1, len(run) + 1))
        and not cells.words(run[1]) <= {"0", "1"}  # flags
    ]
    return found[0] if len(found) == 1 else []


def _numbers_something_else(name: str) -> bool:
    """As in "Pump 2 failure age" and "Failures in year 2"."""
    before = names.words_of(_NUMBER.split(name[:200])[0])[-1:]
    return bool(before) and not names.says(before[0], rf"{_OF_FAILURES}|^(no|nr|number)$")


def _stem(name: str) -> str:
    return " ".join(_NUMBER.sub(" ", name[:200], count=1).replace("_", " ").split())


def lengthened(cells: Cells, wide: Sequence[str], given: dict[str, str]) -> tuple[Cells, str]:
    """The table with a row for each failure, and the name of its column of times.

    A system with no failure keeps one row. `given` gains the roles that the layout settles.
    """
    wide = [named_column(cells, "time=", name, "the table") for name in wide]
    cells.check_in_use(wide)
    table, filled = cells.table, np.column_stack([cells.labels(x).notna() for x in wide])
    filled[:, 0] |= ~filled.any(axis=1)
    row, column = np.nonzero(filled)
    long = table.cells.drop(columns=wide).iloc[row]
    name = f"{wide[0]} to {wide[-1]}"
    long = long.assign(**{name: table.cells[wide].to_numpy(object)[row, column]})
    if "system" not in given:
        labels = [x for x in long if role_of(x) == "system"] or [
            x
            for x in long.columns[:1]
            if x != name and cells.quantities(x) is None and cells.labels(x).is_unique
        ]
        given["system"] = labels[0] if labels else table.line_word
        if not labels:
            long[table.line_word] = long.index
    # Beside the failures, any other age can only be the end of the record.
    ages = [x for x in long if x != name and role_of(x) == "time" and x not in given.values()]
    if "end" not in given and len(ages) == 1:
        given["end"] = ages[0]
    table.notes.append(f"Each row is a system, with its failures in {listing(wide, 3)}.")
    units = table.units | ({name: unit} if (unit := names.unit_of(table.title(wide[0]))) else {})
    return Cells(
        replace(table, cells=pd.DataFrame(long), units=units, coded={}), cells.decimal
    ), name
