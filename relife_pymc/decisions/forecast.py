"""How many of the units now in service will fail, and how many spares to hold."""

from __future__ import annotations

import copy
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.checks import expect, generator, listing, numbers, plural, positive, warn
from ..core.conditions import At
from ..core.display import progress
from ..core.docs import documented
from ..core.origin import Origin, new_identity
from ..families import LifeModel
from ..families.cohorts import Cohorts
from ..model.steps import has_steps
from ..ops import Numbers
from ..results import Posterior
from ..results.posterior import labelled
from .by_unit import UnitsAtRisk, with_usage
from .counts import Counter
from .in_service import running_units, shipped_units, with_own_effects
from .subject import Decision, check_age, pass_on

_BLOCK = 64  # rows at a time
_POINT_SHAPE = (4, 5000)  # simulations for a model with no posterior
_REPEATS = 0.05  # the chance of a spare's own failure from which to warn


class Forecast(Posterior, Decision):
    """The number of failures to come, with both parameter and sampling uncertainty.

    It is a `Posterior` of whole numbers, which `forecast_failures` returns.

    Attributes
    ----------
    expected : Posterior
        Of the expected number, which has parameter uncertainty only.
    units : int
        The number in service.
    unit : str or None
        The unit of time.
    notes : tuple of str
        The warnings and notes that are printed with it.
    """

    def __init__(
        self,
        draws: xr.DataArray,
        expected: xr.DataArray,
        units: int,
        repeats: float,
        unit: str | None,
        notes: Sequence[str] = (),
        *,
        origin: Origin | None = None,
        at_risk: UnitsAtRisk | None = None,
    ) -> None:
        super().__init__(draws, notes, origin=origin)
        self._at_risk = at_risk
        self.expected = Posterior(expected, origin=origin)
        self.unit, self.units, self._repeats = unit, units, repeats

    @property
    def _spares_may_fail(self) -> bool:
        return self._repeats > _REPEATS

    def mean(self) -> Numbers:
        """The expected number of failures.

        Returns
        -------
        float or ndarray
        """
        return self.expected.mean()  # the same quantity, without the simulation's noise

    def quantile(self, p: Any) -> Numbers:
        """Whole numbers of failures. With several `p`, they are the last axis.

        Parameters
        ----------
        p : float or array-like
            Shares, from 0 to 1.

        Returns
        -------
        float or ndarray
        """
        p = numbers("p", p, 0, 1)
        return self._reduce(lambda x: np.quantile(x, p, axis=0, method="inverted_cdf").T)

    def by_period(self) -> Forecast:
        """The failures between each horizon and the one before, in place of the running total.

        Returns
        -------
        Forecast
        """
        if "horizon" not in self.draws.dims:
            return self
        drawn, expected = (
            total.copy(data=np.diff(total, prepend=0)).rename(f"{total.name} in each period")
            for total in (self.draws, self.expected.draws)
        )
        return Forecast(
            drawn,
            expected,
            self.units,
            self._repeats,
            self.unit,
            self.notes,
            origin=self._origin,
            at_risk=self._at_risk,
        )

    def by_unit(self) -> pd.DataFrame:
        """The units now in service, with those most likely to fail first.

        Returns
        -------
        DataFrame
            For each of the data's rows (counted from 0), or each age that was given: its
            covariates, its `age`, its `count` of units, and the `probability` that one of them
            fails by the last horizon. For a repaired system that is of at least one failure.
        """
        if self._at_risk is None:
            raise ValueError("this forecast has no units in service now, but only shipments")
        with progress("Ranking the units"):
            return self._at_risk.table()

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
        if self._spares_may_fail:
            warn(
                f"a new unit fails within the horizon with probability {self._repeats:.2f}, "
                "and failures of "
                "the spares themselves are not counted, so this is too few; give renew=True"
            )
        found = self.quantile(positive("service_level", service_level, 1))
        return found.astype(int) if isinstance(found, np.ndarray) else int(found)

    def _report(self) -> list[str | pd.DataFrame]:
        return [
            f"{str(self.draws.name).capitalize()} among {plural(self.units, 'unit')} in service",
            self._quotable(),
            *self.notes,
        ]


