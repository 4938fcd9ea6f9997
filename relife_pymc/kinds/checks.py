"""How a kind of data checks a fit."""

from __future__ import annotations

import numpy as np

from ..core.checks import percent
from ..families import Family
from ..model import Spec
from ..model.variables import Values, Variable, median_draw
from ..results.cautions import ADVICE, labels_of
from ..results.goodness import KSTest, PredictiveCheck, compare_bands, ks_test
from ..results.misfit import FAILURES_IN_BAND, best_point

_MUCH_BELOW_ZERO = 0.01


class Checks:
    """Each method that returns a list gives warnings. These defaults hold for any kind of data."""

    nuisance: tuple[str, ...] = ()  # variables that no answer needs, so the data may leave open

    def __init__(self, spec: Spec) -> None:
        self.spec = spec

    def sparse_data(self, defaults: list[Variable]) -> list[str]:
        """Where the data plainly leave the variables with default priors open."""
        return []

    def priors(self, values: Values) -> list[str]:
        """Where the draws show that a prior gives the answer, in ways peculiar to this kind."""
        return []

    @np.errstate(all="ignore")
    def assumptions(self, values: Values) -> list[str]:
        """Where the model is not quite the one that its name suggests."""
        life = self.spec.life(median_draw(values, every=4), self.spec.training)
        if not (share := float(np.max(life.share_below_zero()))) > _MUCH_BELOW_ZERO:
            return []
        return [
            f"{percent(share)} of the fitted distribution lies below 0, and is cut off. So mu and "
            "sigma are not those of the usual fit, which allows negative lives."
        ]

    def misfit(self, values: Values) -> list[str]:
        """Where the model plainly misses the data. It must be cheap enough for every fit."""
        return []

    def predictive(self, values: Values, bins: int, rng: np.random.Generator) -> PredictiveCheck:
        raise ValueError("these data have no check by age band; see fit.posterior_predictive")

    def ks_test(self, values: Values) -> KSTest:
        if not self.spec.observations.is_complete:
            raise ValueError(
                "the K-S test needs complete data: lives that are neither censored nor truncated; "
                "for other failures, use fit.predictive_check()"
            )
        rows = self.spec.observations.exposure
        shares = self.spec.life(values, self.spec.training).cdf(rows.upper)
        return ks_test(np.ravel(shares), rows.count)


class FailureChecks(Checks):
    """For the kinds of data that record failures."""

    def sparse_data(self, defaults: list[Variable]) -> list[str]:
        spec, rows = self.spec, self.spec.observations.exposure
        only_level_is_free = spec.size == 1 and spec.baseline.hazard_levels()
        if defaults and not rows.n_failures and only_level_is_free:
            return [
                "There are no failures, so much of the answer comes from the default prior: the "
                "median and any upper bound. Quote only a lower bound on life."
            ]
        from_prior = f"so the answer comes from the default prior. {ADVICE}"
        if defaults and not rows.n_failures:
            return [f"There are no failures, {from_prior}"]
        if defaults and rows.left_censored.all() and not spec.observations.repair:
            return [f"Every unit was found failed, {from_prior}"]
        if not (shapes := [v for v in defaults if v in spec.shapes]):
            return []
        drives = f"the default prior drives the shape ({labels_of(shapes)})."
        if rows.n_failures == 1:
            return [f"With one failure, {drives} {ADVICE}"]
        times = rows.upper[rows.failed]
        if np.ptp(times) > 0 or rows.entry.any():
            return []
        if not rows.exact.any():
            return [f"Every failure was found at {times[0]:g}, so {drives} {ADVICE}"]
        advice = "If that is when they were found, enter them as intervals"
        return [
            f"Every failure is at {times[0]:g}, so {drives} {advice} (LifeData.from_intervals)."
        ]

    def assumptions(self, values: Values) -> list[str]:
        return super().assumptions(values) + self._rests_on_rounding(values)

    def _rests_on_rounding(self, values: Values) -> list[str]:
        """A threshold within one step of a first failure that is tied, or only a few steps old."""
        name, step = self.spec.baseline.source.get("threshold"), self.spec.observations.rounding
        if not (name and step):
            return []
        rows = self.spec.observations.exposure
        first = rows.upper[rows.exact].min()
        is_coarse = step > first / 10 or rows.count[rows.exact & (rows.upper == first)].sum() > 1
        if not is_coarse or abs(np.median(values[name]) - first) > step:
            return []
        return [
            f"The threshold and the shape depend on how the first failures were rounded. Steps of "
            f"{step:.3g} were assumed; to state the rounding, enter the failures as intervals "
            "(LifeData.from_intervals)."
        ]

    @np.errstate(all="ignore")
    def misfit(self, values: Values) -> list[str]:
        if self.spec.observations.n_failures < 2 * FAILURES_IN_BAND:
            return []
        return self._misfit_of(self.spec.life(best_point(self.spec, values), self.spec.training))

    def _misfit_of(self, life: Family) -> list[str]:
        raise NotImplementedError

    @np.errstate(all="ignore")
    def predictive(self, values: Values, bins: int, rng: np.random.Generator) -> PredictiveCheck:
        if not self.spec.observations.n_failures:
            raise ValueError("a predictive check needs at least one failure")
        return compare_bands(*self._band_tables(values, bins, rng))

    def _band_tables(
        self, values: Values, bins: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The arguments of `compare_bands`."""
        raise NotImplementedError
