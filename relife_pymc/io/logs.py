"""What repair logs and work orders share: their words, and the checks of their labels and dates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import choice, listing
from ..core.dataset import Doubt
from .cells import Cells, bare
from .columns import describes_a_failure

CORRECTIVE = (
    *("cm", "corrective", "correctivemaintenance", "breakdown", "failure", "failed", "fault"),
    *("repair", "unplanned", "unscheduled"),
)


def late_log_warning(when: np.ndarray, new: np.ndarray, end: np.ndarray) -> list[Doubt]:
    """`when` has the dates of the entries; `new` and `end`, those of each system's service."""
    if not len(when):
        return []
    service = (end - new).clip(0)
    unseen = np.nansum((when.min() - new).clip(0, service)) / (np.nansum(service) or 1.0)
    if not (unseen > 0.3 and (1 - unseen) ** len(when) < 1e-4):
        return []
    day = f"{pd.Timestamp(when.min(), unit='s'):%Y-%m-%d}"
    return [
        Doubt(
            f"The log is read as complete from installation, but {unseen:.0%} of the time in "
            f"service comes before its first entry, on {day}. Give start= the day on which the "
            "log began, even if that was the day of installation."
        )
    ]


def check_spellings(spellings: str | None) -> str | None:
    return None if spellings is None else choice("spellings", spellings, ("join", "keep"))


def spellings_warning(labels: Sequence[Any], nouns: str) -> list[Doubt]:
    every = pd.Series(list(labels), dtype=object)
    if not len(alike := every[every.map(bare).duplicated(keep=False)]):
        return []
    return [
        Doubt(
            f"{listing(alike)} are read as different {nouns}. If they differ only in spelling, "
            "give spellings='join'; if not, spellings='keep'."
        )
    ]


def readings_warning(
    cells: Cells, unit: str, ages: np.ndarray, others: Sequence[str], surely: bool = False
) -> str | None:
    """If the rows of each `unit` are readings, taken on a schedule that no failures would keep."""
    codes = cells.factorised(unit)[0]
    steps = pd.Series(ages).groupby(codes).diff().dropna().abs().round(9)
    is_even = len(steps) > 2 and (steps == steps.iloc[0]).all()
    distinct, longest = len(np.unique(ages)), int(np.bincount(codes).max())
    is_shared = len(steps) > 1 and distinct < len(ages) and distinct <= max(longest, len(ages) // 4)
    measured = [
        name
        for name in others
        if (values := cells.quantities(name)) is not None
        and not describes_a_failure(name)
        and pd.Series(values).groupby(codes).nunique().max() > 1
    ]
    if not surely and not (measured and (is_even or is_shared)):
        return None
    of_what = f" of {listing(measured, 3)}" if measured else ""
    return (
        f"The rows look like repeated readings{of_what}, several for each {unit!r}, but each is "
        "read as a failure or a unit of its own. If they are readings of one unit, keep only its "
        "last row, or model them with rl.read_degradation_data."
    )