@documented
def forecast_failures(
    model: LifeModel,
    ages: Any = None,
    horizon: Any = None,
    count: Any = None,
    at: At = None,
    random_seed: Any = None,
    *,
    shipments: Any = None,
    warranty: float | None = None,
    renew: bool = False,
    usage: Any = None,
) -> Forecast:
    """Failures within `horizon` more time in service, among working units of these `ages`.

    By default the units are the data's survivors, or its repaired systems, with their own
    covariates. A system is repaired as the model says. A unit is not replaced, unless `renew`.

    Parameters
    ----------
    {model}
    ages : float or array-like, optional
        The present ages of the units in service, in the data's unit of time.
    horizon : float or array-like
        The further time in service. Several must rise, and give the cumulative count at each.
    count : int or array-like, optional
        The number of units of each age.
    at : dict or DataFrame, optional
        Their covariates: one set, or a row for each age. For the data's own units they hold from
        now on, and the past stays as it was. But with `shipments`, the data's units keep theirs.
    {random_seed}
    shipments : list or dict, optional
        New units. With one number for each horizon, they enter service at the start of the period
        that it ends. Any other list enters at the times 0, 1, 2 and so on; a dict gives the times.
    warranty : float, optional
        The age beyond which failures are not counted. A replacement inherits what is left of it.
        By default it is the one that `read_warranty` was given, for the data's own units.
    renew : bool
        Whether a failed unit is replaced by a new one, which may fail too.
    usage : float, array-like or str, optional
        The age that a unit gains in one unit of `horizon`, such as its hours in a month. It is
        one number, one for each row of the data or each age, or the name of a covariate.

    Returns
    -------
    Forecast

    Examples
    --------
    >>> from relife_pymc import Exponential
    >>> found = forecast_failures(Exponential(0.01), 0, [10, 20], count=100, renew=True)
    >>> found.mean().round(2).tolist()
    [10.0, 20.0]
    """
    expect(model, LifeModel, "a fit or a distribution")
    if horizon is None:
        raise ValueError(
            "give horizon=, the further time to forecast over (the second argument is ages)"
        )
    given = numbers("horizon", horizon, 0)
    if given.ndim > 1 or not given.size or (np.diff(horizons := given.ravel()) < 0).any():
        raise ValueError("horizon must be one number, or numbers in rising order")
    covered = _warranty(model, warranty, ages is None)
    running = running_units(model, ages, count, at, ships=shipments is not None)
    shipped = None if shipments is None else shipped_units(model, shipments, horizons, at)
    at_risk = UnitsAtRisk(model, running, copy.copy(usage), horizons, covered) if running else None
    if usage is not None and running:
        running = with_usage(model, running, usage)[0]
    if usage is not None and shipped:
        if isinstance(usage, str) or np.ndim(usage):
            raise ValueError("with shipments=, usage must be one number for all units")
        shipped = with_usage(model, shipped, usage)[0]
    fleet = [units for units in (running, shipped) if units]
    if not fleet:
        if model.data is not None:
            raise ValueError("the data have no running units; give ages= and count=")
        raise ValueError("give ages=, the present ages of the units in service")
    repair = _what_follows_a_failure(model, fleet[0], renew, min(horizons[-1], covered))
    is_moved = at is not None and ages is None and shipped is None and bool(model._needs)
    if is_moved and renew and has_steps(fleet[0].matrices):
        raise ValueError(
            "a replacement has no past to go on from, so renew= cannot move the data's own units "
            "to a profile; give steady conditions in at="
        )

    shape, rng = model.draw_shape or _POINT_SHAPE, _generator_for(fleet, horizons[-1], random_seed)
    fleet = [with_own_effects(model, units, units is shipped, rng) for units in fleet]
    counter = Counter(horizons, covered, repair, shape[0] * shape[1], rng)
    counter.size_up(fleet)
    failures, expected, repeats = _count(counter, fleet)
    if not model.draw_shape:
        expected[:] = expected.mean(axis=0)

    def by_draw(values: np.ndarray, name: str) -> xr.DataArray:
        if given.ndim:
            return labelled(name, values, shape, {"horizon": given})
        return labelled(name, values[:, 0], shape, {})

    notes = _terms(counter, shipped, renew)
    if is_moved and (fleet[0].past or has_steps(fleet[0].matrices)):
        notes += ("The covariates in at= hold from now on. The units' past is as in the data.",)
    elif at is not None and ages is None and running and shipped:
        notes += ("The covariates in at= are the shipments'. The data's units keep their own.",)
    if renew and has_steps(fleet[0].matrices):
        notes += ("A replacement starts its profile of stress from the beginning.",)
    if usage is not None:
        notes += ("Each unit ages at its own rate of use, so horizons are not ages.",)
    if any(units.have_own_effects for units in fleet):
        notes += ("Each new system or shipment is a group with its own effect.",)
    notes += pass_on(model, at)
    if not model._needs:
        oldest = max((u.ages + u.spans(horizons[-1:], covered)).max() for u in fleet)
        notes += check_age(model, "the oldest unit's age by then", oldest, None)
    return Forecast(
        by_draw(failures, "failures"),
        by_draw(expected, "expected failures"),
        int(sum(units.count.sum() for units in fleet)),
        repeats / max(expected[:, -1].mean(), 1e-300),
        model.unit,
        notes,
        origin=model._origin or Origin.of(new_identity(), shape, failures),
        at_risk=at_risk,
    )


