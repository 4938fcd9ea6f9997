"""The answers that a model of degradation adds to those about life."""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from scipy import special

from ...core.checks import Seed, generator, listing, numbers, warn
from ...core.conditions import At
from ...core.display import progress
from ...core.docs import documented
from ...core.origin import Origin, new_identity
from ...core.rows import DesignMatrices, take_rows
from ...families import Family
from ...families.cohorts import Cohorts
from ...families.life_model import Answer
from ...families.picked import Picked
from ...io.source import is_source
from ...ops import Numbers
from ...results import MLE, Fit, Posterior
from ...results.bounded import BoundedMLE
from ...results.confidence import ConfidenceBounds
from ...results.estimate import Estimate
from ...results.posterior import labelled
from .data import DegradationData
from .family import taken_apart
from .likelihood import Histories
from .observations import ItemHistories, item_rows
from .reader import read_degradation_data
from .remaining import ItemState, Passage, draw_states

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_SURPRISE = 1e-4  # a p-value
_POINT_SHAPE = (4, 5000)  # simulations for an MLE, as many as a forecast makes


@documented
class DegradationEstimate(Estimate[Answer]):
    """What a fit and an MLE of degradation share."""

    def level(self, t: ArrayLike, at: At = None) -> Answer:
        """The true level at age t of a typical item: one with the median life and the mean start.

        Parameters
        ----------
        {t}
        {at_rows}

        Returns
        -------
        {answer}
        """
        return self.evaluate("level", _typical_level, at, time=t)

    def remaining_life(
        self, readings: Any = None, at: At = None, random_seed: Seed = 0
    ) -> Posterior:
        """The time from each item's last reading until it crosses the limit.

        It carries the doubt about the parameters, the item's own rate and level, and its wander.

        Parameters
        ----------
        readings : DegradationData, (times, values), path or DataFrame, optional
            Those of new items, which need no new fit. By default the data's own items.
        at : dict, optional
            The new items' covariates, if their readings do not have them.
        {random_seed}

        Returns
        -------
        Posterior
            With an axis `item`, unless a pair (times, values) gave one item. It is 0 for an item
            whose last reading is beyond the limit.
        """
        data, matrices = self._measured(readings, at)
        shape, rng = self.draw_shape or _POINT_SHAPE, generator(random_seed)
        with progress("Following each item"):
            left = self._passages(data, matrices, np.arange(len(data.items)), rng).draw(rng)
        left[:, self._has_crossed(data)] = 0.0
        left[left < 1e-250] = 0.0
        axes = {} if isinstance(readings, tuple) else {"item": np.array(data.items)}
        draws = labelled("remaining life", left if axes else left[:, 0], shape, axes)
        notes = [f"WARNING: {text}" for text in self.warnings]
        return Posterior(
            draws, notes, origin=self._origin or Origin.of(new_identity(), shape, left)
        )

    @property
    def _histories(self) -> ItemHistories:
        return cast(ItemHistories, self.spec.observations)

    @property
    def _simulations(self) -> int:
        return int(np.prod(self.draw_shape or _POINT_SHAPE))

    def _has_crossed(self, data: DegradationData) -> np.ndarray:
        limit = self.spec.fixed["limit"]
        return self._histories.data.direction * (data.value[data.last_readings] - limit) >= 0

    def _measured(self, readings: Any, at: At) -> tuple[DegradationData, DesignMatrices]:
        own = self._histories.data
        if readings is None:
            if at is not None:
                raise ValueError("at= is for new readings; the data's items have their covariates")
            return own, self.spec.training
        if isinstance(readings, tuple) and len(readings) == 2:
            readings = DegradationData(*readings, "new", limit=own.limit)
        elif is_source(readings):
            readings = read_degradation_data(readings, limit=own.limit, unit=own.unit, quiet=True)
        if not isinstance(readings, DegradationData):
            raise ValueError("readings must be DegradationData, a table, or a pair (times, values)")
        if readings.limit != own.limit or (
            readings.unit and own.unit and readings.unit != own.unit
        ):
            raise ValueError(
                f"new readings need the fit's limit, {own.limit:g}, and its unit of time, "
                f"{own.unit}"
            )
        frame = readings.covariates.iloc[: len(readings.items)]
        if not isinstance(at, Mapping | None):
            raise ValueError("at= must be a dict of the new items' covariates")
        frame = frame[[name for name in self.spec.columns if name in frame]]
        conditions = self._conditions(frame.assign(**(at or {})))
        self._covariate_notes(conditions)
        if odd := self._surprising(readings, conditions.matrices):
            warn(
                f"The readings of {listing(odd)} are unlike any that the fit allows, in their "
                "start, scatter or rate, so the remaining life may be far off. Check them, or fit "
                "again with them among the data."
            )
        return readings, conditions.matrices

    @np.errstate(all="ignore")
    def _surprising(self, data: DegradationData, matrices: DesignMatrices) -> list[Any]:
        """The items that fail a chi-square test of their residuals under each of some draws."""
        seen, found = self._histories, []
        for rows in item_rows(data, seen.is_log, None):
            life = self._lives(take_rows(matrices, rows.index))
            own, shift = taken_apart(life.map(lambda p: p[:100] if np.ndim(p) else p))
            items = Histories.apart(rows, own, shift)
            x = items.peak(own.centre + shift, own.width, steps=8).log_life
            squares = (items.residuals(x[..., None]) ** 2).sum(axis=(-1, -2))
            squares = np.atleast_2d(squares + ((x - own.centre - shift) / own.width / 2) ** 2)
            chance = special.chdtrc(rows.seen.sum(axis=1), squares).mean(axis=0)
            found += [data.items[i] for i in rows.index[chance < _SURPRISE / len(data.items)]]
        return [] if own.may_never_fail else found

    def _states(
        self,
        data: DegradationData,
        matrices: DesignMatrices,
        items: np.ndarray,
        rng: np.random.Generator,
    ) -> list[tuple[np.ndarray, ItemState]]:
        """For sets of these items: their positions among them, and their states."""
        seen, draws = self._histories, self._simulations
        # An item with only its exact first reading keeps that, so as to have any.
        has_more = np.bincount(data.owner, data.time > 0).all()
        found = []
        for whole in item_rows(data, seen.is_log, seen.data.exact_start if has_more else None):
            own = whole.take(np.isin(whole.index, items))
            for first in range(0, len(own.index), 16):
                rows = own.take(slice(first, first + 16))
                life = self._lives(take_rows(matrices, rows.index))
                found.append(
                    (np.searchsorted(items, rows.index), draw_states(rows, life, draws, rng))
                )
        return found

    def _passages(
        self,
        data: DegradationData,
        matrices: DesignMatrices,
        items: np.ndarray,
        rng: np.random.Generator,
    ) -> Passage:
        log_mean, cv = np.ones((2, self._simulations, len(items)))
        for places, state in self._states(data, matrices, items, rng):
            passage = state.passage()
            log_mean[:, places], cv[:, places] = passage.log_mean, passage.cv
        return Passage.unchecked(log_mean=log_mean, cv=cv)

    def _in_service(self, at: At) -> Cohorts | None:
        if (units := super()._in_service(at)) is None:
            return None
        if at is not None and self.spec.needs:
            raise ValueError(
                "measured items go on under their own stress; leave out at=, or give ages= for "
                "items with no readings"
            )
        return replace(units, first_lives=_FromReadings(self))


