"""The covariates for which an answer is wanted."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import pandas as pd

from .profile import Profile
from .rows import DesignMatrices

At: TypeAlias = Mapping[str, Any] | pd.DataFrame | pd.Series | Profile | Sequence[Profile] | None


@dataclass(frozen=True)
class Conditions:
    """The argument `at`, once a model has checked it."""

    frame: pd.DataFrame  # a row for each unit
    is_single: bool  # one unit was described, so that an answer needs no axis for it
    design: Callable[[pd.DataFrame], DesignMatrices]

    @cached_property
    def matrices(self) -> DesignMatrices:
        return self.design(self.frame)


NO_COVARIATES = Conditions(pd.DataFrame(index=[0]), True, lambda _: {})
