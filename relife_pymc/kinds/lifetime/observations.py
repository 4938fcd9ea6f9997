"""Lives of units that fail once: censoring, late entry, counts and failure modes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd

from ... import ops
from ...core.checks import listing
from ...core.dataset import resolution
from ...core.profile import PROFILE
from ...families import Family
from ...families.derived import RightTruncated
from ...families.numerics import log_time
from ...io.states import EXACT, INTERVAL, LEFT, RIGHT, word
from ...model.likelihood import Rows
from ...model.observations.base import Observations
from ...model.priors.defaults import TimeScale
from ...ops import Value
from .censoring import CensoringScheme
from .condense import condense
from .data import LifeData, as_life_data

_FEWEST_TO_CONDENSE = 200  # rows
_FINEST = 1e-5  # of an age: a finer resolution would lose the digits of a difference
_NARROW = 1e-7  # of a log-interval, below which the density times the width is more exact

# Tanh-sinh nodes on (0, 1), which cope with a density that is infinite at time 0.
_V = np.linspace(-4, 4, 97)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_V)))
_LOG_WEIGHTS = np.log(np.cosh(_V)) - 2 * np.log(np.cosh(np.pi / 2 * np.sinh(_V)))


class Lives(Observations):
    kind = "lives"
    data_class = LifeData

    data: LifeData
    distinct: LifeData

    def __init__(self, data: Any, family: type[Family], columns: list[str]) -> None:
        super().__init__(as_life_data(data), family, columns)

    @property
    def names_modes(self) -> bool:
        modes = self.distinct.mode
        return bool(self.family.modes and modes is not None and (modes != "").any())

    @cached_property
    def time_scale(self) -> TimeScale:
        scale = replace(TimeScale.of(self.distinct), named_modes=self.names_modes)
        if self.columns and PROFILE in self.covariates and self.covariates[PROFILE].nunique() > 1:
            # No few typical units can stand for many histories, as Jeffreys' prior would need.
            return replace(scale, set_time_share=0.0)
        return scale

    @cached_property
    def resolution(self) -> float:
        times = self.distinct.upper[self.distinct.kind == EXACT]
        if not len(times):
            return 0.0
        if (
            len(np.unique(times)) < 3
        ):  # too few to show a step: one failure at 500 is no step of 500
            return min(resolution(times), times.min() / 100)
        return resolution(times)

    @cached_property
    def watch(self) -> CensoringScheme:
        return CensoringScheme(self.distinct, self.columns)

    def as_seen(self, life: Family, rows: Any) -> Family:
        if not self.distinct.is_truncated:
            return life
        return RightTruncated.unchecked(base=life, limit=np.log(self.distinct.truncated_at[rows]))

    def identity(self) -> list[Any]:
        data, known = self.data, mode_codes(self.data, self.family.modes) > 0
        modes = "" if data.mode is None else np.where(known, data.mode, "")
        return [data.lower, data.upper, data.entry, data.truncated_at, modes]

    def row_sets(self) -> list[Rows]:
        step = self.resolution if self.rounds_failures else 0.0
        return [*split_rows(self.distinct, self.family.modes, step)]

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
        lower, upper = self.watch.bounds(rows, ages, rng)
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


@dataclass(frozen=True)
class LifeRows(Rows):
    """Times are logs."""

    kind: int
    start: np.ndarray
    end: np.ndarray
    entry: np.ndarray | None
    log_width: np.ndarray | None  # added for a very narrow interval, or taken off a rounded time
    mode: str | None
    limit: np.ndarray | None  # of right truncation

    def log_probability(self, life: Family) -> Value:
        if self.kind == LEFT:
            value = ops.log_cdf(life.log_cumhaz_at(self.end))
        elif self.kind == EXACT and self.entry is None:
            value = life.log_pdf_at(self.start)
        else:
            # The difference comes first, so that a huge H cannot swamp the smaller terms.
            used = life.cumhaz_at(self.start)
            value = -used if self.entry is None else life.cumhaz_at(self.entry) - used
            if self.kind == EXACT:
                value = value + life.log_hazard_at(self.start)
            elif self.kind == INTERVAL:
                value = value + ops.log_cdf(life.log_cumhaz_between(self.start, self.end))
        if self.log_width is not None:
            value = value + self.log_width
        if self.limit is not None and self.entry is None:
            value = value - ops.log_cdf(life.log_cumhaz_at(self.limit))
        elif self.limit is not None:
            value = value - ops.log_cdf(life.log_cumhaz_between(self.entry, self.limit))
        return value if self.mode is None else value + self._log_share(life, self.mode)

    def condensed(self) -> Self:
        one_age = self.kind != INTERVAL and self.entry is None and self.log_width is None
        if not one_age or self.limit is not None or len(self.index) < _FEWEST_TO_CONDENSE:
            return self
        x, count = condense(self.end if self.kind == LEFT else self.start, self.count)
        index = np.zeros(len(x), np.intp)
        if self.kind == LEFT:
            return replace(self, index=index, count=count, start=x - np.inf, end=x)
        return replace(self, index=index, count=count, start=x, end=x)

    def _log_share(self, life: Family, mode: str) -> Value:
        """The log probability that a failure in a row's interval is of its mode."""
        if self.kind == EXACT or self.log_width is not None:
            return life.log_share_at(mode, self.end)
        low, high = np.exp(self.start)[:, None], np.exp(self.end)[:, None]
        x = np.log(low + (high - low) * _NODES)
        life = life.map(lambda value: value[..., None] if np.ndim(value) else value)
        mass = life.log_hazard_at(x) - life.cumhaz_at(x) + _LOG_WEIGHTS
        mass = ops.where(mass > -1e300, mass, -1e300)
        return ops.logsumexp(mass + life.log_share_at(mode, x)) - ops.logsumexp(mass)


