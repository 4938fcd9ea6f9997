"""What a baseline and a term have in common."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from ..families.link import IDENTITY, Link
from ..ops import Value
from .variables import Values, Variable


@dataclass(frozen=True)
class Quantity:
    """A parameter as the user sees it."""

    name: str
    role: str
    link: Link = IDENTITY
    dim: str | None = None
    labels: tuple[Any, ...] = ()
    replaces: str | None = None  # the family's parameter in whose place it is listed

    @property
    def rows(self) -> list[str]:
        return [f"{self.name}[{label}]" for label in self.labels] if self.dim else [self.name]


class Component:
    """A piece of a model, with its own variables, report and saved record."""

    kind: ClassVar[str]  # its name in a saved fit
    variables: list[Variable]

    def quantities(self) -> list[Quantity]:
        """What it reports."""
        raise NotImplementedError

    def report(self, values: Values) -> dict[str, Value]:
        """The value of each of `quantities`, for each draw."""
        raise NotImplementedError

    def prior_keys(self) -> list[str]:
        """The names under which a user may give it priors."""
        return [v.label for v in self.variables if v.label]

    def hazard_levels(self) -> dict[str, str]:
        """Its variables that set a hazard's level, each with the family's name for that."""
        return {}

    def warnings(self, asked: pd.DataFrame | None) -> list[str]:
        """Where the data, or the rows `asked` for, are probably not taken as they were meant."""
        return []

    def remarks(self) -> list[str]:
        """What a reader of the report must know."""
        return []

    def record(self) -> dict[str, Any]:
        """All that restores it, as JSON, with no choice left to the builder."""
        return {"kind": self.kind, "variables": [v.record() for v in self.variables]}


def variables_of(record: dict[str, Any]) -> list[Variable]:
    return [Variable.from_record(variable) for variable in record["variables"]]
