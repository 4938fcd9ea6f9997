"""One part of a system."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..core.conditions import At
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
    def _key(self) -> tuple[Any, ...]:
        """Equal for copies of one part."""
        matrices = self.model._conditions(self.at).matrices.values()
        return self._model_key, self.name, *(matrix.tobytes() for matrix in matrices)

    @property
    def _life(self) -> Family:
        return life_of(self.model, self.at)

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

    @property
    def _life(self) -> Family:
        (source,), (seen, before) = self._model_key, self.model._failure_counts
        # Equal fits draw equal factors, which their shuffles then set apart.
        rng = np.random.default_rng(source.seed)
        factor = rng.beta(seen + self.added, before - self.added, (source.size, 1))
        return ProportionalHazards.unchecked(base=super()._life, shift=np.log(factor + 1e-100))

    @property
    def _failure_counts(self) -> tuple[float, float]:
        return self.model._failure_counts[0], self.added
