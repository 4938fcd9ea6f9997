"""The interval in which a row's units fail, from its times and its state."""

from __future__ import annotations

import numpy as np

from ...core.rows import Where, refuse, row_label
from ...io.states import EXACT, INTERVAL, LEFT, RIGHT


def bounds_from_times(
    time: np.ndarray, kinds: np.ndarray, where: Where = row_label
) -> tuple[np.ndarray, np.ndarray]:
    refuse(np.isnan(time), where, "the time is missing; fill it in or remove the row")
    refuse(np.isinf(time), where, "the time is infinite; give a running unit its last known age")
    refuse(kinds == INTERVAL, where, "an interval needs two times; give lower and upper")
    lower = np.where(kinds == LEFT, 0.0, time) if (kinds == LEFT).any() else time
    return lower, np.where(kinds == RIGHT, np.inf, time)


def bounds_from_intervals(
    lower: np.ndarray, upper: np.ndarray, kinds: np.ndarray | None, where: Where = row_label
) -> tuple[np.ndarray, np.ndarray]:
    no_lower, no_upper = np.isnan(lower) | (lower == -np.inf), np.isnan(upper) | (upper == np.inf)
    refuse(no_lower & no_upper, where, "both bounds are missing; give one, or remove the row")
    lower, upper = np.where(no_lower, 0.0, lower), np.where(no_upper, np.inf, upper)
    if kinds is None:
        return lower, upper
    # Where a row gives a single time, the state says what happened at it.
    single = no_lower | no_upper | (lower == upper)
    time = np.where(no_upper, lower, upper)
    refuse(
        (kinds == RIGHT) & ~single & (lower < upper),
        where,
        "the unit is running, yet has two different times; if the first is the age at which "
        "observation began, name the columns with entry= and time= (or, if they are a "
        "spreadsheet's dates, with installed= and last_seen=)",
    )
    refuse(
        (kinds == LEFT) & ~single & (lower > 0),
        where,
        "the state is Left, yet the lower bound is above 0; call it Interval, or clear the bound",
    )
    refuse(
        (kinds == INTERVAL) & (no_upper | (lower == upper)),
        where,
        "the state is Interval, yet there is only one time; give both bounds",
    )
    refuse(
        (kinds == EXACT) & no_upper,
        where,
        "the unit failed, yet has no upper bound; for an exact failure repeat the time",
    )
    lower = np.where(single & (kinds == RIGHT), time, np.where(single & (kinds == LEFT), 0, lower))
    return lower, np.where(single & (kinds == RIGHT), np.inf, np.where(single, time, upper))
