"""Cut the windows in which systems were observed at their failures, into at-risk intervals."""

from __future__ import annotations

from typing import Any, NamedTuple, Self

import numpy as np

from ...core.arguments import float_column
from ...core.checks import listing
from ...core.rows import Where, order_by, refuse, row_label

_MOST_FAILURES = 20_000_000


class Failures(NamedTuple):
    """Failures at known ages."""

    system: np.ndarray
    time: np.ndarray
    number: np.ndarray
    where: Where

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros(0, np.intp), np.zeros(0), np.zeros(0), row_label)


class Windows(NamedTuple):
    """Spans in which failures were recorded, each with the `number` whose ages are not known."""

    system: np.ndarray
    start: np.ndarray
    end: np.ndarray
    number: np.ndarray
    where: Where | None = row_label  # None if they are known only by their systems

    @classmethod
    def until(
        cls, failures: Failures, systems: list[Any], start: np.ndarray, end: np.ndarray
    ) -> Self:
        """One for each system. Where `end` is NaN, it ends at the last failure."""
        _check_times(failures)
        last = np.full(len(systems), np.nan)
        np.fmax.at(last, failures.system, failures.time)
        end = np.where(np.isnan(end), last, end)
        if np.isnan(end).any():
            unknown = [systems[i] for i in np.flatnonzero(np.isnan(end))]
            raise ValueError(f"the system {listing(unknown)} has no failure, so give its end")
        return cls(np.arange(len(systems)), start, end, np.zeros(len(systems)), None)


def whole_counts(count: Any, n: int, where: Where = row_label) -> np.ndarray:
    if count is None:
        return np.ones(n)
    count = float_column("count", count, n)
    is_whole = (count >= 0) & np.isfinite(count) & (count == np.floor(count))
    refuse(~is_whole, where, "the count must be a whole number of failures, 0 or more")
    return count


def last_of_each(codes: np.ndarray) -> np.ndarray:
    """The last position of each run of equal codes."""
    return np.flatnonzero(np.append(codes[1:] != codes[:-1], True))


def at_risk_intervals(
    systems: list[Any], failures: Failures, windows: Windows
) -> tuple[np.ndarray, ...]:
    """The system, start, end, failures and exactness of each interval, by system and age."""
    _check_times(failures)
    owner, opens, closes, counted = _in_order(systems, windows)
    if failures.number.sum() > _MOST_FAILURES:
        raise ValueError(f"over {_MOST_FAILURES:,} failures are too many; count them by interval")
    window = _window_of_each(systems, failures, owner, opens, closes)
    repeats = failures.number.astype(np.int64)
    window, time = np.repeat(window, repeats), np.repeat(failures.time, repeats)

    # A window has a last interval of its own, unless it closes at a failure.
    last = np.full(len(owner), -np.inf)
    np.maximum.at(last, window, time)
    tails = np.flatnonzero(closes > last)
    exact = np.arange(len(time) + len(tails)) < len(time)
    number = np.append(np.ones(len(time)), counted[tails])
    window, time = np.append(window, tails), np.append(time, closes[tails])
    order = order_by(window, time)
    window, time = window[order], time[order]
    goes_on = np.append(False, window[1:] == window[:-1])
    start = np.where(goes_on, np.roll(time, 1), opens[window])
    if not (time > start).any():
        raise ValueError("no system was observed for any time, so the data say nothing of a rate")
    return owner[window], start, time, number[order], exact[order]


def _check_times(failures: Failures) -> None:
    refuse(~np.isfinite(failures.time), failures.where, "the time is missing or infinite")
    refuse(failures.time < 0, failures.where, "a time is negative; times are ages, from 0")


def _in_order(systems: list[Any], windows: Windows) -> tuple[np.ndarray, ...]:
    """The windows, checked and sorted."""
    where = windows.where or (lambda i: f"system {listing([systems[windows.system[i]]])}")
    if not len(windows.end):
        raise ValueError("the data have no rows")
    refuse(
        ~np.isfinite(windows.start + windows.end), where, "a start or an end is missing or infinite"
    )
    refuse(windows.start < 0, where, "a start is negative; times are ages, from 0")
    refuse(windows.end < windows.start, where, "the end is before the start")
    refuse(
        (windows.end == windows.start) & (windows.number > 0),
        where,
        "failures are counted in no time",
    )
    order = np.lexsort([windows.end, windows.start, windows.system])
    owner, opens, closes, counted = (column[order] for column in windows[:4])
    overlaps = np.append(False, (owner[1:] == owner[:-1]) & (opens[1:] < closes[:-1]))
    refuse(
        overlaps,
        lambda i: where(order[i]),
        "this span of ages overlaps another of its system; if they are of several, give system=",
    )
    return owner, opens, closes, counted


def _window_of_each(
    systems: list[Any], failures: Failures, owner: np.ndarray, opens: np.ndarray, closes: np.ndarray
) -> np.ndarray:
    """The first window of its system that closes at or after each failure."""
    ages = np.unique(np.append(closes, failures.time))
    keys = owner * len(ages) + np.searchsorted(ages, closes)
    wanted = failures.system * len(ages) + np.searchsorted(ages, failures.time)
    window = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    inside = (opens[window] <= failures.time) & (failures.time <= closes[window])
    outside = ~inside | (owner[window] != failures.system)
    if outside.any():
        first = int(outside.argmax())
        own = owner == failures.system[first]
        spans = [f"{a:g} to {b:g}" for a, b in zip(opens[own], closes[own], strict=True)]
        refuse(
            outside,
            failures.where,
            f"system {listing([systems[failures.system[first]]])} fails at "
            f"{failures.time[first]:g}, but was observed from {', '.join(spans[:4]) or 'no age'}",
        )
    return window
