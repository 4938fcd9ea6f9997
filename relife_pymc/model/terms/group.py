"""Partial pooling: a normal shift for each level of a covariate."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ...core.rows import SHIPMENT_SEEDS, UNIT_SEEDS, DesignMatrices, Where
from ...families import Family
from ...families.link import LOG
from ...ops import Value
from ..component import Quantity, variables_of
from ..formula import level_codes, levels_of, require_columns
from ..observations import Observations
from ..priors import Prior
from ..priors.defaults import GROUP_SD
from ..request import Request
from ..variables import Values, Variable
from .base import EFFECTS, Term

NEW_GROUP = "<new>"


@dataclass(eq=False)
class GroupEffect(Term):
    kind = "group"

    target: str
    column: str
    levels: list[Any]
    variables: list[Variable]

    @classmethod
    def build(cls, request: Request) -> list[Self]:
        if not request.groups:
            return []
        levels = levels_of(request.observations.covariates[request.groups])
        if len(levels) < 2:
            raise ValueError(
                f"{request.groups!r} is constant, and pooling needs two groups or more"
            )
        given = request.take_prior("group_sd", LOG)
        sd = Variable("group_sd", given or GROUP_SD, 0.5, default=not given, label="group_sd")
        z = Variable(
            "group_z", Prior("Normal", (0.0, 1.0)), 0.0, True, size=len(levels), dim="group"
        )
        z.note, z.pooled = "group_effect / group_sd", True
        return [cls(request.effect, request.groups, levels, [sd, z])]

    @classmethod
    def restore(
        cls, record: dict[str, Any], family: type[Family], observations: Observations
    ) -> Self:
        return cls(record["target"], record["column"], record["levels"], variables_of(record))

    def record(self) -> dict[str, Any]:
        own = {"target": self.target, "column": self.column, "levels": self.levels}
        return super().record() | own

    def extended_to(self, observations: Observations) -> Self:
        new = [x for x in levels_of(observations.covariates[self.column]) if x not in self.levels]
        sd, z = self.variables
        variables = [sd, replace(z, size=len(self.levels) + len(new))]
        return replace(self, levels=[*self.levels, *new], variables=variables)

    @property
    def columns(self) -> list[str]:
        return [self.column]

    def title(self) -> str:
        return f"pooled over {self.column}"

    def add_arguments(self, arguments: dict[str, Any]) -> None:
        super().add_arguments(arguments)
        arguments["groups"] = self.column

    def design_matrices(self, frame: pd.DataFrame, where: Where) -> DesignMatrices:
        """Rows with no such column are of a new group."""
        if self.column not in frame:
            return {"group": np.full(len(frame), len(self.levels))}
        require_columns(frame, [self.column], where)
        hint = f" (leave {self.column!r} out, or give rl.NEW_GROUP, for one not yet seen)"
        levels = [*self.levels, NEW_GROUP]
        return {"group": level_codes(self.column, frame[self.column], levels, hint)}

    def is_new(self, matrices: DesignMatrices) -> np.ndarray:
        return matrices["group"] == len(self.levels)

    def value(self, values: Values, matrices: DesignMatrices) -> Value:
        effect = self.report(values)["group_effect"][..., matrices["group"]]
        if (seeds := matrices.get(UNIT_SEEDS, matrices.get(SHIPMENT_SEEDS))) is None:
            return effect
        z = [np.random.default_rng(seed).standard_normal(len(effect)) for seed in seeds]
        return np.where(self.is_new(matrices), values["group_sd"] * np.transpose(z), effect)

    def pull_back(
        self, values: Values, matrices: DesignMatrices, by_row: np.ndarray
    ) -> dict[str, np.ndarray]:
        by_group = np.zeros((len(self.levels), len(by_row)))
        np.add.at(by_group, matrices["group"], by_row.T)
        return {"group_z": values["group_sd"] * by_group.T}

    def average(
        self, matrices: DesignMatrices, means: Callable[[np.ndarray], np.ndarray]
    ) -> DesignMatrices:
        return {"group": np.zeros(1, np.intp)}  # of the first group, whose guess is no effect

    def slope_powers(self, jeffreys_weight: float) -> dict[str, float]:
        return {"group_sd": 1.0} if self.target == "hazard" and self.variables[0].default else {}

    def draw_unseen(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {"group_z": rng.standard_normal(count)}

    def quantities(self) -> list[Quantity]:
        on = EFFECTS[self.target]
        return [
            Quantity("group_sd", f"sd of {on}", LOG),
            Quantity("group_effect", f"on {on}", dim="group", labels=tuple(self.levels)),
        ]

    def report(self, values: Values) -> dict[str, Value]:
        sd = values["group_sd"]
        return {"group_sd": sd, "group_effect": sd * values["group_z"]}
