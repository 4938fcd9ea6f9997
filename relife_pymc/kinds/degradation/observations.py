"""Degradation data as a model sees them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from ...core.checks import choice
from ...families import Family
from ...model.likelihood import Rows
from ...model.observations import Observations
from ..lifetime.likelihood import split_rows
from ..lifetime.observations import Lives
from .data import DegradationData
from .family import SPREADS, Degrading, degrading, taken_apart
from .guesses import PathScale, RoughFit, rough_fit, some_of
from .likelihood import MOST_OCCASIONS, MOST_SHARING, ItemRows
from .paths import PATHS, Trend

SCALES = ("plain", "log")
_SHIFTS_SHOW = 0.001  # the p-value below which readings of one occasion are taken to move together


def item_rows(
    data: DegradationData, is_log: bool, start: float | None, together: bool = False
) -> list[ItemRows]:
    """The items, in sets of like length. A first reading that is the exact `start` is dropped."""
    kept = ~((data.time == 0) & (data.value == start))
    owner, time, value = data.owner[kept], data.time[kept], data.value[kept]
    if is_log and (value <= 0).any():
        item = data.items[owner[np.argmax(value <= 0)]]
        raise ValueError(
            f"scale='log' needs readings above 0, and the item {item!r} has {value.min():g}"
        )
    size_class = np.ceil(np.log2(np.bincount(owner)[owner])) * (not together)
    masks = (size_class == own for own in np.unique(size_class))
    value = np.log(value) if is_log else value
    return [ItemRows.of(np.unique(owner[x]), owner[x], time[x], value[x]) for x in masks]


class ItemHistories(Observations):
    variable, leaves_out = "reading", "one item, with all its readings"
    effects = ("time",)

    data: DegradationData
    family: type[Degrading]

    @classmethod
    def family_for(
        cls, family: type[Family], path: str | None = None, scale: str | None = None, **_: Any
    ) -> type[Family]:
        if issubclass(family, Degrading):
            path, scale, family = path or family.path_name, scale or family.scale, family.member
        if family.unchecked(**family.unit_params())._repair:
            raise ValueError("a kind of repair needs RepairData; see rl.read_repair_data")
        return degrading(
            family,
            choice("path", path or "power", PATHS),
            choice("scale", scale or "plain", SCALES),
        )

    def __init__(self, data: DegradationData, family: type[Family], columns: list[str]) -> None:
        super().__init__(data, family, columns)
        if not data.time.any():
            raise ValueError("every reading is at the age 0, so the data say nothing about life")
        self.path, self.is_log = PATHS[self.family.path_name], self.family.scale == "log"
        if self.is_log and (data.limit <= 0 or data.first_level < 0):
            raise ValueError("scale='log' needs a limit and readings above 0")
        if self.path.by_ratio and not data.first_level * data.limit > 0:
            raise ValueError(
                f"path={self.family.path_name!r} multiplies its start, so that and the limit must "
                f"both be above 0, or both below; they are {data.first_level:g} and {data.limit:g}"
            )
        self.items = item_rows(data, self.is_log, data.exact_start, self.can_share_shifts)
        self._has_covariates = bool(columns)

    @property
    def options(self) -> dict[str, Any]:
        return {"path": self.family.path_name, "scale": self.family.scale}

    @property
    def ages(self) -> np.ndarray:
        lives = self.data.lives
        return np.append(self.data.last_times, lives.time if lives else [])

    def identity(self) -> list[Any]:
        data, others = self.data, np.zeros(len(self.data) - len(self.data.items))
        sums = [np.append(np.bincount(data.owner, x), others) for x in (data.time, data.value)]
        return [*sums, self.ages, data.limit, self.is_log]

    # What default priors and first guesses may know.

    def check_follows(self, earlier: Self) -> None:
        old, new = earlier.data, self.data
        if old.limit != new.limit:
            raise ValueError(
                f"the earlier fit has the limit {old.limit:g}, and these data {new.limit:g}; fit "
                "the earlier data again with this limit"
            )
        if old.exact_start is not None and (new.value[new.time == 0] != old.exact_start).any():
            raise ValueError(
                f"the earlier items all start at {old.exact_start:g}, and these do not"
            )

    def held_by_default(
        self, free: Collection[str], fixed: Mapping[str, float]
    ) -> dict[str, float]:
        data, held = self.data, {"limit": self.data.limit}
        if "limit" in free or fixed.get("limit", data.limit) != data.limit:
            raise ValueError("the limit defines failure, so only the data can set it")
        if data.direction * (data.limit - fixed.get("start", data.first_level)) <= 0:
            raise ValueError(f"start={fixed['start']:g} is at or beyond the limit, {data.limit:g}")
        if ("occasion_sd" in free or fixed.get("occasion_sd")) and not self.can_share_shifts:
            raise ValueError(
                f"occasion_sd is for up to {MOST_SHARING} items and {MOST_OCCASIONS} times"
            )
        if self.path.held:
            held[self.path.shape.name] = self.path.held
        if data.exact_start is not None:
            held |= {"start": data.exact_start, "start_sd": 0.0}
        if data.is_destructive:  # one reading cannot tell these from the items' own scatter
            held |= dict.fromkeys(
                ["wander", "overshoot_sd", *["noise"] * ("start_sd" not in held)], 0.0
            )
        held["tested_life"] = float(f"{np.exp(self.time_scale.log_age):.2g}")
        if data.is_destructive or "wander" in fixed or not self._has_covariates:
            held["wander_growth"] = 0.0
        if not (self.can_share_shifts and self.move_together):
            held["occasion_sd"] = 0.0
        known = {p.name for p in self.family.parameters}
        return {name: value for name, value in held.items() if name in known and name not in free}

    @property
    def can_share_shifts(self) -> bool:
        return (
            len(self.data.items) <= MOST_SHARING
            and len(np.unique(self.data.time)) <= MOST_OCCASIONS
        )

    @cached_property
    def trend(self) -> Trend:
        """With the start that the earliest readings show, and no shape yet."""
        data = self.data
        start = data.first_level
        if data.time.min() > 0 and not data.is_destructive:  # go back along a straight line
            slope = np.polyfit(data.time, data.value, 1)[0] * data.time.min()
            start -= (
                np.clip(slope, -abs(start) / 2, abs(start) / 2)
                if self.is_log or self.path.by_ratio
                else slope
            )
        return Trend(self.path, self.is_log, np.float64(start), np.float64(data.limit), None)

    @cached_property
    def _way(self) -> float:
        """On the log scale a start of 0 is endlessly far, so the first readings stand in."""
        values = np.concatenate([rows.value[rows.seen > 0] for rows in self.items])
        limit = self.trend.on_scale(self.trend.limit)
        return float(np.abs(limit - (values if self.is_log else self.trend.start)).max())

    @cached_property
    def rough(self) -> RoughFit:
        held = self.path.held or (self.path.shape.typical if self.data.is_destructive else None)
        return rough_fit(
            some_of(self.items), self.trend, self.path, {"noise": self._way / 300}, held
        )

    @cached_property
    def move_together(self) -> bool:
        """Whether the items' steps between two readings share more than chance would give them."""
        times, steps = [], []
        for rows, residuals in zip(some_of(self.items), self.rough.residuals, strict=True):
            # Second differences, since a smooth misfit of the path is no shift of an occasion.
            kept = rows.seen[:, 2:] > 0
            times.append(rows.log_time[:, 1:-1][kept])
            steps.append(np.diff(residuals, 2, axis=1)[kept])
        groups = pd.Series(np.concatenate(steps)).groupby(np.concatenate(times))
        sizes, within = groups.size(), (groups.var() * (groups.size() - 1)).sum()
        if len(sizes) < 2 or not within > 0:
            return False
        freedom = sizes.sum() - len(sizes)
        ratio = (sizes * groups.mean() ** 2).mean() / (within / freedom)
        # Neighbouring differences overlap, which halves their degrees of freedom.
        return bool(special.fdtrc(len(sizes) / 2, freedom / 2, ratio) < _SHIFTS_SHOW)

    @cached_property
    def time_scale(self) -> PathScale:
        data, rough, way = self.data, self.rough, self._way
        ages = np.concatenate([rows.log_time.max(axis=1) for rows in some_of(self.items)])
        lives = rough.log_lives[ages >= np.median(ages)]
        typical, (low, high) = float(np.median(lives)), np.quantile(lives, [0.16, 0.84])
        readings = sum(rows.seen.sum() for rows in some_of(self.items))
        scatter = np.sqrt(sum((x**2).sum() for x in rough.residuals) / readings)
        if data.is_destructive:
            scatter = np.concatenate([rows.value[:, 0] for rows in self.items]).std() / 2
        scatter = max(scatter, 1e-5 * way)
        span = abs(data.limit - self.trend.start)
        step = scatter * abs(self.trend.start) if self.is_log else scatter
        guesses = dict.fromkeys(("noise", "start_sd", "wander"), 0.7 * scatter)
        guesses |= {"occasion_sd": scatter / 2, "overshoot_sd": 0.1, "start": self.trend.start}
        return PathScale(
            log_age=typical,
            mean_log_age=typical,
            log_last=typical,
            log_sd=min(float(high - low) / 2, 2.0),
            guesses=guesses
            | {
                self.path.shape.name: rough.shape,
                "limit": 1.0,
                "tested_life": 1.0,
                "wander_growth": 0.0,
            },
            way=way,
            last_slope=float(replace(self.trend, shape=rough.shape).slope_at_limit),
            start_step=float(min(step, span / 10) or span / 100),
            start_sd=float(span / 2),
        )

    # The likelihood, and simulation.

    def row_sets_given(self, fixed: Mapping[str, float]) -> list[Rows]:
        data, absent = self.data, {name for name in SPREADS if fixed.get(name) == 0}
        items = self.items
        if "occasion_sd" in absent and self.can_share_shifts:  # then they need not be in one set
            items = item_rows(data, self.is_log, data.exact_start)
        lives = split_rows(data.lives, ()) if data.lives else []
        return [
            *(replace(rows, absent=absent) for rows in items),
            *(replace(rows, index=rows.index + len(data.items)) for rows in lives),
        ]

    def observed(self) -> dict[str, np.ndarray]:
        """Each item's last reading. A unit of `lives` has the limit, and no replicates."""
        data = self.data
        others = np.full(len(data) - len(data.items), data.limit)
        return {"reading": np.append(data.value[data.last_readings], others), "age": self.ages}

    @np.errstate(all="ignore")
    def simulate(
        self,
        life: Family,
        rows: np.ndarray,
        draws: int,
        rng: np.random.Generator,
        censored: bool = True,
    ) -> dict[str, np.ndarray]:
        (own, shift), size = taken_apart(life), (draws, len(rows))
        log_age, trend, params = np.log(self.ages[rows]) - shift, own.trend, own.params
        bent = trend.shape * np.exp(params.get("overshoot_sd", 0.0) * rng.standard_normal(size))
        level = replace(trend, shape=bent).level(
            log_age - np.log(own.inner_lives()[0].rvs(size, rng))
        )
        variance = sum(params[name] ** 2 for name in ("start_sd", "noise", "occasion_sd"))
        variance = variance + own.wander_rate(shift) * self.ages[rows]
        reading = trend.as_reading(level + np.sqrt(variance) * rng.standard_normal(size))
        return {"reading": np.where(rows < len(self.data.items), reading, self.data.limit)}

    def running_rows(self) -> np.ndarray:
        """Items whose last reading is within the limit, unless it destroyed them; running lives."""
        data = self.data
        measured = ~data.is_beyond[data.last_readings] & (not data.is_destructive)
        return np.flatnonzero(np.append(measured, ~data.lives.failed if data.lives else []))

    # Saving.

    def record(self) -> dict[str, Any]:
        data = self.data
        return super().record() | {
            **{name: getattr(data, name) for name in ("time", "value", "owner", "limit")},
            "items": pd.Series(data.items),
            "lives": data.lives and Lives(data.lives, self.family, []).record(),
        }

    @classmethod
    def restore(cls, record: dict[str, Any], family: type[Family]) -> Self:
        lives = record["lives"] and Lives.restore(record["lives"], family).data
        data = object.__new__(DegradationData)  # a subset need not pass the checks of new data
        data.time, data.value, data.limit = record["time"], record["value"], record["limit"]
        data.owner, data.items, data.lives = (
            record["owner"].astype(np.intp),
            record["items"].tolist(),
            lives,
        )
        data.count = np.append(np.ones(len(data.items)), lives.count if lives else [])
        data.covariates = pd.DataFrame(dict(record["covariates"]))
        return cls.around(data, record, family)
