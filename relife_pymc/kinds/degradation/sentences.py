"""What a report says of degradation."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from ..._script import as_source, column_values
from ...reporting.question import Question
from ...reporting.recipe import call, plain_list
from ...reporting.words import exact, figure
from ..sentences import Sentences
from .data import DegradationData
from .results import DegradationFit


class DegradationSentences(Sentences):
    noun = "item"
    labels = ("item",)
    about_rows = "A row is one reading."
    about_plots = "An item has failed when its true level first crosses the limit."
    about_forecast = "Each item starts from its own readings. The count leaves out replacements."

    fit: DegradationFit

    def default_age(self, at: dict[str, Any]) -> float:
        return float(np.median(self.fit.life(at).b_life(5)))

    def about_ageing(self, q: Question) -> str:
        age = q.ages[-1]
        level, limit = float(self.fit.level(age, q.at).median()), self.fit.spec.fixed["limit"]
        return (
            f"At the age of {q.timed(exact(age))}, a typical item's level is about "
            f"{figure(level)}. An item has failed at {exact(limit)}."
        )

    def data_code(self) -> list[str] | None:
        data = cast(DegradationData, self.fit.data)
        if data.lives or len(data.time) > 2000:
            return None
        table = data.to_frame()
        given: dict[str, Any] = {"time": plain_list(data.time), "value": plain_list(data.value)}
        given |= {"item": column_values(table["item"]), "limit": data.limit, "unit": data.unit}
        if columns := [name for name in self.fit.spec.columns if name != "item"]:
            given["covariates"] = {name: column_values(table[name]) for name in columns}
        written = {name: as_source(value) for name, value in given.items()}
        return ["data = " + call("rl.DegradationData", [], written)]
