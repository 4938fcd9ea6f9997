"""When a life that is extrapolated from readings should not be trusted."""

from __future__ import annotations

from typing import cast

import numpy as np

from ...model.variables import Values, median_draw
from ..checks import Checks
from .family import taken_apart
from .guesses import rough_fit, some_of
from .observations import ItemHistories
from .paths import PATHS, Trend

_CLEAR_TREND = 2.5  # standard errors
_ODD = 10  # times the usual gap between a reading and the line through its neighbours
_LITTLE = 0.25  # of the way to the limit
_AS_WELL, _MATTERS = 2.0, 1.5  # a loss of log-likelihood, and a ratio of lives
_OTHER_SHAPE = 1.25  # a ratio
_SHORT = 0.15  # an overshoot that would leave many items short of the limit


class DegradationChecks(Checks):
    nuisance = ("wander_growth",)

    @property
    def _seen(self) -> ItemHistories:
        return cast(ItemHistories, self.spec.observations)

    @np.errstate(all="ignore")
    def assumptions(self, values: Values) -> list[str]:
        if odd := self._odd_reading():
            return [odd]  # it would set off the others too, which would then mislead
        if self._seen.data.trend_score < _CLEAR_TREND and not self._has_failures:
            return [
                "The readings show no clear trend towards the limit, so the estimate of life is "
                "the prior's. Quote a lower bound at most, which rests on the path."
            ]
        found = [
            self._little_seen(),
            self._short_plateau(values),
            self._run_in(values) or self._other_paths(values),
            self._unshared_shifts(),
        ]
        return super().assumptions(values) + [text for text in found if text]

    @property
    def _has_failures(self) -> bool:
        lives = self._seen.data.lives
        return bool(lives and lives.n_failures >= 3)

    def _odd_reading(self) -> str | None:
        """A fit can bend to one slip, so each reading is judged by its neighbours alone."""
        seen, data = self._seen, self._seen.data
        scale = np.log if seen.is_log or seen.path.by_ratio else np.asarray
        later = data.time > 0
        owner, time, value = data.owner[later], data.time[later], scale(data.value[later])
        share = (time[1:-1] - time[:-2]) / (time[2:] - time[:-2])
        misses = np.abs(value[1:-1] - value[:-2] - share * (value[2:] - value[:-2]))
        misses[owner[2:] != owner[:-2]] = np.nan
        if np.isfinite(misses).sum() < 15:
            return None
        way, worst = abs(scale(data.limit) - scale(data.first_level)), np.nanargmax(misses)
        if not misses[worst] > max(_ODD * np.nanquantile(misses, 0.8), way / 10):
            return None
        near = [f"{x:g}" for x in data.value[later][worst : worst + 3]]
        return (
            f"The item {data.items[owner[worst]]!r} jumps near the age {time[worst + 1]:g} (it "
            f"reads {', '.join(near)}), far more than the others do. One such reading can decide "
            "the whole fit. Correct it, or leave it out; if it is real, the path does not fit."
        )

    def _run_in(self, values: Values) -> str | None:
        """Whether the later readings alone ask for another shape than the whole history does."""
        seen, held = self._seen, self.spec.fixed
        if seen.data.is_destructive or seen.path.shape.name in held or "start" not in held:
            return None
        like, spreads = self._typical_scatter(values)
        spreads["start_sd"], rows = 10 * seen.time_scale.way, some_of(seen.items)
        ours, later = (
            rough_fit(rows, like, seen.path, spreads, shape) for shape in (float(like.shape), None)
        )
        is_close = 1 / _OTHER_SHAPE < later.shape / like.shape < _OTHER_SHAPE
        if is_close or later.log_likelihood < ours.log_likelihood + 3 * _AS_WELL:
            return None
        return (
            f"The later readings alone give {seen.path.shape.name} = {later.shape:.2g}, and not "
            f"{like.shape:.2g}, so the path does not lead back to its start, as after running in. "
            "Life may be far off. Leave out the readings at the age 0, or try another path."
        )

    def _typical_scatter(self, values: Values) -> tuple[Trend, dict[str, float]]:
        own, shift = taken_apart(self.spec.life(median_draw(values), self.spec.training))
        params = {name: float(np.median(value)) for name, value in own.params.items()}
        return own.map(np.median).trend, {
            "noise": np.hypot(params["noise"], params["occasion_sd"]),
            "start_sd": params["start_sd"],
            "wander": float(np.median(own.wander_rate(shift))),
        }

    def _little_seen(self) -> str | None:
        data, start = self._seen.data, self._seen.trend.start
        share = np.quantile((data.value[data.last_readings] - start) / (data.limit - start), 0.9)
        if share >= _LITTLE or self._has_failures:
            return None
        return (
            f"Nine items in ten have gone under {max(share, 0.01):.0%} of the way to the limit, so "
            "life rests on the path keeping its shape far beyond the readings. A later knee would "
            "make every bound too high."
        )

    def _short_plateau(self, values: Values) -> str | None:
        own = taken_apart(self.spec.life(values, self.spec.training))[0].params
        if "overshoot" not in own or np.quantile(own["overshoot"], 0.1) > _SHORT:
            return None
        return (
            "The plateau may fall short of the limit. The model takes every item to reach it, so "
            "the lives may be far too short, or not exist; check the limit, or fit "
            "rl.defective(family)."
        )

    def _other_paths(self, values: Values) -> str | None:
        """Each path is fitted to each item alone, with the scatter that the posterior found."""
        seen = self._seen
        if seen.data.is_destructive or self._has_failures:
            return None
        like, spreads = self._typical_scatter(values)
        if "start" not in self.spec.fixed:  # another path would start elsewhere
            spreads["start_sd"] += 10 * spreads["noise"]
        rows = some_of(seen.items)
        ours = rough_fit(rows, like, seen.path, spreads, self.spec.fixed.get(seen.path.shape.name))
        low, high = self._doubt_about_life(values)
        others = []
        for name, path in PATHS.items():
            if path is seen.path or (path.by_ratio and not like.start * like.limit > 0):
                continue
            theirs = rough_fit(rows, like, path, spreads, path.held)
            ratio = np.exp(np.median(theirs.log_lives - ours.log_lives))
            disagrees = not min(low, 1 / _MATTERS) < ratio < max(high, _MATTERS)
            if disagrees and theirs.log_likelihood > ours.log_likelihood - _AS_WELL:
                others.append(f"{name!r} gives {ratio:.2g} times the life")
        if not others:
            return None
        return (
            f"Other paths fit the readings as well, and disagree: {'; '.join(others)}. Choose the "
            "path by the physics, or quote the shortest life."
        )

    def _doubt_about_life(self, values: Values) -> np.ndarray:
        """The 95% interval of the items' median life, over its median."""
        some = {name: x[:: max(len(x) // 500, 1)] for name, x in values.items()}
        own, shift = taken_apart(self.spec.life(some, self.spec.training))
        typical = np.median(np.atleast_2d(own.centre + shift), axis=1)
        return np.exp(np.quantile(typical, [0.025, 0.975]) - np.median(typical))

    def _unshared_shifts(self) -> str | None:
        if self.spec.fixed.get("occasion_sd") != 0 or not self._seen.move_together:
            return None
        return (
            "The readings of one occasion move together, but occasion_sd is held at 0, so the "
            "intervals are too narrow."
        )
