"""What a report says of life data."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from ..._script import as_source, column_values
from ...reporting.recipe import call, plain_list
from ..sentences import Sentences
from .data import LifeData
from .plots.shown import equivalent_data


class LifeSentences(Sentences):
    labels = ("system", "shipment")
    about_rows = "A row's units failed between the ages lower and upper, or still ran at lower."

    @property
    def _data(self) -> LifeData:
        return cast(LifeData, self.fit.data)

    def oldest_age(self, at: dict[str, Any]) -> float:
        return float(equivalent_data(self.fit, at).time.max())

    def data_facts(self) -> dict[str, Any]:
        return {"counts": self._data.counts}

    def data_code(self) -> list[str]:
        data, columns = self._data, self.fit.spec.columns
        given: dict[str, Any] = {"lower": plain_list(data.lower), "upper": plain_list(data.upper)}
        if (data.count != 1).any():
            given["count"] = plain_list(data.count)
        if data.entry.any():
            given["entry"] = plain_list(data.entry)
        if data.is_truncated:
            given["truncated_at"] = plain_list(data.truncated_at)
        if data.mode is not None:
            given["mode"] = [mode or None for mode in data.mode]
        if profiles := data.profile:
            given["profile"] = profiles[0] if len(set(profiles)) == 1 else profiles
            columns = [name for name in columns if name not in profiles[0].values]
        if columns:
            given["covariates"] = {name: column_values(data.covariates[name]) for name in columns}
        if data.unit:
            given["unit"] = data.unit
        written = {name: as_source(value) for name, value in given.items()}
        lines = ["data = " + call("rl.LifeData.from_intervals", [], written)]
        if data.warranty < np.inf:
            return [*lines, f"data.warranty = {as_source(data.warranty)}"]
        return lines
