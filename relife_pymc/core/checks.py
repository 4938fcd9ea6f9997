"""Our warning and error classes, and the checks that arguments share."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any

import numpy as np

Seed = int | np.random.Generator | np.random.SeedSequence | None

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class ReliabilityWarning(UserWarning):
    """A result may not be trustworthy, or means less than it seems to."""


class NoMLEError(ValueError):
    """The likelihood has no maximum for these data."""


def warn(message: str) -> None:
    """Warn from the user's own line, however deep the call."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and (
        frame.f_code.co_filename.startswith(_PACKAGE)
        or frame.f_globals.get("__name__", "").startswith(("numpy", "functools", "contextlib"))
    ):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, ReliabilityWarning, stacklevel=level)


def quoted(value: Any) -> str:
    """Its repr, cut to fit in a message."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 200 else f"{text[:60]}..."


def listing(items: Iterable[Any], most: int = 12) -> str:
    """Quote items for a message."""
    shown = list(map(quoted, items))
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return (", ".join(shown[:most]) or "none") + more


def plural(number: float, noun: str) -> str:
    """As in "1 row" and "2 rows"."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def percent(share: float) -> str:
    """A share as text that never rounds a few draws to none, or most to all."""
    return f"{100 * share:.3g}%" if share < 0.999 else f"{100 * share:.6g}%"


def numbers(name: str, value: Any, low: float = -np.inf, high: float = np.inf) -> np.ndarray:
    """`value` as floats in [low, high]."""
    try:
        if np.asarray(value).dtype.kind in "mM" or value is None:
            raise TypeError
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number or numbers, not {quoted(value)}") from None
    bad = ~((array >= low) & (array <= high))
    if bad.any():
        limits = f"lie between {low:g} and {high:g}" if high < np.inf else f"be at least {low:g}"
        wanted = "be a number" if low == -np.inf else limits
        raise ValueError(f"{name} must {wanted}, not {array[bad].flat[0]:g}")
    return array


def positive(name: str, value: Any, high: float = np.inf, zero: bool = False) -> float:
    """One number above 0 (or equal, with `zero`) and below `high`."""
    array = numbers(name, value)
    if array.ndim or not (array >= 0 if zero else array > 0) or not array < high:
        low = "at least 0" if zero else "above 0"
        top = f"below {high:g}" if high < np.inf else "finite"
        raise ValueError(f"{name} must be one number, {low} and {top}, not {quoted(value)}")
    return float(array)


def whole(name: str, value: Any, least: int = 1) -> int:
    """One whole number, `least` or more."""
    array = numbers(name, value)
    if array.ndim or not np.isfinite(array) or array % 1 or array < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, not {quoted(value)}")
    return int(array)


def expect(value: Any, kind: type | tuple[type, ...], wanted: str) -> None:
    if not isinstance(value, kind):
        raise ValueError(f"this needs {wanted}, not {type(value).__name__}")


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """One of `options`, in any letter case."""
    known = {option.lower(): option for option in options}
    if not isinstance(value, str) or value.lower() not in known:
        raise ValueError(
            f"unknown {name} {quoted(value)}; choose from {listing(known.values(), 30)}"
        )
    return known[value.lower()]


def generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"random_seed must be a whole number, 0 or more, or a Generator, not {quoted(seed)}"
        ) from None
