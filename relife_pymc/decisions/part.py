"""One part of a system."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..core.conditions import At
from ..core.rows import SHIPMENT_SEEDS, UNIT_SEEDS, DesignMatrices
from ..families import Family, LifeModel
from ..families.derived import ProportionalHazards
from .subject import life_of


@dataclass(frozen=True, eq=False)
class Part:
    """One part of a system, with the conditions that it works under.

    Parameters
    ----------
    model : Fit, MLE or Family
        Its life.
    at : dict or Profile, optional
        Its covariates, if the model has any.
    name : str, optional
        Its row in `System.importance`.
    """

    model: LifeModel
    at: At = None
    name: str | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def _model_key(self) -> Any:
        """Equal for parts from one model, or from copies of one fit."""
        origin = self.model._origin
        return frozenset(origin.rows) if origin else id(self.model)

    @cached_property
    def _matrices(self) -> DesignMatrices:
        return self.model._conditions(self.at).matrices

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        """Equal for copies of one part."""
        return self._model_key, self.name, *(x.tobytes() for x in self._matrices.values())

    @cached_property
    def _new_group(self) -> str | None:
        return self.model._new_group(self._matrices)

    def _life(self, seeds: DesignMatrices, mention: int) -> Family:
        """With a row for each of its model's draws, and a column for each of any `seeds`."""
        if self._new_group == "unit" and (mention or UNIT_SEEDS in seeds):
            seeds = {UNIT_SEEDS: seeds.get(UNIT_SEEDS, np.zeros(1, int)) + mention}
        elif self._new_group and SHIPMENT_SEEDS in seeds:
            seeds = {SHIPMENT_SEEDS: seeds[SHIPMENT_SEEDS]}
        else:
            return life_of(self.model, self.at)
        life = self.model._lives({**self._matrices, **seeds})
        shape = life.batch_shape
        return life.map(lambda p: np.broadcast_to(p, shape))

    @property
    def _failure_counts(self) -> tuple[float, float]:
        return self.model._failure_counts


@dataclass(frozen=True, eq=False)
class SharingPart(Part):
    """A part whose default prior adds only `added` failures, and not all that it did in the fit.

    Given r failures and a prior that adds a, the hazard's level is Gamma(r + a). Times an
    independent Beta(r + added, a - added) it is Gamma(r + added), so nothing is fitted again.
    """

    added: float = field(kw_only=True)

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        return *Part(self.model, self.at, self.name)._key, self.added

    def _life(self, seeds: DesignMatrices, mention: int) -> Family:
        (source,), (seen, before) = self._model_key, self.model._failure_counts
        # Equal fits draw equal factors, which their shuffles then set apart.
        rng = np.random.default_rng(source.seed)
        factor = rng.beta(seen + self.added, before - self.added, (source.size, 1))
        life = super()._life(seeds, mention)
        return ProportionalHazards.unchecked(base=life, shift=np.log(factor + 1e-100))

    @property
    def _failure_counts(self) -> tuple[float, float]:
        return self.model._failure_counts[0], self.added
