"""Each unit in service on its own: its rate of use, and its chance of failing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import listing, numbers, quoted
from ..core.profile import PROFILE
from ..families import LifeModel
from ..families.cohorts import Cohorts


def _by_row_of_data(model: LifeModel, units: Cohorts) -> tuple[Cohorts, np.ndarray]:
    """The data's units with their equal rows apart again, and the position of each row."""
    assert model.data is not None and units.data_rows is not None
    own = pd.Index(units.data_rows).get_indexer(model._places())
    rows = np.flatnonzero((own >= 0) & (model.data.count > 0))
    return replace(units.take(own[rows]), count=model.data.count[rows].astype(np.int64)), rows


def with_usage(model: LifeModel, units: Cohorts, usage: Any) -> tuple[Cohorts, np.ndarray | None]:
    """The units with a rate of use each. Also their rows in the data, if they are its own."""
    rows, data = None, model.data if units.data_rows is not None else None
    if data is not None:
        units, rows = _by_row_of_data(model, units)
    if usage is None:
        return units, rows
    if isinstance(usage, str):
        if data is None or usage not in data.covariates:
            known = listing([] if data is None else data.covariates)
            raise ValueError(
                f"usage={quoted(usage)} is no covariate of these units; they have {known}"
            )
        usage = data.covariates[usage]
    if data is not None and np.shape(usage) == (len(data),):
        usage = np.asarray(usage)[rows]  # those of failed units do not matter, and may be missing
    rates = numbers("usage", usage, 0)
    if rates.shape not in ((), units.ages.shape) or np.isinf(rates).any():
        raise ValueError(
            f"usage must be one finite number, or one for each of the {len(units.ages)} rows in "
            "service"
        )
    return replace(units, usage=rates + 0 * units.ages), rows


@dataclass(frozen=True)
class UnitsAtRisk:
    """What a forecast needs to rank its units, which it does only when asked."""

    model: LifeModel
    units: Cohorts
    usage: Any
    horizons: np.ndarray
    warranty: float

    @np.errstate(all="ignore")
    def table(self) -> pd.DataFrame:
        units, rows = with_usage(self.model, self.units, self.usage)
        blocks = []
        for block in units.blocks(256):
            life, ages = block.until_first_failure(block.life())
            spans = block.spans(self.horizons, self.warranty)
            lasting = (np.atleast_2d(life.conditional_reliability(span, ages)) for span in spans)
            blocks.append([1 - each.mean(axis=0) for each in lasting])
        chances = np.hstack(blocks)
        columns: dict[str, Any] = {"age": units.ages, "count": units.count}
        if units.usage is not None:
            columns["usage"] = units.usage
        for horizon, chance in zip(self.horizons[:-1], chances, strict=False):
            columns[f"probability by {horizon:g}"] = chance
        table = pd.DataFrame(columns | {"probability": chances[-1]}, rows).rename_axis("row")
        if rows is not None and self.model.data is not None:
            labels = self.model.data.covariates.drop(columns=PROFILE, errors="ignore").iloc[rows]
            labels = labels.rename(
                columns=lambda name: f"{name} (covariate)" if name in table else name
            )
            table = pd.concat([labels.set_axis(table.index), table], axis=1)
        return table.sort_values("probability", ascending=False, kind="stable")
