"""Checks of a fit to life data, which respect censoring and truncation."""

from __future__ import annotations

from typing import cast

import numpy as np

from ...core.display import progress
from ...core.rows import take_rows
from ...decisions.shared_prior import pile_up_warnings
from ...families import Family
from ...families.numerics import log_time
from ...model.steps import has_steps
from ...model.terms import main_term
from ...model.variables import Values, count_draws
from ...results.misfit import by_cell, worst_misfit
from ..checks import FailureChecks
from .data import LifeData
from .observations import Lives
from .residuals import CoxSnellResiduals

_UNSEEN_SHARE = 0.15  # the width of the 90% interval for the share of H that came before entry


class LifeChecks(FailureChecks):
    @property
    def _lives(self) -> Lives:
        return cast(Lives, self.spec.observations)

    def priors(self, values: Values) -> list[str]:
        return self._unseen_survivors(values) + self._unseen_youth(values) + self._piled_up()

    def _piled_up(self) -> list[str]:
        """Each named mode's default prior adds its own fraction of a failure."""
        added = [prior.failures_added for prior in self.spec.conditional_priors.values()]
        total = self._lives.n_failures + sum(added)
        excess = (sum(added) - max(added, default=0)) / total if total else 0.0
        return pile_up_warnings("modes", excess, total**-0.5 if total else 0.0, "rl.series(fit)")

    def _unseen_youth(self, values: Values) -> list[str]:
        """Under late entry, only the shape says how many units fail before it."""
        spec, rows = self.spec, self._lives.exposure
        if not rows.entry.any() or not rows.weights.any():
            return []
        first = np.quantile(rows.entry, 0.05, weights=rows.weights, method="inverted_cdf")
        if not first or not any(v.default for v in spec.shapes):
            return []
        oldest = rows.last_seen.argmax()
        life = spec.life(values, take_rows(spec.training, [oldest]))
        share = life.cumulative_hazard(first) / life.cumulative_hazard(rows.last_seen[oldest])
        low, high = np.nanquantile(share, [0.05, 0.95])
        if not high - low > _UNSEEN_SHARE:
            return []
        return [
            f"Hardly any unit was observed before the age {first:.4g}, and the data say little "
            "about the failures before it. So bounds for new units, such as on a B-life, may not "
            "hold. Answers for units of the observed ages do. Give a prior on the shape."
        ]

    def _unseen_survivors(self, values: Values) -> list[str]:
        """If all are right-truncated, only a bend in the failures shows how many are to come."""
        spec = self.spec
        limits = self._lives.distinct.truncated_at
        if not (limits < np.inf).all() or not spec.default_levels:
            return []
        life = spec.life(values, take_rows(spec.training, [limits.argmax()]))
        low, high = np.quantile(life.cdf(limits.max()), [0.05, 0.95])
        if high < 5 * low:
            return []
        return [
            f"The data say little about the share of all units that fail by {limits.max():g}: from "
            f"{low:.2g} to {high:.2g} fit them, so the scale of life is the default prior's. Give "
            "the number of survivors as running units, or a prior that you can defend."
        ]

    @np.errstate(all="ignore")
    def assumptions(self, values: Values) -> list[str]:
        found, main = super().assumptions(values), main_term(self.spec.terms)
        if not (has_steps(self.spec.training) and main and main.target == "time"):
            return found
        if unknown := sum(profile.known_from > 0 for profile in self._lives.data.profile or ()):
            found.append(
                f"{unknown} unit(s) entered late, and their wear until then is taken to be from "
                "the stress of their first episode. Give their earlier episodes, or fit with "
                "effect='hazard', which needs no such history."
            )
        return found

    def _misfit_of(self, life: Family) -> list[str]:
        spec, data = self.spec, self._lives.distinct
        lives_differ = bool(spec.columns) or data.is_truncated
        residuals = CoxSnellResiduals(data, self._lives.as_seen(life, slice(None)), lives_differ)
        if not np.isfinite(residuals.upper).all():
            return []
        if data.counts["exact"] + data.counts["interval"] or data.entry.any():
            # Bands end at a failure, or halfway to the next: whichever is kinder to rounded times.
            tables = [max(map(residuals.by_band, (1e-9, 0.5)), key=lambda table: table.chance)]
        else:
            tables = [residuals.by_single_look()]
        if spec.needs:
            tables.append(by_cell(spec, *residuals.between(0.0, np.inf)))
        others = "other families" + (" or formulas" if spec.needs else "")
        return worst_misfit(tables, f"See rl.plot_probability, and try {others} with rl.compare.")

    def _band_tables(
        self, values: Values, bins: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Life tables of the data, and of replicates that are censored like them."""
        spec, data, draws = self.spec, self._lives.distinct, count_draws(values)
        edges = _bands(data, bins)
        seen, again = np.zeros((2, 3, draws, len(edges) - 1))
        with progress("Predictive check") as status:
            for start in range(0, len(data), 256):
                status(f"row {start} of {len(data)}")
                rows = np.arange(start, min(start + 256, len(data)))
                life = self._lives.as_seen(spec.life(values, take_rows(spec.training, rows)), rows)
                part, limit = data.subset(rows), self._lives.censoring.stops(rows, draws, rng)
                seen += _life_table(life, part, limit, edges, rng, replicate=False)
                again += _life_table(life, part, limit, edges, rng, replicate=True)
        return seen, again, edges


def _bands(data: LifeData, bins: int) -> np.ndarray:
    """Age bands with about equal numbers of failures, the last ending at the last one."""
    bins = min(bins, max(data.n_failures // 3, 1))
    times, count = data.upper[data.failed], data.count[data.failed]
    cuts = np.quantile(times, np.arange(1, bins) / bins, weights=count, method="inverted_cdf")
    return np.unique([0.0, *cuts, np.inf])


def _life_table(
    life: Family,
    part: LifeData,
    limit: np.ndarray,
    edges: np.ndarray,
    rng: np.random.Generator,
    replicate: bool,
) -> np.ndarray:
    """Failures, and their expectation and variance given those at risk: (3, draws, bands)."""

    def chance(start: np.ndarray, end: np.ndarray) -> np.ndarray:
        added = life.cumhaz_at(log_time(end)) - life.cumhaz_at(log_time(start))
        return np.where(end > start, np.clip(np.fmin(-np.expm1(-added), 1), 0, 1), 0.0)

    left = np.broadcast_to(part.count.astype(np.int64), limit.shape)
    table = np.zeros((3, len(limit), len(edges) - 1))
    for band in range(len(edges) - 1):
        start, end = np.maximum(part.entry, edges[band]), np.minimum(limit, edges[band + 1])
        p = share = chance(start, end)
        if not replicate:
            # Where a failure is known only to an interval, its band is drawn within it.
            begun = np.maximum(start, part.lower)
            within = np.nan_to_num(chance(begun, end) / chance(begun, part.upper))
            share = part.failed * np.where(part.upper <= end, 1.0, np.minimum(within, 1))
        failures = rng.binomial(left, share)
        table[:, :, band] = np.sum([failures, left * p, left * p * (1 - p)], axis=2)
        left = left - failures
    return table
