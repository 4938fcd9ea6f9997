"""Find the shipments and the returns in a Nevada chart, whichever way round it is written."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ....core.checks import listing, quoted
from ....core.display import table_of_words
from ....io.cells import MISSING
from ....io.grid import Grid
from ....io.periods import Period, period_of
from ....io.roles import same_name
from ....io.states import HALF_WIDTH, word

SHIPPED = r"ship|sold|sales|produc(ed|tion)|built|deliver|qty|quantit|volume|units|^n$|population"
WHEN = r"date|month|period|week|quarter|year"
_TOTALS = ("total", "totals", "sum", "grandtotal", "totalreturns", "totalreturned", "all")
_EMPTY = (*MISSING, "-", "--", "*", ".", "x", "\u2013", "\u2014")
_SO_FAR = r"\b[ck]um|acc?umul|to date|so far|installed base|累"
_LAYOUT = (
    "A Nevada chart has a row for each shipment, with one column for its period, one for the "
    "number shipped, and one for each period of returns. Label periods as June, Jun 2024, "
    "2024-06, Q2 2024, dates or numbers."
)


@dataclass
class Chart:
    """A row for each shipment, and a column for each period of returns. NaN is an empty cell."""

    lots: list[Any]  # the labels of the rows
    labels: list[Any]  # of the columns
    shipped: np.ndarray
    returns: np.ndarray
    covariates: dict[str, list[Any]]
    notes: list[str]
    reading: pd.DataFrame | None = None
    periods: dict[Any, Period] = field(default_factory=dict)  # of labels that do not say it all

    def cell(self, row: int, column: int) -> str:
        return f"shipment {shown(self.lots[row])}, period {shown(self.labels[column])}"

    def rows(self) -> list[Period]:
        """The shipments' periods."""
        found = [self.periods.get(("lot", label)) or period_of(label) for label in self.lots]
        if None in found:
            raise ValueError(
                f"the shipment {shown(self.lots[found.index(None)])} is no period. {_LAYOUT}"
            )
        return [period for period in found if period]

    def columns(self) -> list[Period]:
        return [
            period
            for label in self.labels
            if (period := self.periods.get(label) or period_of(label))
        ]

    def refuse(self, bad: np.ndarray, cause: str) -> None:
        """Raise for the first cell flagged, if there is one."""
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise ValueError(f"{self.cell(row, column)}: {cause}")


def shown(label: Any) -> str:
    return quoted(str(label).removesuffix(" 00:00:00"))


def find_chart(grid: Grid, shipped: str | None) -> Chart:
    def names_shipments(cell: Any) -> bool:
        if shipped is not None:
            return same_name(str(cell), str(shipped))
        return isinstance(cell, str) and bool(re.search(SHIPPED, cell.casefold()))

    def has_periods(row: list[Any]) -> bool:
        return any(cell is not None and period_of(cell) for cell in row[1:])

    grid = _turned([column for column in _turned(grid) if any(x is not None for x in column)])
    top = next((i for i, row in enumerate(grid) if has_periods(row)), None)
    if top is None or len(grid) - top < 2:
        raise ValueError(f"no header of periods was found. {_LAYOUT}")
    above, grid = grid[top - 1] if top else [None] * len(grid[0]), grid[top:]
    # A name may stand over both rows of a header.
    grid[0] = [over if cell is None else cell for over, cell in zip(above, grid[0], strict=True)]
    notes = []
    if any(names_shipments(row[0]) for row in grid[1:]):
        grid = _turned(grid)
        notes.append("Each column is a shipment.")
    grid = _with_labels_first(grid, names_shipments)
    names, body = grid[0], grid[1:]
    totals = [row for row in body if word(row[0]) in _TOTALS]
    body = [row for row in body if row not in totals]

    spare = [j for j, name in enumerate(names) if j and (name is None or not period_of(name))]
    found = [j for j in spare if names_shipments(names[j])]
    found = [j for j in found if not re.search(WHEN, str(names[j]).casefold())] or found
    if not found and shipped is None and spare[:1] == [1]:
        found = [1]
    if not found and any(isinstance(cell, str) and not cell.isdigit() for cell in above[2:]):
        raise ValueError(f"{shown(above[-1])} is no period. {_LAYOUT}")
    if len(found) != 1:
        others = listing(str(names[j]) for j in spare)
        raise ValueError(f"name the numbers shipped with shipped=; beside the periods are {others}")
    columns = [j for j in range(1, len(names)) if j not in spare]
    table = np.array([[count_in(row, j, names) for j in (*found, *columns)] for row in body])
    lots, labels = [row[0] for row in body], [names[j] for j in columns]
    chart = Chart(lots, labels, table[:, 0], table[:, 1:], {}, notes)
    rises = (np.diff(chart.shipped) >= 0).all()
    if shipped is None and rises and re.search(_SO_FAR, str(names[found[0]]).casefold()):
        raise ValueError(
            f"{shown(names[found[0]])} seems to be a running total; replace it with each period's "
            f"own shipments, or give shipped={shown(names[found[0]])} if it holds those"
        )
    notes.append(f"The numbers shipped are in {shown(names[found[0]])}.")
    for row in totals:
        _check_total([count_in(row, j, names) for j in columns], chart.returns, 0, chart)
    for j in spare:
        if word(names[j]) in _TOTALS and j not in found:
            _check_total([count_in(row, j, names) for row in body], chart.returns, 1, chart)
        elif j not in found:
            _keep_aside(chart, names[j], [row[j] for row in body], min(columns) < j < max(columns))
    roles = {0: "shipment", found[0]: "shipped", columns[0]: "returns"}
    roles |= {
        j: "total" if word(names[j]) in _TOTALS else "covariate" for j in spare if j not in roles
    }
    titles = [*names]
    titles[columns[0]] = f"{plain(labels[0])} to {plain(labels[-1])}"
    chart.reading = grid_reading([titles, *body], dict(sorted(roles.items())))
    return chart


