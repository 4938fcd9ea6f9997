"""Observations give a log-likelihood for a life, and can simulate themselves from one."""

from __future__ import annotations

from typing import Any

from ...families import Family
from ...kinds.lifetime.observations import Lives
from ...kinds.recurrent.observations import Repairs
from .base import Observations

__all__ = ["Lives", "Observations", "Repairs"]

OBSERVATIONS: list[type[Observations]] = [Lives, Repairs]


def kind_for(data: Any) -> type[Observations]:
    """The last kind in the list that takes this class of data. `Lives` refuses what none takes."""
    kinds = [kind for kind in OBSERVATIONS if isinstance(data, kind.data_class)]
    return (kinds or [Lives])[-1]


def restore_observations(record: dict[str, Any], family: type[Family]) -> Observations:
    kinds = {kind.kind: kind for kind in OBSERVATIONS}
    return kinds[record["kind"]].restore(record, family)
