"""Numbers as a reader would say them."""

from __future__ import annotations

import math

from ..decisions import Forecast
from ..results import Posterior

_LONG_TAIL = 1.3  # mean over median; that of a rate from one failure is just below


def figure(value: float, digits: int = 3, down: bool = False) -> str:
    """A number to a few significant digits. A lower bound is rounded `down`, so that it holds."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else "infinite"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    places = digits - 1 - math.floor(math.log10(abs(value)))
    return f"{_rounded(value, places, down):,.{max(places, 0)}f}"


def _rounded(value: float, places: int, down: bool) -> float:
    return math.floor(value * 10.0**places) / 10.0**places if down else round(value, places)


def exact(value: float) -> str:
    """A number that the user gave."""
    return f"{value:,.10g}"


def share(value: float, down: bool = False) -> str:
    """Per cent, with two digits of the distance from all or none: 99.9973%, and never 100%."""
    gap = min(value, 1 - value)
    if gap < 1e-8:
        return "over 99.999999%" if value > 0.5 else "under 0.000001%"
    places = max(1, -1 - math.floor(math.log10(gap)))
    return f"{_rounded(100 * value, places, down):.{places}f}%"


def chance(value: float) -> str:
    """A probability from a few thousand draws. It is rounded down, and so overstates no case."""
    if value > 0.995 or value < 0.01:
        return "over 99%" if value > 0.5 else "under 1%"
    return f"{math.floor(100 * value + 1e-9)}%"


def digits_for(answer: Posterior) -> int:
    """Enough significant digits to tell the median from its bounds."""
    low, middle, high = answer.quantile([0.05, 0.5, 0.95])  # type: ignore[misc]
    if not 0 < high - low < middle:
        return 3
    return max(3, 2 + math.floor(math.log10(middle / (high - low))))


def typical_count(forecast: Forecast) -> float:
    """The expected count; or its median, where a long tail of the posterior carries the mean."""
    mean, median = float(forecast.mean()), float(forecast.expected.median())
    return mean if mean < _LONG_TAIL * median else median
