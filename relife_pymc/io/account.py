"""Warnings of what a reading leaves out: columns, sheets, or the first years of a log."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..core.checks import listing
from ..core.dataset import Doubt
from ..core.rows import shortened
from .cells import Cells


def with_values(cells: Cells, names: Sequence[str]) -> str:
    """Columns, each with a few of its values."""
    shown = []
    for name in names[:30]:
        values = cells.labels(name).dropna().head(200).drop_duplicates().head(3)
        shown.append(f"{shortened(name)!r} ({', '.join(shortened(str(x)) for x in values)})")
    return "; ".join(shown) or "none"


def unplaced_warning(table: str, cells: Cells, names: list[str], open_roles: str) -> list[Doubt]:
    if not names:
        return []
    return [
        Doubt(
            f"These columns of {table} are not used, and could change the result: "
            f"{with_values(cells, names)}. {open_roles} If the reading is right, give "
            f"ignore=[{listing(names, 30)}]."
        )
    ]


def late_log_warning(unseen: float, orders: int, first: float) -> list[Doubt]:
    """`unseen` is the share of all time in service that came before the `first` order."""
    if not (unseen > 0.3 and (1 - unseen) ** orders < 1e-4):
        return []
    day = f"{pd.Timestamp(first, unit='s'):%Y-%m-%d}"
    return [
        Doubt(
            f"The log is read as complete from installation, but {unseen:.0%} of the time in "
            f"service comes before its first entry, on {day}. Give start= the day on which the "
            "log began, even if that was the day of installation."
        )
    ]


def other_sheets_warning(cells: Cells) -> tuple[Doubt, ...]:
    if not (others := cells.table.other_sheets):
        return ()
    text = (
        f"The workbook's other sheets of numbers are not used: {listing(others)}. Name the one to "
        "read with sheet=; or join sheets of lives, as in sheet={'A': 'failed', 'B': 'running'}."
    )
    return (Doubt(text),)


def bare(label: Any) -> str:
    """A label without its case and its punctuation, in which P-1 and p1 are alike."""
    return re.sub(r"[\W_]|(?<!\d)0+(?=\d)", "", str(label).casefold())


def spellings_warning(labels: Sequence[Any], nouns: str) -> list[Doubt]:
    every = pd.Series(list(labels), dtype=object)
    # Among numbers a sign or a point is no matter of spelling.
    words = every[every.map(lambda label: bool(re.search(r"[^\W\d]", str(label))))]
    if not len(alike := words[words.map(bare).duplicated(keep=False)]):
        return []
    return [
        Doubt(f"{listing(alike)} are read as different {nouns}. If they are not, spell them alike.")
    ]
