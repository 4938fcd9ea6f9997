"""Life data as a model sees them."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ... import ops
from ...core.dataset import resolution
from ...core.profile import PROFILE
from ...families import Family
from ...families.derived import RightTruncated
from ...families.numerics import log_time
from ...families.repairs import Repaired
from ...io.states import EXACT
from ...model.exposure import Exposure, ramp
from ...model.likelihood import Rows
from ...model.observations import Observations
from ...model.priors.defaults import TimeScale
from .censoring import CensoringScheme
from .data import LifeData
from .likelihood import mode_codes, split_rows

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable


class Lives(Observations):
    are_lives = True

    data: LifeData
    distinct: LifeData

    @classmethod
    def family_for(cls, family: type[Family], **options: Any) -> type[Family]:
        if issubclass(family, Repaired):
            raise ValueError("a kind of repair needs RepairData; see rl.read_repair_data")
        return family

    def _merged(self) -> tuple[LifeData, np.ndarray]:
        return self.data.distinct(self.columns)

    @property
    def ages(self) -> np.ndarray:
        return self.exposure.last_seen

    @cached_property
    def exposure(self) -> Exposure:
        rows = self.distinct
        return Exposure(rows.entry, rows.lower, rows.upper, rows.count, self._in_reach(rows.upper))

    def _in_reach(self, ages: np.ndarray) -> np.ndarray:
        """1 up to 3 times the oldest age that a unit is known to have reached, and 0 from 10."""
        rows = self.distinct
        oldest, first = rows.lower.max(), rows.upper.min()
        if first == np.inf:
            return np.zeros(len(ages))
        # The earliest bound is the last to be given up, since no other failure would be left.
        any_is = 1 - ramp(first, 100 * oldest, 1000 * oldest) if oldest else 1.0
        return any_is * (1 - ramp(ages, 3 * max(oldest, first), 10 * max(oldest, first)))

    @property
    def is_complete(self) -> bool:
        return self.exposure.is_complete and not self.distinct.is_truncated

    @property
    def warranty(self) -> float:
        return self.data.warranty

    @property
    def names_modes(self) -> bool:
        modes = self.distinct.mode
        return bool(self.family.modes and modes is not None and (modes != "").any())

    @cached_property
    def time_scale(self) -> TimeScale:
        scale = replace(TimeScale.of(self.exposure), named_modes=self.names_modes)
        if self.columns and PROFILE in self.covariates and self.covariates[PROFILE].nunique() > 1:
            # No few typical units can stand for many histories, as Jeffreys' prior would need.
            return replace(scale, set_time_share=0.0)
        if self.distinct.is_truncated:
            # The likelihood is flat as the share failed goes to 0, where only Jeffreys' is proper.
            rows, cut = self.exposure, self._in_reach(3 * self.distinct.truncated_at / 2)
            share = np.average(np.maximum(rows.at_set_time, cut), weights=rows.weights)
            return replace(scale, set_time_share=share)
        return scale

    @cached_property
    def resolution(self) -> float:
        times = self.distinct.upper[self.distinct.kind == EXACT]
        if not len(times):
            return 0.0
        # So few times show no step: one failure at 500 is no step of 500.
        if len(np.unique(times)) < 3:
            return min(resolution(times), times.min() / 100)
        return resolution(times)

    @cached_property
    def censoring(self) -> CensoringScheme:
        return CensoringScheme(self.distinct, self.columns)

    def as_seen(self, life: Family, rows: Any) -> Family:
        """The life of such units of these distinct rows as could be in the data."""
        if not self.distinct.is_truncated:
            return life
        return RightTruncated.unchecked(base=life, limit=np.log(self.distinct.truncated_at[rows]))

    def identity(self) -> list[Any]:
        data, known = self.data, mode_codes(self.data, self.family.modes) > 0
        modes = "" if data.mode is None else np.where(known, data.mode, "")
        return [data.lower, data.upper, data.entry, data.truncated_at, modes]

    def row_sets(self) -> list[Rows]:
        return [*split_rows(self.distinct, self.family.modes, self.rounding)]

    @classmethod
    def observe(cls, life: Family, name: str, data: LifeData) -> TensorVariable:
        from ...symbolic.likelihood import observe_apart

        rows = np.arange(len(data))  # each may have its own parameters, so none are merged
        return observe_apart(name, life, split_rows(data, life.modes), rows, data.count, data.upper)

    def observed(self) -> dict[str, np.ndarray]:
        data = self.data
        about = {name: getattr(data, name) for name in ("lower", "upper", "count", "entry")}
        return _summary(data.lower, data.upper, data.entry) | about

    @np.errstate(all="ignore")
    def simulate(
        self,
        life: Family,
        rows: np.ndarray,
        draws: int,
        rng: np.random.Generator,
        censored: bool = True,
    ) -> dict[str, np.ndarray]:
        entry, life = self.distinct.entry[rows], self.as_seen(life, rows)
        log_cumhaz = np.log(rng.standard_exponential((draws, len(rows))))
        if entry.any():
            log_cumhaz = ops.logaddexp(log_cumhaz, life.log_cumhaz_at(log_time(entry)))
        ages = np.maximum(np.exp(life.log_time_for(log_cumhaz)), entry)
        if not censored:
            return {"life": ages}
        lower, upper = self.censoring.bounds(rows, ages, rng)
        return _summary(lower, np.minimum(upper, self.distinct.truncated_at[rows]), entry)

    def record(self) -> dict[str, Any]:
        data = self.data
        return super().record() | {
            **{name: getattr(data, name) for name in ("lower", "upper", "count", "entry")},
            "truncated_at": np.array(data.truncated_at) if data.is_truncated else None,
            "warranty": data.warranty,
            "mode": None if data.mode is None else pd.Series(data.mode),
        }

    @classmethod
    def restore(cls, record: dict[str, Any], family: type[Family]) -> Self:
        data = LifeData.from_bounds(
            *(record[name] for name in ("lower", "upper", "count", "entry")),
            covariates=dict(record["covariates"]) or None,
            mode=record["mode"],
            unit=record["unit"],
        )
        data._truncate(record.get("truncated_at"))
        data.warranty = record.get("warranty", np.inf)
        return cls.around(data, record, family)


def _summary(lower: np.ndarray, upper: np.ndarray, entry: np.ndarray) -> dict[str, np.ndarray]:
    """One age for each unit: the middle of the interval that it failed in, or its last seen."""
    failed = upper < np.inf
    return {
        "life": np.where(failed, np.maximum(lower, entry) / 2 + upper / 2, lower),
        "failed": failed,
    }