@dataclass(frozen=True)
class _FromReadings:
    """For `Cohorts.first_lives`: a measured item starts from its state, another from its age."""

    model: DegradationEstimate

    def __call__(self, life: Family, units: Cohorts) -> tuple[Family, np.ndarray]:
        data, rows = self.model._histories.data, np.asarray(units.data_rows)
        is_measured = rows < len(data.items)
        if not is_measured.any():
            return life, units.ages
        items, place = np.unique(rows[is_measured], return_inverse=True)
        rng = np.random.default_rng(zlib.crc32(items.tobytes()))
        column = np.zeros(len(rows), np.intp)
        column[is_measured] = place
        passage = self.model._passages(data, self.model.spec.training, items, rng).map(
            lambda p: p[:, column]
        )
        if is_measured.all():
            return passage, 0 * units.ages
        return Picked.among([life, passage], 1 * is_measured[None]), units.ages * ~is_measured


def _typical_level(life: Family, t: np.ndarray) -> np.ndarray:
    own, shift = taken_apart(life)
    with np.errstate(all="ignore"):
        log_u = np.log(np.maximum(numbers("t", t, 0), 1e-300)) - own.centre - shift
        return np.asarray(np.where(t > 0, own.trend.reading(log_u), own.trend.start))


class DegradationFit(DegradationEstimate[Posterior], Fit):
    """A posterior fit to `DegradationData`. Life is the first true crossing of the limit."""


class BoundedDegradationMLE(DegradationEstimate[ConfidenceBounds], BoundedMLE):
    """What `DegradationMLE.bounds` returns, with bounds on the level too."""


class DegradationMLE(DegradationEstimate[Numbers], MLE):
    """A maximum-likelihood fit to `DegradationData`, with each item's life integrated out."""

    _bounded_class = BoundedDegradationMLE
