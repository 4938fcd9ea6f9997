"""How many of the units now in service will fail, and how many spares to hold."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._checks import generator, numbers, positive, warn
from .._display import progress
from ..data import LifeData
from ..families import Family
from ..ops import Numbers
from ..results import At, Estimate, Fit, Posterior
from ..results.idata import sample_coords
from .subject import Decision, Model, check_age, life_of, pass_on, unit_of

_POINT_SHAPE = (4, 5000)  # simulations for a model with no posterior
_REPEATS = 0.05  # the chance of a spare's own failure from which to warn


class Forecast(Posterior, Decision):
    """The number of failures, with both parameter and sampling uncertainty.

    `expected` is the `Posterior` of its expectation, which has parameter uncertainty only.
    """

    def __init__(
        self,
        draws: xr.DataArray,
        expected: xr.DataArray,
        units: int,
        repeats: float,
        unit: str | None,
        notes: Sequence[str] = (),
    ) -> None:
        super().__init__(draws, notes)
        self.unit = unit
        self.expected, self.units, self._repeats = Posterior(expected), units, repeats

    def mean(self) -> Numbers:
        return self.expected.mean()  # the same quantity, without the simulation's noise

    def quantile(self, p: Any) -> Numbers:
        """Whole numbers of failures. With several `p`, they are the last axis."""
        p = numbers("p", p, 0, 1)
        return self._reduce(lambda x: np.quantile(x, p, axis=0, method="inverted_cdf").T)

    def spares(self, service_level: float = 0.95) -> int | np.ndarray:
        """The fewest spares that cover every failure with probability `service_level`.

        Parameters
        ----------
        service_level : float
            The probability of not running out.

        Returns
        -------
        int or ndarray
        """
        if self._repeats > _REPEATS:
            warn(
                f"a new unit fails within the horizon with probability {self._repeats:.2f}, "
                "and failures of "
                "the spares themselves are not counted, so this is too few; use a shorter horizon"
            )
        found = self.quantile(positive("service_level", service_level, 1))
        return found.astype(int) if isinstance(found, np.ndarray) else int(found)

    def _report(self) -> list[str | pd.DataFrame]:
        return [f"Failures among {self.units} units in service", self._quotable(), *self.notes]


def forecast_failures(
    model: Model,
    ages: Any = None,
    horizon: Any = None,
    count: Any = None,
    at: At = None,
    random_seed: Any = None,
) -> Forecast:
    """Failures within `horizon` more time in service, among working units of these `ages`.

    By default the units are the data's survivors, with their own covariates. `count` is the number
    of units of each age, and `at` their covariates (one set, or a row for each age). Several
    horizons give the cumulative count at each. Failed units are not replaced.

    Parameters
    ----------
    model : Fit, MLE or Family
        A fit, or a distribution with one number for each parameter.
    ages : float or array-like, optional
        The present ages of the units in service.
    horizon : float or array-like
        The further time in service; several must rise.
    count : int or array-like, optional
        The number of units of each age.
    at : dict or DataFrame, optional
        Covariates: a dict for one unit, or a table for several.
    random_seed : int or Generator, optional
        The same seed gives the same result.

    Returns
    -------
    Forecast
    """
    if horizon is None:
        raise ValueError(
            "give horizon=, the further time to forecast over (the second argument is ages)"
        )
    horizons = numbers("horizon", horizon, 0)
    if horizons.ndim > 1 or not horizons.size or (np.diff(horizons.ravel()) < 0).any():
        raise ValueError("horizon must be one number, or numbers in rising order")
    ages, count, life_of_rows = _fleet(model, ages, count, at)
    shape = model.run.shape if isinstance(model, Fit) else _POINT_SHAPE
    rng = generator(random_seed)
    failures, expected = np.zeros((2, shape[0] * shape[1], horizons.size))
    repeats = 0.0
    with progress("Forecasting") as status, np.errstate(all="ignore"):
        for start in range(0, len(ages), 64):
            status(f"row {start} of {len(ages)}")
            rows = slice(start, start + 64)
            life = life_of_rows(rows)
            working = np.broadcast_to(count[rows], (len(failures), len(count[rows])))
            before: Numbers = 1.0
            for j, further in enumerate(horizons.ravel()):
                alive = life.conditional_reliability(further, ages[rows])
                working = rng.binomial(working, np.fmin(alive / before, 1))
                failures[:, j] += count[rows].sum() - working.sum(axis=1)
                expected[:, j] += (1 - alive) @ count[rows]
                before = alive
            repeats += (life.cdf(further) * (1 - alive) @ count[rows]).mean()

    def labelled(values: np.ndarray, name: str) -> xr.DataArray:
        coords = sample_coords(shape) | ({"horizon": horizons} if horizons.ndim else {})
        return xr.DataArray(
            values.reshape(*shape, *horizons.shape), coords, list(coords), name=name
        )

    notes = pass_on(model, at)
    if not (isinstance(model, Estimate) and model.spec.needs):
        notes += check_age(
            model, "the oldest unit's age by then", ages.max() + horizons.max(), None
        )
    repeats /= max(expected[:, -1].mean(), 1e-300)
    return Forecast(
        labelled(failures, "failures"),
        labelled(expected, "expected failures"),
        int(count.sum()),
        repeats,
        unit_of(model),
        notes,
    )


def _fleet(
    model: Model, ages: Any, count: Any, at: At
) -> tuple[np.ndarray, np.ndarray, Callable[[slice], Family]]:
    """Ages, counts, and the distributions of a slice of them."""
    if ages is None:
        if not isinstance(model, Estimate) or count is not None:
            raise ValueError("give ages=, the present ages of the units in service")
        distinct = model.spec.observations.distinct
        units = distinct.subset(~distinct.failed)
        if not len(units):
            raise ValueError("the data have no running units; give ages= and count=")
    else:
        ages, count = np.atleast_1d(numbers("ages", ages, 0)), 1 if count is None else count
        units = LifeData(
            np.repeat(ages, np.size(count)) if ages.size == 1 else ages, False, count=count
        )
    if not isinstance(model, Estimate):
        life = life_of(model, at)
        return units.lower, units.count.astype(np.int64), lambda rows: life
    frame = units.covariates if ages is None and at is None else model.covariate_frame(at)[0]
    if len(units) == 1:
        units = units.subset(np.zeros(len(frame), int))
    if len(frame) not in (1, len(units)):
        raise ValueError(f"at has {len(frame)} rows, but there are {len(units)} ages")
    coded = model.spec.code(frame)

    def lives(rows: slice) -> Family:
        return model.lives({k: v if len(frame) == 1 else v[..., rows] for k, v in coded.items()})

    return units.lower, units.count.astype(np.int64), lives
