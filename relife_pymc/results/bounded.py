"""A maximum-likelihood fit whose answers have likelihood-ratio or Wald bounds."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from ..core.checks import numbers
from ..core.conditions import At, Conditions
from ..core.display import progress
from ..core.docs import documented
from ..core.threads import one_blas_thread
from ..families import Family, Weibull
from ..families.link import IDENTITY, LOG, Link
from ..inference.profile import ProfileLikelihood, standard_errors
from ..inference.targets import target_of
from ..model.variables import Values, count_draws
from .confidence import ConfidenceBounds
from .drawn import by_draw_and_row
from .estimate import Estimate

if TYPE_CHECKING:
    from .mle import MLE

METHODS = {"likelihood": "likelihood-ratio", "wald": "Wald"}
_SURVIVING, _FAILING = ("reliability", "conditional_reliability"), ("cdf",)


@documented
class BoundedMLE(Estimate[ConfidenceBounds]):
    """What `MLE.bounds` returns. Its parameters and life functions give `ConfidenceBounds`."""

    def __init__(self, ml: MLE, method: str) -> None:
        self._ml, self.method = ml, method
        self.spec, self.values, self.warnings = ml.spec, ml.values, ml.warnings

    def __getitem__(self, name: str) -> ConfidenceBounds:
        spec, estimate = self.spec, self._ml[name]
        if name == "rate" and name not in spec.labels:
            column = spec.labels.index(str(spec.rate_scale))
            return self._bounded(
                name, estimate, lambda values: 1 / spec.table(values)[:, column], LOG
            )
        rows = next((q.rows for q in spec.quantities if q.name == name), [name])
        columns = [spec.labels.index(row) for row in rows]
        link = spec.by_label[columns[0]].link
        return self._bounded(
            name, estimate, lambda values: spec.table(values)[:, columns], link, rows
        )

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Each parameter's estimate, and its two-sided bounds.

        Parameters
        ----------
        prob : float
            Their confidence.

        Returns
        -------
        DataFrame
            `estimate`, `lower` and `upper`.
        """
        answers = [self[name] for name in self.spec.labels]
        rows = [[answer.estimate, *answer.interval(prob)] for answer in answers]
        return pd.DataFrame(rows, self.spec.labels, ["estimate", "lower", "upper"])

    def evaluate(
        self, name: str, function: Callable[..., Any], at: At = None, **args: Any
    ) -> ConfidenceBounds:
        """Any `function(distribution, *args)`. Its Wald bounds are on its own scale.

        Parameters
        ----------
        name, function, at, **args
            As for `MLE.evaluate`.

        Returns
        -------
        ConfidenceBounds
        """
        return self._of_life(name, function, at, args, IDENTITY)

    def acceleration_factor(self, test: At, use: At, percent: float = 50) -> ConfidenceBounds:
        """Life under `use` conditions over life under `test` conditions.

        Parameters
        ----------
        test, use, percent
            As for `MLE.acceleration_factor`.

        Returns
        -------
        ConfidenceBounds
        """
        estimate = self._ml.acceleration_factor(test, use, percent)
        both = [self._conditions(at).matrices for at in (test, use)]

        def factor(values: Values) -> np.ndarray:
            fast, slow = (self.spec.life(values, matrices).b_life(percent) for matrices in both)
            return np.asarray(slow / fast)

        return self._bounded("acceleration factor", estimate, factor, LOG)

    def _answer(self, function: str, at: At, name: str = "", **args: Any) -> ConfidenceBounds:
        if function not in (*_SURVIVING, *_FAILING):
            return super()._answer(function, at, name, **args)
        link = _paper_of(self.family, surviving=function in _SURVIVING)

        def of_life(life: Family, *arrays: np.ndarray) -> Any:
            return getattr(life, function)(*arrays)

        return self._of_life(function.replace("_", " "), of_life, at, args, link)

    def _evaluate(
        self,
        name: str,
        function: Callable[..., Any],
        at: At | Conditions,
        args: dict[str, Any],
        is_age: bool = False,
    ) -> ConfidenceBounds:
        return self._of_life(name, function, at, args, LOG, is_age)

    def _of_life(
        self,
        name: str,
        function: Callable[..., Any],
        at: At | Conditions,
        args: dict[str, Any],
        link: Link,
        is_age: bool = False,
    ) -> ConfidenceBounds:
        conditions = self._conditions(at)
        estimate = self._ml._evaluate(name, function, conditions, args, is_age)
        arrays = np.broadcast_arrays(*(numbers(key, value) for key, value in args.items()))

        def quantity(values: Values) -> np.ndarray:
            life, shape = (
                self.spec.life(values, conditions.matrices),
                (count_draws(values), len(conditions.frame)),
            )
            return by_draw_and_row(function, life, arrays, shape)

        varying = [
            array for array, given in zip(arrays, args.values(), strict=True) if np.ndim(given)
        ]
        labels = varying[0].ravel() if varying else conditions.frame.index
        return self._bounded(name, estimate, quantity, link, list(labels))

    def _bounded(
        self,
        name: str,
        estimate: Any,
        quantity: Callable[[Values], Any],
        link: Link,
        labels: list[Any] | None = None,
    ) -> ConfidenceBounds:
        def on_the_line(points: np.ndarray) -> np.ndarray:
            values = np.asarray(quantity(self.spec.values_at(points)), float)
            return link.to_real(values.reshape(len(points), -1))

        @one_blas_thread()
        @np.errstate(all="ignore")
        def limit(prob: float, side: int) -> np.ndarray:
            z, found = side * special.ndtri(prob), self._ml._maximum
            if self.method == "likelihood" and z:
                with progress(f"Profiling the likelihood for {name}"):
                    real = self._profile.bounds(on_the_line, z)
            else:
                centre = on_the_line(found.point[None])[0]
                real = centre + z * standard_errors(on_the_line, found.point, found.root)
                # An infinite value has no standard error. It is its own bound only if it stays.
                nearby = on_the_line(found.point + z * np.vstack([found.root.T, -found.root.T]))
                real = np.where((nearby == centre).all(axis=0), centre, real)
            bounds, own = link.from_real(real), np.ravel(estimate)
            # A bound that never left an infinite estimate was not found, but may still exist.
            is_lost = (side * bounds == -np.inf) | np.isnan(own)
            is_lost |= self.method == "wald" and (np.isinf(own) | (name in found.edges))
            return np.where(is_lost, np.nan, bounds)

        return ConfidenceBounds(name, METHODS[self.method], estimate, limit, link.bounds, labels)

    @cached_property
    def _profile(self) -> ProfileLikelihood:
        spec, found = self.spec, self._ml._maximum
        target = target_of(spec, "likelihood")

        def overflows(points: np.ndarray) -> np.ndarray:
            sizes = np.abs(spec.table(spec.values_at(points)))
            return ((sizes > 1e250) | ((sizes < 1e-250) & (sizes > 0))).any(axis=1)

        profile = partial(ProfileLikelihood, target.log_density, found.value, overflows=overflows)
        if not found.edges:
            return profile(found.point, found.root)
        # On an edge the likelihood is flat in the parameter's log, so searches start just inside.
        start = found.point.copy()
        for name in found.edges:
            place = spec.coordinates.slices[spec.baseline.source[name]].start
            points = np.tile(start, (700, 1))
            points[:, place] += (1 if found.edges[name] == 0 else -1) * 0.5 * np.arange(700)
            is_near = np.cumprod(target.log_density(points) > found.value - 0.05 / len(found.edges))
            start = points[max(is_near.sum() - 1, 0)]
        return profile(start, target.basis / 2)

    def _report(self) -> list[str | pd.DataFrame]:
        title, *rest = self.spec.describe()
        return [
            f"Maximum likelihood of {title}, with two-sided 95% {METHODS[self.method]} bounds",
            self.data.describe(),
            *rest,
            self.summary(),
            *(f"WARNING: {text}" for text in self.warnings),
        ]


def _paper_of(family: type[Family], surviving: bool) -> Link:
    """The scale of a probability on which the family is a straight line, as its Wald bounds need.

    A family that has no such paper takes the Weibull's.
    """
    own = family if family.sole_scale() and len(family.parameters) == 2 else Weibull
    unit, sign = own.unchecked(**own.unit_params()), -1 if surviving else 1

    def to_real(p: np.ndarray) -> np.ndarray:
        cumhaz = -np.log(p) if surviving else -np.log1p(-p)
        return sign * unit.log_time_for(np.log(cumhaz + 0.0))

    def from_real(x: np.ndarray) -> np.ndarray:
        cumhaz = np.where(np.isinf(x), np.exp(sign * x), unit.cumhaz_at(sign * x))
        return np.exp(-cumhaz) if surviving else -np.expm1(-cumhaz)

    return Link("paper", (0.0, 1.0), "a probability", "", to_real, from_real, to_real)
