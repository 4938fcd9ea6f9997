"""The life of a degrading item: the first time at which its true level crosses the limit.

An item's trend reaches the limit at a time T from the `member` family. Its own start, and its
wander about the trend, make it cross sooner or later than that.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ... import ops
from ...families import Family, Parameter
from ...families.base import FamilyType, made_from
from ...families.derived import Accelerated
from ...families.numerics import FAR, invert
from ...families.slope import slope_powers
from ...ops import Value
from .paths import PATHS, Trend, with_axes

SPREADS = ("start_sd", "noise", "wander", "occasion_sd", "overshoot_sd")  # each may be 0
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(13)
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum())
_KNOTS = np.linspace(-4.5, 4.5, 73)  # asinh of standard deviations of log life


class Degrading(Family):
    member: ClassVar[type[Family]]
    path_name: ClassVar[str]
    scale: ClassVar[str]  # "plain" or "log"
    may_never_fail: ClassVar[bool]

    @classmethod
    def heights(cls) -> tuple[str, ...]:
        return ()  # no count of failures stands behind its priors

    def inner_lives(self) -> list[Family]:
        return [made_from(self.member, self.params)]

    @property
    def trend(self) -> Trend:
        path, own = PATHS[self.path_name], self.params
        return Trend(path, self.scale == "log", own["start"], own["limit"], own[path.shape.name])

    def log_trend_lives(self, scores: Any) -> Value:
        """The log T at these normal scores, among the items whose trend ever reaches the limit."""
        (life,), log_share = self.inner_lives(), special.log_ndtr(scores)
        if self.may_never_fail:
            log_share = log_share + ops.log_cdf(life.log_cumhaz_at(FAR))
        return life.log_time_for(ops.log_cumhaz(log_share))

    @cached_property
    def centre(self) -> Value:
        """The median of log T."""
        return self.log_trend_lives(0.0)

    @cached_property
    def width(self) -> Value:
        """Nearly the sd of log T."""
        return (self.log_trend_lives(1.0) - self.log_trend_lives(-1.0)) / 2

    def log_density_of_trend(self, x: Value, shift: Value) -> Value:
        """The log density of log T at nodes x, which have a further last axis."""
        (life,), within = self.map(with_axes).inner_lives(), x - with_axes(shift)
        return life._log_pdf_or_zero(within) + within

    def wander_rate(self, shift: Value) -> Value:
        """The variance for each unit of time, where covariates stretch life by exp(shift).

        `wander` is the sd by the median life. If it had to be the same at each stress, the
        readings' scatter, and not their trend, could decide the effect of stress.
        """
        own, log_life = self.params, self.centre + shift
        growth = own["wander_growth"] * (log_life - ops.log(own["tested_life"]))
        return own["wander"] ** 2 * ops.exp(ops.clip(2 * growth, -50, 50) - log_life)

    @cached_property
    def _blur(self) -> Value:
        """Nearly the sd that the start and the wander add to the log of life."""
        spread = ops.sqrt(self.params["start_sd"] ** 2 + self.params["wander"] ** 2 + 1e-300)
        return spread / self.trend.slope_at_limit

    @property
    def _follows_its_trend(self) -> bool:
        spreads = self.params["start_sd"], self.params["wander"]
        return not ops.is_symbolic(*spreads) and not any(map(np.any, spreads))

    def log_cumhaz_at(self, x: Value) -> Value:
        if self._follows_its_trend:
            return self.inner_lives()[0].log_cumhaz_at(x)
        if not ops.is_symbolic(x, *self.params.values()):
            size = np.prod(np.broadcast_shapes(np.shape(x), self.batch_shape))
            if size > 2 * len(_KNOTS) * np.prod(self.batch_shape):
                return self._interpolated(x)
        return self._integrated(x)

    def log_hazard_at(self, x: Value) -> Value:
        if self._follows_its_trend:
            return self.inner_lives()[0].log_hazard_at(x)
        step = 1e-4 * ops.clip(self.width + self._blur, 1e-6, 10)
        before, after = self.log_cumhaz_at(x - step), self.log_cumhaz_at(x + step)
        return (
            (before + after) / 2
            + ops.log(ops.clip((after - before) / (2 * step), 1e-300, np.inf))
            - x
        )

    def log_time_for(self, log_cumhaz: Value) -> Value:
        x = self.inner_lives()[0].log_time_for(log_cumhaz)
        if self._follows_its_trend:
            return x
        if ops.is_symbolic(x, *self.params.values()):
            return invert(self, log_cumhaz)
        # Secants from the trend's own quantile need a tenth of the steps of a general search.
        spread = np.hypot(self.width, self._blur)
        x = self.centre + (x - self.centre) * spread / self.width
        before, missed = x - spread / 10, self.log_cumhaz_at(x - spread / 10) - log_cumhaz
        for _ in range(9):
            miss = self.log_cumhaz_at(x) - log_cumhaz
            if (is_met := np.abs(miss) < 1e-10).all():
                return x
            step = np.clip(miss * (x - before) / (miss - missed), -2 * spread, 2 * spread)
            before, missed, x = x, miss, np.where(is_met, x, x - step)
        rest = self.map(lambda value: np.broadcast_to(value, x.shape)[~is_met])
        x[~is_met] = invert(rest, np.broadcast_to(log_cumhaz, x.shape)[~is_met])
        return x

    def _integrated(self, x: Value) -> Value:
        """Over whichever is the narrower, the trend's life or the luck, so that few nodes serve."""
        own, x = self.map(with_axes), with_axes(x if ops.is_symbolic(x) else np.asarray(x))
        is_blurred = self._blur > self.width
        if not ops.is_symbolic(is_blurred) and np.ptp(1 * is_blurred) == 0:
            found = (own._over_lives if np.any(is_blurred) else own._over_luck)(x)
        else:
            found = ops.where(is_blurred, own._over_lives(x), own._over_luck(x))
        # The nodes miss the furthest tail, which is the trend's, and says which moments exist.
        x = x[..., 0] if x.ndim else x
        return ops.where(x - self.centre > 90, self.inner_lives()[0].log_cumhaz_at(x), found)

    def _luck(self, x: Value) -> tuple[Value, Value]:
        """At a log age, the sd of the level about its trend, and the head start of its maximum.

        A wandering path has often crossed before it is seen beyond the limit. To first order, that
        is as if the limit were nearer by half its variance over the trend's slope.
        """
        wandered = self.params["wander"] ** 2 * ops.exp(ops.clip(x - self.centre, -600, 300))
        sd = ops.sqrt(self.params["start_sd"] ** 2 + wandered + 1e-300)
        return sd, wandered / (2 * self.trend.slope_at_limit)

    def _over_luck(self, x: Value) -> Value:
        trend, (sd, head_start) = self.trend, self._luck(x)
        enough = trend.on_scale(trend.limit) - trend.direction * (sd * _SCORES + head_start)
        log_cumhaz = self.inner_lives()[0].log_cumhaz_at(
            x - ops.clip(trend.log_age(enough), -FAR / 2, FAR / 2)
        )
        return _log_cumhaz(ops.log_cdf(log_cumhaz), -ops.exp(ops.clip(log_cumhaz, -np.inf, 600)))

    def _over_lives(self, x: Value) -> Value:
        trend, (sd, head_start) = self.trend, self._luck(x)
        beyond = trend.direction * (
            trend.level(x - self.log_trend_lives(_SCORES)) - trend.on_scale(trend.limit)
        )
        z = ops.clip((beyond + head_start) / sd, -1e100, 1e100)
        log_cumhaz = _log_cumhaz(ops.log_ndtr(z), ops.log_ndtr(-z))
        if not self.may_never_fail:
            return log_cumhaz
        ever = ops.log_cdf(self.inner_lives()[0].log_cumhaz_at(FAR + 0 * x))[..., 0]
        return ops.log_cumhaz(ops.log_cdf(log_cumhaz) + ever)

    @cached_property
    def _table(self) -> np.ndarray:
        """Log H at the knots, which are its last axis."""
        spread = np.hypot(self.width, self._blur)
        columns = [self._integrated(self.centre + spread * np.sinh(knot)) for knot in _KNOTS]
        return np.stack(np.broadcast_arrays(*columns), axis=-1).clip(-1e200, 1e200)

    def _interpolated(self, x: np.ndarray) -> np.ndarray:
        """By quintics between the knots, for decisions that need very many ages."""
        table, step = self._table, _KNOTS[1] - _KNOTS[0]
        errors = (x - self.centre) / np.hypot(self.width, self._blur)
        place = (np.arcsinh(errors) - _KNOTS[0]) / step + np.zeros(table.shape[:-1])
        first = np.clip(np.nan_to_num(place) - 2, 0, len(_KNOTS) - 6).astype(np.intp)
        cell = first + len(_KNOTS) * np.arange(table[..., 0].size).reshape(table.shape[:-1])
        values, offset = [table.take(cell + k) for k in range(6)], place - first
        for order in range(1, 6):  # Neville's scheme
            pairs = pairwise(values)
            values = [a + (b - a) * ((offset - k) / order) for k, (a, b) in enumerate(pairs)]
        found = np.asarray(values[0])
        # Far out, or where the nodes of the integral show as kinks, a polynomial will not do.
        below, above = (
            table.take(cell + np.clip(np.nan_to_num(offset), 0, 4).astype(np.intp) + k)
            for k in (0, 1)
        )
        if (rough := ~((found >= below) & (found <= above) & (np.abs(offset - 2.5) <= 2.5))).any():
            rest = self.map(lambda value: np.broadcast_to(value, rough.shape)[rough])
            found[rough] = rest._integrated(np.broadcast_to(x, rough.shape)[rough])
        return found


