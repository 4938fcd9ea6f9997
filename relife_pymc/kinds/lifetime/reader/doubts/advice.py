"""The words that doubts share."""

from __future__ import annotations

from collections.abc import Callable

from .....core.dataset import Doubt
from .evidence import Column, Evidence

OtherRole = tuple[str, str]  # what a column could be, and the arguments that say so
Check = Callable[[Evidence, Column], OtherRole | None]


def set_aside(name: str) -> str:
    return f"read with covariates=[{name!r}] or ignore=[{name!r}]"


def unsuited(column: Column, role: str, meaning: str, why: str) -> Doubt:
    return Doubt(
        f"{column.name!r} is read as {meaning}, but {why}. If so, {set_aside(column.name)}; "
        f"if not, with {role}={column.name!r}."
    )
