"""When a life that is extrapolated from readings should not be trusted."""

from __future__ import annotations

from typing import cast

import numpy as np

from ...model.variables import Values, median_draw
from ..checks import Checks
from .family import taken_apart
from .guesses import rough_fit, some_of
from .observations import ItemHistories
from .paths import PATHS

_CLEAR_TREND = 2.5  # standard errors
_LITTLE = 0.25  # of the way to the limit
_AS_WELL, _MATTERS = 2.0, 1.5  # a loss of log-likelihood, and a ratio of lives
_SHORT = 0.15  # an overshoot that would leave many items short of the limit


class DegradationChecks(Checks):
    nuisance = ("wander_growth",)

    @property
    def _seen(self) -> ItemHistories:
        return cast(ItemHistories, self.spec.observations)

    @np.errstate(all="ignore")
    def assumptions(self, values: Values) -> list[str]:
        if self._seen.data.trend_score < _CLEAR_TREND and not self._has_failures:
            return [
                "The readings show no clear trend towards the limit, so the estimate of life is "
                "the prior's. Quote a lower bound at most, which rests on the path."
            ]
        found = [
            self._little_seen(),
            self._short_plateau(values),
            self._other_paths(values),
            self._unshared_shifts(),
        ]
        return super().assumptions(values) + [text for text in found if text]

    @property
    def _has_failures(self) -> bool:
        lives = self._seen.data.lives
        return bool(lives and lives.n_failures >= 3)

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
        own, shift = taken_apart(self.spec.life(median_draw(values), self.spec.training))
        params = {name: float(np.median(value)) for name, value in own.params.items()}
        spreads = {
            "noise": np.hypot(params["noise"], params["occasion_sd"]),
            "start_sd": params["start_sd"],
        }
        spreads["wander"] = params["wander"] ** 2 / np.exp(np.median(own.centre + shift))
        if "start" not in self.spec.fixed:  # another path would start elsewhere
            spreads["start_sd"] += 10 * spreads["noise"]
        like, rows = own.map(np.median).trend, some_of(seen.items)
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
