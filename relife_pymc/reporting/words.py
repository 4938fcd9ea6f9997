"""Numbers as a reader would say them."""

from __future__ import annotations

import math

from ..results import Posterior


def figure(value: float, digits: int = 3) -> str:
    """A number to a few significant digits, with no exponent unless it is extreme."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else "infinite"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    places = digits - 1 - math.floor(math.log10(abs(value)))
    return f"{round(value, places):,.{max(places, 0)}f}"


def exact(value: float) -> str:
    """A number that the user gave."""
    return f"{value:,.10g}"


def share(value: float) -> str:
    """Per cent, with two digits of the distance from all or none: 99.9973%, and never 100%."""
    gap = min(value, 1 - value)
    if gap < 1e-8:
        return "over 99.999999%" if value > 0.5 else "under 0.000001%"
    return f"{100 * value:.{max(1, -1 - math.floor(math.log10(gap)))}f}%"


def chance(value: float) -> str:
    """A probability that was counted from a few thousand draws."""
    if value > 0.995 or value < 0.005:
        return "over 99%" if value > 0.5 else "under 1%"
    return f"{value:.0%}"


def digits_for(answer: Posterior) -> int:
    """Enough significant digits to tell the median from its bounds."""
    low, middle, high = answer.quantile([0.05, 0.5, 0.95])  # type: ignore[misc]
    if not 0 < high - low < middle:
        return 3
    return max(3, 2 + math.floor(math.log10(middle / (high - low))))