def _log_cumhaz(log_failed: Value, log_working: Value) -> Value:
    """From the logs of the shares failed and working at each node."""
    failed, working = (
        ops.logsumexp(ops.clip(x, -1e300, 0) + _LOG_WEIGHTS) for x in (log_failed, log_working)
    )
    early = ops.log_cumhaz(ops.clip(failed, -np.inf, -0.1))
    return ops.where(failed < working, early, ops.log(-ops.clip(working, -np.inf, -0.1)))


@cache
def degrading(family: type[Family], path: str, scale: str) -> type[Family]:
    spreads = [name for name in SPREADS if name != "overshoot_sd" or path == "plateau"]
    own = (
        PATHS[path].shape,
        Parameter("start", "real"),
        *(Parameter(name, "shape", edge=0.0) for name in spreads),
        Parameter("wander_growth", "real"),
        Parameter("tested_life", "real"),
        Parameter("limit", "real"),
    )
    if clash := {p.name for p in own} & {p.name for p in family.parameters}:
        raise ValueError(f"{family.name} already has a parameter {clash.pop()!r}")
    powers = slope_powers(family)
    with np.errstate(all="ignore"):
        may_never_fail = family.unchecked(**family.unit_params()).cumhaz_at(np.float64(FAR)) < 30
    body = family.passed_on() | {
        "name": f"{family.name} with {'an' if path[0] in 'aeiou' else 'a'} {path} path"
        + " on the log scale" * (scale == "log"),
        "parameters": (
            *(replace(p, steepness=powers.get(p.name)) for p in family.parameters),
            *own,
        ),
        "modes": (),
        "can_spike": False,
        "member": family,
        "path_name": path,
        "scale": scale,
        "may_never_fail": bool(may_never_fail),
        "recipe": (degrading, (family, path, scale)),
    }
    return FamilyType("Degrading", (Degrading,), body)  # type: ignore[return-value]


def taken_apart(life: Family) -> tuple[Degrading, Value]:
    """The life before any covariate acts, and the log of the factor by which they stretch it."""
    shift: Value = 0.0
    while isinstance(life, Accelerated):
        shift = shift + life.shift
        life = life.base
    if not isinstance(life, Degrading):
        raise ValueError("a path of degradation needs a steady stress, which acts on time")
    return life, shift
