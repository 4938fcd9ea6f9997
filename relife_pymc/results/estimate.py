"""The life functions that a posterior fit and a maximum-likelihood fit share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.checks import listing, numbers, warn
from ..core.display import Report
from ..core.profile import PROFILE, Profile, profile_columns
from ..families import Family
from ..kinds.lifetime.data import LifeData
from ..kinds.recurrent.data import RepairData
from ..model import Spec
from ..model.likelihood import DesignMatrices
from ..model.variables import Values
from .extrapolation import ExtrapolationCheck
from .goodness import KSTest, ks_test

At: TypeAlias = Mapping[str, Any] | pd.DataFrame | pd.Series | Profile | Sequence[Profile] | None
Answer = TypeVar("Answer")  # a `Posterior` for a fit, and plain numbers for an MLE


class Estimate(Report, Generic[Answer]):
    """A fitted model. `at` gives covariates: a dict for one unit, or a DataFrame for several."""

    spec: Spec
    values: dict[str, np.ndarray]  # the free variables, (draws, size) each

    @property
    def data(self) -> LifeData | RepairData:
        """The data that were fitted."""
        return self.spec.observations.data

    @property
    def family(self) -> type[Family]:
        """The family that was fitted."""
        return self.spec.family

    @property
    def n_draws(self) -> int:
        """The number of draws over all chains; 1 for an MLE."""
        return len(next(iter(self.values.values())))

    def _wrap(
        self, name: str, values: np.ndarray, axes: dict[str, Any], notes: list[str]
    ) -> Answer:
        """Present (draws, ...) values, whose other axes have these names and labels."""
        raise NotImplementedError

    @cached_property
    def reach(self) -> ExtrapolationCheck:
        return ExtrapolationCheck(self.spec, self._for_prediction())

    def _for_prediction(self) -> Values:
        return self.values

    def covariate_frame(self, at: At) -> tuple[pd.DataFrame, bool]:
        """`at` as a table, and whether it is a single unit."""
        columns = self.spec.columns
        if isinstance(at, Profile):
            at = profile_columns(at, 1).iloc[0]
        elif isinstance(at, list | tuple) and at and isinstance(at[0], Profile):
            at = profile_columns(at, None)
        at = {} if at is None else at.to_dict() if isinstance(at, pd.Series) else at
        if not isinstance(at, Mapping | pd.DataFrame):
            raise ValueError(
                f"at must be a dict or a DataFrame of covariates, or a Profile, not {at!r}"
            )
        if missing := [name for name in self.spec.needs if name not in at]:
            raise ValueError(
                f"life depends on {listing(missing)} in this model; "
                "give it among the covariates (at=)"
            )
        unused = [name for name in at if name not in (*columns, PROFILE)]
        if unused and not columns:
            raise ValueError(
                f"at= gives {listing(unused)}, but the model was fitted with no formula"
            )
        if isinstance(at, pd.DataFrame):
            return at, False
        if unused:
            warn(f"at= gives {listing(unused)}, which the model does not use")
        single = all(np.ndim(value) == 0 for value in at.values())
        frame = pd.DataFrame(dict(at), index=[0] if single else None)
        varying = [name for name, value in at.items() if np.ndim(value)]
        return (frame.set_axis(frame[varying[0]].tolist()) if len(varying) == 1 else frame), single

    def coded(self, at: At) -> DesignMatrices:
        """`at` as the model's terms take it."""
        return self.spec.design_matrices(self.covariate_frame(at)[0])

    def lives(self, coded: DesignMatrices) -> Family:
        """The distributions of coded rows, with parameters that broadcast to (draws, rows)."""
        with np.errstate(all="ignore"):
            return self.spec.life(self._for_prediction(), coded)

    def evaluate(
        self, name: str, function: Callable[..., Any], at: At = None, **args: Any
    ) -> Answer:
        """Any `function(distribution, *args)`, for each draw. The `args` broadcast together.

        Parameters
        ----------
        name : str
            What to call the result.
        function : callable
            Of a `Family`, whose parameters are arrays, and of the values of `args`.
        at : dict or DataFrame, optional
            Covariates: a dict for one unit, or a table for several.
        **args
            Numbers or arrays, whose names label the result's axes.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self._answer(name, function, at, args)

    def _age(self, name: str, method: str, at: At, **args: Any) -> Answer:
        """An answer that is itself an age."""
        return self._answer(name, _method(method), at, args, is_age=True)

    def _answer(
        self,
        name: str,
        function: Callable[..., Any],
        at: At,
        args: dict[str, Any],
        is_age: bool = False,
    ) -> Answer:
        frame, single = self.covariate_frame(at)
        arrays = np.broadcast_arrays(*(numbers(key, value) for key, value in args.items()))
        shape = arrays[0].shape if arrays else ()
        coded = self.spec.design_matrices(frame)
        life = self.lives(coded).map(
            lambda p: np.reshape(p, np.shape(p) + (1,) * len(shape)) if np.ndim(p) else p
        )
        values = np.broadcast_to(function(life, *arrays), (self.n_draws, len(frame), *shape))
        axes: dict[str, Any] = {} if single else {"at": frame.index.to_flat_index()}
        varying = [(key, x) for key, x in zip(args, arrays, strict=True) if np.ndim(args[key])]
        if len(shape) == 1:
            axes[varying[0][0]] = varying[0][1]
        else:
            axes |= {f"{varying[0][0]}_{i}": np.arange(n) for i, n in enumerate(shape)}
        notes = self.reach.check_covariates(frame)
        asked = [
            x for key, x in zip(args, arrays, strict=True) if key in ("time", "age", "further")
        ]
        if is_age:
            middle = np.median(values, axis=0)
            notes += self.reach.check_ages(name, middle, coded)
        elif asked:
            notes += self.reach.check_ages(
                "the age asked for", np.reshape(sum(asked), (1, -1)), coded
            )
        return self._wrap(name, values[:, 0] if single else values, axes, notes)

    def reliability(self, t: ArrayLike, at: At = None) -> Answer:
        """The probability of outliving t.

        Parameters
        ----------
        t : float or array-like
            Ages, in the data's unit of time.
        at : dict or DataFrame, optional
            Covariates: a dict for one unit, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self.evaluate("reliability", _method("reliability"), at, time=t)

    def cdf(self, t: ArrayLike, at: At = None) -> Answer:
        """The probability of failing by t.

        Parameters
        ----------
        t : float or array-like
            Ages, in the data's unit of time.
        at : dict or DataFrame, optional
            Covariates: a dict for one unit, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self.evaluate("cdf", _method("cdf"), at, time=t)

    def pdf(self, t: ArrayLike, at: At = None) -> Answer:
        """The density at t.

        Parameters
        ----------
        t : float or array-like
            Ages, in the data's unit of time.
        at : dict or DataFrame, optional
            Covariates: a dict for one unit, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self.evaluate("pdf", _method("pdf"), at, time=t)

    def hazard(self, t: ArrayLike, at: At = None) -> Answer:
        """The failure rate at t.

        Parameters
        ----------
        t : float or array-like
            Ages, in the data's unit of time.
        at : dict or DataFrame, optional
            Covariates: a dict for one unit, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self.evaluate("hazard", _method("hazard"), at, time=t)

    def cumulative_hazard(self, t: ArrayLike, at: At = None) -> Answer:
        """-log of the reliability at t.

        Parameters
        ----------
        t : float or array-like
            Ages, in the data's unit of time.
        at : dict or DataFrame, optional
            Covariates: a dict for one unit, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self.evaluate("cumulative hazard", _method("cumulative_hazard"), at, time=t)

    def failure_rate_average(self, t: ArrayLike, at: At = None) -> Answer:
        """The cumulative hazard at t, divided by t.

        Parameters
        ----------
        t : float or array-like
            Ages, in the data's unit of time.
        at : dict or DataFrame, optional
            Covariates: a dict for one unit, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self.evaluate("failure rate average", _method("failure_rate_average"), at, time=t)

    def conditional_reliability(self, further: ArrayLike, age: ArrayLike, at: At = None) -> Answer:
        """The probability that a unit working at `age` works for `further` more.

        Parameters
        ----------
        further : float or array-like
            The time still to run.
        age : float or array-like
            The age that the unit has reached.
        at : dict or DataFrame, optional
            Covariates: a dict for one unit, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        function = _method("conditional_reliability")
        return self.evaluate("conditional reliability", function, at, further=further, age=age)

    def quantile(self, p: ArrayLike, at: At = None) -> Answer:
        """The time by which a share p has failed.

        Parameters
        ----------
        p : float or array-like
            Shares, from 0 to 1.
        at : dict or DataFrame, optional
            Covariates: a dict for one unit, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self._age("quantile", "quantile", at, p=p)

    def b_life(self, percent: ArrayLike, at: At = None) -> Answer:
        """The time by which `percent` per cent have failed.

        Parameters
        ----------
        percent : float or array-like
            Per cent failed: 10 for the B10 life.
        at : dict or DataFrame, optional
            Covariates: a dict for one unit, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        name = "B-life" if np.ndim(percent) else f"B{numbers('percent', percent):g}"
        return self._age(name, "b_life", at, percent=percent)

    def mttf(self, at: At = None) -> Answer:
        """The mean time to failure.

        Parameters
        ----------
        at : dict or DataFrame, optional
            Covariates: a dict for one unit, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self._age("MTTF", "mttf", at)

    def moment(self, order: float, at: At = None) -> Answer:
        """E[T^order].

        Parameters
        ----------
        order : float
            The power of life, above 0.
        at : dict or DataFrame, optional
            Covariates: a dict for one unit, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self.evaluate(f"moment {order}", lambda life: life.moment(order), at)

    def mean_residual_life(self, age: ArrayLike, at: At = None) -> Answer:
        """The mean further life of a unit that works at `age`.

        Parameters
        ----------
        age : float or array-like
            The age that the unit has reached.
        at : dict or DataFrame, optional
            Covariates: a dict for one unit, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self.evaluate("mean residual life", _method("mean_residual_life"), at, age=age)

    def life_mode(self, at: At = None) -> Answer:
        """The time at which the density of life is highest.

        Parameters
        ----------
        at : dict or DataFrame, optional
            Covariates: a dict for one unit, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self._age("mode of life", "mode", at)

    def change_point(self, at: At = None) -> Answer:
        """The first time at which the hazard turns; NaN where it never does.

        Parameters
        ----------
        at : dict or DataFrame, optional
            Covariates: a dict for one unit, or a table for several.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        return self._age("change point", "change_point", at)

    def acceleration_factor(self, test: At, use: At, percent: float = 50) -> Answer:
        """Life under `use` conditions over life under `test` conditions.

        Lives are compared at the B-life `percent`, which matters only where the covariates
        change more than the time scale.

        Parameters
        ----------
        test : dict or DataFrame
            The covariates of the test.
        use : dict
            Those in use.
        percent : float
            The B-life that is compared.

        Returns
        -------
        Posterior, float or ndarray
            A `Posterior` from a fit, and plain numbers from an MLE.
        """
        frame, single = self.covariate_frame(use)
        if not single and len(frame) != 1:
            raise ValueError("use must be one set of conditions")
        slow = self.lives(self.spec.design_matrices(frame)).b_life(percent)
        self.reach.check_covariates(frame)
        with np.errstate(invalid="ignore"):
            return self.evaluate(
                "acceleration factor", lambda life: slow / life.b_life(percent), test
            )

    def one_life(self, at: At = None) -> Family:
        """The distribution of one unit, with a (draws, 1) column for each parameter."""
        frame, _ = self.covariate_frame(at)
        if len(frame) != 1:
            raise ValueError(f"at must describe one unit here, not {len(frame)}")
        life = self.lives(self.spec.design_matrices(frame))
        return life.map(lambda p: np.broadcast_to(p, (self.n_draws, 1)))

    def _information_criteria(self) -> dict[str, float]:
        loglik = float(self.spec.likelihood.total(self.spec.mean(self.values))[0])
        k, n = self.spec.n_parameters, self.spec.observations.count.sum()
        aic = 2 * k - 2 * loglik
        aicc = aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else np.inf
        return {"loglik": loglik, "aic": aic, "bic": k * np.log(n) - 2 * loglik, "aicc": aicc}

    def ks_test(self) -> KSTest:
        """The Kolmogorov-Smirnov test at the point estimate, for complete data.

        The p-value ignores that the parameters were estimated from these data, so it is too high.

        Returns
        -------
        KSTest
            With `statistic` and `pvalue`.
        """
        return ks_test(self.spec, self.spec.mean(self.values))


def _method(name: str) -> Callable[..., Any]:
    """A life function, looked up on each life so that a family's own version is used."""
    return lambda life, *args: getattr(life, name)(*args)
