"""What a report is asked, and its answer to one decision."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..plots.common import Panel


@dataclass(frozen=True)
class Question:
    """What is asked of each fit."""

    ages: list[float]
    at: dict[str, Any]
    confidence: float
    unit: str | None
    costs: tuple[float, float] | None
    horizon: float | None
    requirement: tuple[float, float] | None

    @property
    def level(self) -> str:
        return f"{100 * self.confidence:.10g}%"

    def timed(self, number: str) -> str:
        if not self.unit or number == "infinite":
            return number
        if self.unit[0].isdigit():  # such as "1000 h"
            return f"{number} \N{MULTIPLICATION SIGN} {self.unit}"
        return f"{number} {self.unit}"


@dataclass(frozen=True)
class Choice:
    title: str
    answer: str
    details: list[str]
    panel: Panel | None = None
    numbers: dict[str, float] = field(default_factory=dict)  # those of its sentences, by name


def plain_notes(result: Any) -> list[str]:
    return [line for line in result.notes if not line.startswith("WARNING")]