def grid_reading(grid: Grid, roles: dict[int, str]) -> pd.DataFrame:
    """The table of a reading, from the roles of a grid's columns by their places."""
    rows = [
        [plain(grid[0][j])[:60], role, ", ".join(plain(row[j])[:22] for row in grid[1:4])]
        for j, role in roles.items()
    ]
    return table_of_words(rows, ["column", "role", "first values"])


def plain(label: Any) -> str:
    """A label as it was written."""
    return "empty" if label is None else str(label).removesuffix(" 00:00:00")


def _with_labels_first(grid: Grid, names_shipments: Callable[[Any], bool]) -> Grid:
    """The shipments' periods may stand after their numbers, or after a product's name."""
    names = grid[0]
    dated = [
        j
        for j, name in enumerate(names)
        if re.search(WHEN, str(name).casefold()) and not period_of(name)
    ]
    if len(dated) != 1 or dated == [0] or not period_of(grid[1][dated[0]]):
        return grid
    is_the_number = names_shipments(names[0]) and not any(
        map(names_shipments, names[1 : dated[0]] + names[dated[0] + 1 :])
    )
    is_repeated = len({str(row[0]) for row in grid[1:]}) < len(grid) - 1 and not period_of(
        grid[1][0]
    )
    if not is_the_number and not is_repeated:
        return grid
    return [[row[dated[0]], *row[: dated[0]], *row[dated[0] + 1 :]] for row in grid]


def _turned(grid: Grid) -> Grid:
    return [list(column) for column in zip(*grid, strict=True)]


def _keep_aside(chart: Chart, name: Any, cells: list[Any], among_periods: bool) -> None:
    if among_periods or name is None:
        raise ValueError(
            f"the column {shown(name or '')} is no period; correct its name, or remove it"
        )
    chart.covariates[str(name)] = cells


def _check_total(totals: list[float], returns: np.ndarray, axis: int, chart: Chart) -> None:
    if not np.array_equal(np.nan_to_num(totals), np.nansum(returns, axis)):
        raise ValueError(
            "the chart's totals are not the sums of its returns; correct or remove them"
        )
    chart.notes.append("Its totals agree with the returns, and are not used.")


def count_in(row: list[Any], column: int, names: list[Any]) -> float:
    """A whole number, which may have marks between its thousands."""
    text = str(row[column]).translate(HALF_WIDTH).casefold()
    if row[column] is None or text in _EMPTY:
        return np.nan
    if isinstance(row[column], str) and re.fullmatch(
        r"[1-9]\d{0,2}([,.' \u00a0\u202f]\d{3})+", text
    ):
        return float(re.sub(r"\D", "", text))
    if number := re.fullmatch(r"(\d+)([.,]0*)?", text):
        return float(number[1])
    if (
        re.fullmatch(r"\d+([.,]\d*)?e\+?\d\d?", text)
        and (value := float(text.replace(",", "."))).is_integer()
    ):
        return value
    raise ValueError(
        f"shipment {shown(row[0])}, column {shown(names[column])}: {shown(row[column])} is not a "
        "whole number of units, 0 or more"
    )
