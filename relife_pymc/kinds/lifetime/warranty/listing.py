"""Returns that are listed with a row for each shipment and period, turned into a chart."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ....core.checks import listing
from ....io.grid import Grid
from ....io.periods import Period, in_periods, period_of
from ....io.roles import same_name
from ....io.table import within_limits
from .nevada import SHIPPED, WHEN, Chart, count_in, grid_reading, plain, shown

_RETURNED = r"return|claim|fail|repair|defect"
_AGE = r"\bage\b|in.service|\bmis\b|\blag\b"


def _role_of(name: str) -> str | None:
    name = name.casefold()
    if re.search(_AGE, name) and "date" not in name:
        return "return_period"
    if re.search(WHEN, name) or name in ("shipment", "cohort"):
        return "return_period" if re.search(_RETURNED, name) else "shipment"
    if re.search(_RETURNED, name):
        return "returns"
    return "shipped" if re.search(SHIPPED, name) else None


def listed_chart(grid: Grid, given: Mapping[str, str | None]) -> Chart | None:
    """None if the table is not such a list. `given` has the user's column for each role."""
    is_asked = any(given[role] for role in ("shipment", "return_period", "returns"))
    top = next((i for i, row in enumerate(grid[:20]) if sum(x is not None for x in row) >= 4), 0)
    names = [plain(cell)[:200] for cell in grid[top]] if grid else []
    if not is_asked and (len(names) < 4 or any(map(period_of, names))):
        return None
    places = {}
    for role, own in given.items():
        free = [
            j for j, x in enumerate(names) if not any(same_name(x, y or "") for y in given.values())
        ]
        found = (
            [j for j, x in enumerate(names) if same_name(x, own)]
            if own
            else [j for j in free if _role_of(names[j]) == role]
        )
        if len(found) == 1:
            places[role] = found[0]
    if missing := [f"{role}=" for role in given if role not in places]:
        if not is_asked and len(places) < 2:
            return None
        raise ValueError(
            "a list of returns needs the period of shipment, the number shipped, the period of "
            f"return and the number returned; give {' and '.join(missing)}. The columns are "
            f"{listing(names, 30)}"
        )
    chart = _chart(grid[top], grid[top + 1 :], places)
    roles = dict.fromkeys(range(len(names)), "not used") | {j: role for role, j in places.items()}
    chart.reading = grid_reading(grid[top:], roles)
    return chart


def _chart(names: list[object], body: Grid, places: dict[str, int]) -> Chart:
    order = [places[role] for role in ("shipment", "return_period", "shipped", "returns")]
    names, body = [names[j] for j in order], [[row[j] for j in order] for row in body]
    rows = pd.DataFrame(
        [[*row[:2], count_in(row, 2, names), count_in(row, 3, names)] for row in body],
        columns=["lot", "period", "shipped", "returns"],
    ).astype({"lot": object, "period": object})
    rows["lot"] = rows["lot"].ffill()  # a pivot table names each shipment once
    dated = rows[rows["period"].notna()]
    if dated.empty or (rows["returns"].drop(dated.index) > 0).any():
        raise ValueError(f"some returns have no period in {shown(names[1])}")
    lots, labels = list(rows["lot"].unique()), list(dated["period"].unique())
    if strange := [label for label in (*lots, *labels) if not period_of(label)]:
        raise ValueError(
            f"{shown(strange[0])} is no period; write it as Jun 2024, 2024-06 or a number"
        )
    shipments = rows.groupby("lot", sort=False)["shipped"]
    for lot in shipments.nunique().loc[lambda kinds: kinds > 1].index[:1]:
        raise ValueError(f"the rows of the shipment {shown(lot)} differ in {shown(names[2])}")
    for _, row in dated[dated.duplicated(["lot", "period"])].head(1).iterrows():
        raise ValueError(
            f"shipment {shown(row['lot'])}, period {shown(row['period'])} is listed twice; add "
            "them up"
        )

    own, theirs = ([p for x in some if (p := period_of(x))] for some in (lots, labels))
    lot = pd.Index(lots, dtype=object).get_indexer(dated["lot"])
    label = pd.Index(labels, dtype=object).get_indexer(dated["period"])
    is_age = re.search(_AGE, str(names[1]).casefold()) or (
        theirs[0].kind == "numbered" != own[0].kind
    )
    left, returned, unit = in_periods(own, [] if is_age else theirs)
    when = left[lot] + np.array([p.number for p in theirs])[label] if is_age else returned[label]
    periods = np.arange(min(when.min(), left.min() + 1), when.max() + 1)
    within_limits(len(lots), len(periods))
    # A period that is not listed had no returns. That of shipment counts if any row has it.
    first = left + (not (when == left[lot]).any())
    returns = np.where(periods >= first[:, None], 0.0, np.nan)
    returns[lot, when - periods[0]] = np.nan_to_num(dated["returns"])
    written = {} if is_age else dict(zip(returned, labels, strict=True))
    labels = [written.get(number, f"number {k + 1}") for k, number in enumerate(periods)]
    notes = [
        "The record is taken to end with its last listed period. Those not listed had no returns."
    ]
    chart = Chart(lots, labels, shipments.first().to_numpy(), returns, {}, notes)
    chart.periods = {x: Period("dated", n, unit) for x, n in zip(labels, periods, strict=True)}
    chart.periods |= {("lot", x): Period("dated", n, unit) for x, n in zip(lots, left, strict=True)}
    return chart
