"""Observations give a log-likelihood for a life, and can simulate themselves from one."""

from __future__ import annotations

from typing import Any

from ...families import Family
from .base import Observations
from .lives import Lives

__all__ = ["Lives", "Observations"]

OBSERVATIONS: list[type[Observations]] = [Lives]


def build_observations(data: Any, family: type[Family], columns: list[str]) -> Observations:
    """The kind made for this class of data; for anything else, the first, which may refuse it."""
    kind = next((k for k in OBSERVATIONS if isinstance(data, k.data_class)), OBSERVATIONS[0])
    return kind(data, family, columns)


def restore_observations(record: dict[str, Any], family: type[Family]) -> Observations:
    kinds = {kind.kind: kind for kind in OBSERVATIONS}
    return kinds[record["kind"]].restore(record, family)