def _generator_for(fleet: list[Cohorts], horizon: float, seed: Any) -> np.random.Generator:
    """Other units have other luck, even with one seed, so that forecasts can be added."""
    digest = 0
    for units in fleet:
        risk = np.asarray(units.take(np.arange(1)).life().cumulative_hazard(horizon))
        for array in (units.ages, units.count, units.delay, risk, *units.matrices.values()):
            digest = zlib.crc32(array.tobytes(), digest)
    return np.random.default_rng([int(generator(seed).integers(2**63)), digest])


def _warranty(model: LifeModel, given: float | None, of_own_units: bool) -> float:
    """By default, that after which the data's returns were no longer recorded."""
    recorded = model._warranty
    if given is None:
        return recorded if of_own_units else np.inf
    if of_own_units and given > recorded:
        raise ValueError(
            f"returns were recorded up to the age {recorded:g} only, so the data do not say how "
            "many older units still run; give ages= and count= for a longer warranty"
        )
    return given if given == np.inf else positive("warranty", given)


def _what_follows_a_failure(
    model: LifeModel, units: Cohorts, renew: bool, span: float
) -> str | None:
    repair = model._repair
    if renew and repair:
        raise ValueError("renew= is for units that fail once; these are repaired as the model says")
    if repair not in (None, "minimal") and units.history is None and units.ages.any():
        raise ValueError(
            f"under {repair} repair a system's future rests on its history, and not on its age "
            "alone; leave out ages= for the data's own systems, or give ages=0 for new ones"
        )
    repair = "perfect" if renew else repair
    if repair not in (None, "minimal") and span == np.inf:
        raise ValueError("the horizon must be finite where failures repeat without end")
    return repair


@np.errstate(all="ignore")
def _count(counter: Counter, fleet: list[Cohorts]) -> tuple[np.ndarray, np.ndarray, float]:
    """Failures, their expectation, and the failures of spares that go uncounted."""
    failures, expected, repeats = counter.zeros(), counter.zeros(), 0.0
    with progress("Forecasting") as status:
        for units in fleet:
            for i, block in enumerate(units.blocks(_BLOCK)):
                status(f"row {i * _BLOCK} of {len(units.ages)}")
                drawn, mean = counter.count(block)
                failures, expected = failures + drawn, expected + mean
                if not counter.repair:
                    span = block.spans(counter.horizons[-1:], counter.warranty).max()
                    again = np.mean(np.atleast_2d(block.life().cdf(span)), axis=1)
                    repeats += (again * mean[:, -1]).mean()
            for part in units.by_life() if counter.has_formula(units) else ():
                expected += counter.expected_later(part)
    return failures, expected, repeats


def _terms(counter: Counter, shipped: Cohorts | None, renew: bool) -> tuple[str, ...]:
    """What the count takes for granted, in words."""
    lines = []
    if shipped:
        times = listing(f"{time:.6g}" for time in shipped.delay).replace("'", "")
        lines.append(f"{shipped.count.sum()} of them are shipped, at the times {times}.")
    if counter.warranty < np.inf:
        lines.append(f"Failures count up to the age {counter.warranty:g}.")
    if renew:
        lines.append("Failed units are replaced, and may fail again.")
    elif counter.repair:
        lines.append(f"Each failure is followed by {counter.repair} repair.")
    return tuple(lines)
