"""How far does an answer lie outside the data? A little way gets a note, and far a warning."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from ..core.checks import warn
from ..core.profile import PROFILE, Steps
from ..core.rows import DesignMatrices, take_rows
from ..families.numerics import log_time
from ..model import Spec
from ..model.variables import Values

_BEYOND, _FAR_BEYOND = 1.2, 50.0  # times the oldest age
_FAR_OUTSIDE = 10.0  # times the width of a covariate's range
_MOST_SDS = 0.12  # a bias of twice this makes a 95% bound wrong in 8% of samples
_EXCESS = (0.02, 0.06)  # of log H: less never matters, and more always does


class ExtrapolationCheck:
    """The ages and covariates that the data cover. Its checks warn, and return what to print."""

    def __init__(self, spec: Spec, values: Values) -> None:
        self.spec, self.values = spec, values
        self._every = [spec, *(spec.of_other_data(seen) for seen, _ in spec.earlier)]

    @cached_property
    def _ranges(self) -> dict[str, tuple[float, float]]:
        covariates = pd.concat([spec.observations.covariates_met() for spec in self._every])
        numeric = [name for name in self.spec.needs if name not in self.spec.categories]
        columns = {name: covariates[name].to_numpy(float) for name in numeric}
        return {name: (x.min(), x.max()) for name, x in columns.items()}

    def check_covariates(self, frame: pd.DataFrame) -> list[str]:
        if PROFILE in frame:
            frame = Steps.of(frame).covariates
        found = list(map(_warned, self.spec.warnings(frame)))
        for name, (low, high) in self._ranges.items():
            asked = frame[name].to_numpy(float)
            widths = _widths_outside(asked, low, high)
            if low > 0 and (asked > 0).all():  # a wrong unit can also make a value far too small
                widths = np.maximum(widths, _widths_outside(np.log(asked), *np.log([low, high])))
            if widths.max(initial=0) > 1e-9:
                fact = f"{name} = {asked[widths.argmax()]:.6g} lies"
                tested = f"outside the data, which run from {low:.6g} to {high:.6g}"
                if widths.max() > _FAR_OUTSIDE:
                    far = f"{fact} far {tested}: by {widths.max():,.0f} times that range"
                    found.append(_warned(f"{far}. Check its unit."))
                else:
                    found.append(f"Note: {fact} {tested}.")
        return found

    @cached_property
    def _middle(self) -> Values:
        return {k: np.median(x[::4], axis=0, keepdims=True) for k, x in self.values.items()}

    @cached_property
    def _highest_log_cumhaz(self) -> float:
        """The highest log H that any unit reached."""
        return max(
            np.nanmax(
                spec.life(self._middle, spec.training).log_cumhaz_at(
                    log_time(spec.observations.ages)
                )
            )
            for spec in self._every
        )

    @np.errstate(all="ignore")
    def check_ages(self, what: str, ages: np.ndarray, matrices: DesignMatrices) -> list[str]:
        """`ages` go by the rows of `matrices`. An accelerated test speaks of greater ages."""
        oldest = max(spec.observations.ages.max() for spec in self._every)
        reached = "the oldest age in the data"
        if self.spec.needs:
            life = self.spec.life(self._middle, matrices)
            oldest = np.reshape(np.exp(life.log_time_for(self._highest_log_cumhaz)), (-1, 1))
            reached = "the oldest equivalent age in the data"
        ages = np.where(np.isfinite(ages), ages, 0.0).reshape(len(ages), -1)
        every = (spec.observations.exposure for spec in self._every)
        first = min(x.entry.min(where=x.says_something, initial=x.entry.max()) for x in every)
        youngest = ages[ages > 0].min(initial=np.inf)
        if youngest < first and not self.spec.needs:
            fact = f"{what}, {youngest:.4g}, is below the age from which any unit was observed"
            fact += f" ({first:.4g})"
            if youngest < first / 2:
                return [_warned(f"{fact}. So far outside the data, it rests on the family alone.")]
            return [f"Note: {fact}, so it is an extrapolation."]
        ratios = np.nan_to_num(ages / oldest)
        if not ratios.max(initial=0) > _BEYOND:
            return []
        age, ratio = np.broadcast_to(ages, ratios.shape).flat[ratios.argmax()], ratios.max()
        fact = f"{what}, {age:.4g}, is {ratio:.3g} times {reached} ({age / ratio:.4g})"
        if ratio > _FAR_BEYOND:
            return [_warned(f"{fact}. So far outside the data, it rests on the family alone.")]
        notes = [f"Note: {fact}, so it is an extrapolation."]
        if self.spec.observations.names_modes and self.spec.shapes:
            life = self.spec.life(self.values, take_rows(matrices, [0]))
            each = [life.part(mode).log_cumhaz_at(np.log(age)) for mode in life.modes]
            typical = special.logsumexp([np.median(x) for x in each])
            notes += check_sum("mode", life.log_cumhaz_at(np.log(age)), typical)
        return notes


def check_sum(noun: str, log_cumhaz: np.ndarray, typical: float) -> list[str]:
    """Beyond the data, a sum of hazards follows whichever of its uncertain shapes is the steepest.

    `typical` is the sum's log H with each term at its median. The draws lie above that, and the
    terms' own errors raise it as much again.
    """
    low, middle, high = np.quantile(log_cumhaz, [0.16, 0.5, 0.84])
    if not middle - typical > np.clip(_MOST_SDS * (high - low) / 2, *_EXCESS):
        return []
    return [
        _warned(
            f"This answer or forecast reaches beyond the data, and rests on few failures for each "
            f"{noun}. Their uncertain shapes add up, so it is probably too gloomy. Give each shape "
            "a prior (rl.between) or a fixed= value, or fit one family to all the failures."
        )
    ]


def _widths_outside(x: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.abs(x - np.clip(x, low, high)) / ((high - low) or np.inf)


def _warned(text: str) -> str:
    warn(text)
    return f"WARNING: {text}"