def mode_codes(data: LifeData, modes: tuple[str, ...]) -> np.ndarray:
    """For each row the position of its mode among `modes`, plus 1; 0 where it is unknown."""
    if not modes or data.mode is None:
        return np.zeros(len(data), np.int64)
    labels, index = np.unique(data.mode, return_inverse=True)
    known = {"": 0, "unknown": 0} | {word(mode): j for j, mode in enumerate(modes, 1)}
    if strange := [label for label in labels if word(label) not in known]:
        raise ValueError(
            f"the data have the failure mode {listing(strange)}, "
            f"but the family has {listing(modes)}; "
            "name a member for each mode, or leave the members unnamed to ignore the modes"
        )
    return np.array([known[word(label)] for label in labels])[index]


def split_rows(data: LifeData, modes: tuple[str, ...], resolution: float = 0.0) -> list[LifeRows]:
    """Rows sorted by the formula that they need. Those that add nothing are left out.

    With a `resolution`, an exact time has the mean density over the ages that round to it.
    """
    lower, upper = np.maximum(data.lower, data.entry), data.upper
    kinds = np.where((data.kind == LEFT) & (lower > 0), INTERVAL, data.kind)
    rounded = (kinds == EXACT) & (resolution > 0)
    if rounded.any():
        half = np.where(rounded, np.maximum(resolution, _FINEST * lower) / 2, 0.0)
        lower = np.maximum(lower - half, np.maximum(data.entry, lower / 2))
        upper, kinds = (
            np.minimum(upper + half, data.truncated_at),
            np.where(rounded, INTERVAL, kinds),
        )
    with np.errstate(all="ignore"):
        start, end = np.log(lower), np.log(upper)
        narrow = (kinds == INTERVAL) & (end - start < _NARROW) & ~rounded
    start[narrow] = end[narrow] = (start[narrow] + end[narrow]) / 2
    width_power = narrow.astype(np.int8) - rounded  # between a density and a probability
    useful = (data.count > 0) & ~((kinds == RIGHT) & (lower == data.entry))
    columns = (
        mode_codes(data, modes),
        data.entry > 0,
        data.truncated_at < np.inf,
        width_power,
        kinds,
    )
    choices = [[(x, column == x) for x in np.sort(pd.unique(column))] for column in columns]
    found = []
    for choice in product(*choices):
        (mode, is_late, is_truncated, power, kind), masks = zip(*choice, strict=True)
        i = np.flatnonzero(useful & np.all(masks, axis=0))
        if len(i):
            rows = LifeRows(
                index=i,
                count=data.count[i],
                kind=EXACT if power > 0 else int(kind),
                start=start[i],
                end=end[i],
                entry=np.log(data.entry[i]) if is_late else None,
                log_width=power * np.log(upper[i] - lower[i]) if power else None,
                mode=modes[mode - 1] if mode else None,
                limit=np.log(data.truncated_at[i]) if is_truncated else None,
            )
            found.append(rows)
    return found
