"""Members that `Fit` and `MLE` had in version 0.2. They work, but the manual leaves them out."""

from __future__ import annotations

from typing import Any

import pandas as pd

from .core.conditions import At
from .kinds.recurrent.results import RepairEstimate, RepairFit
from .results import Estimate, Fit


def _covariate_frame(self: Estimate, at: At) -> tuple[pd.DataFrame, bool]:
    conditions = self._conditions(at)
    return conditions.frame, conditions.is_single


_OF_ESTIMATES: dict[str, Any] = {
    "one_life": lambda self, at=None: self.life(at),
    "covariate_frame": _covariate_frame,
    "coded": lambda self, at: self._conditions(at).matrices,
    "lives": lambda self, coded: self._lives(coded),
    "reach": property(lambda self: self._extrapolation),
    # On a fit to another kind of data, each of these says that it is for repairs.
    **{
        name: getattr(RepairEstimate, name)
        for name in ("expected_failures", "mtbf", "rate", "remaining_faults")
    },
}
_OF_FITS = {"posterior_of": Fit._posterior, "prob_improving": RepairFit.prob_improving}
KEPT = _OF_ESTIMATES | _OF_FITS


def _listed(self: Estimate) -> list[str]:
    """For `dir`, so that a notebook offers none of these on a fit that has no use for it."""
    own = {name for cls in type(self).__mro__ if cls not in (Estimate, Fit) for name in vars(cls)}
    return [name for name in object.__dir__(self) if name in own or name not in KEPT]


def keep_released_members() -> None:
    for owner, members in ((Estimate, _OF_ESTIMATES | {"__dir__": _listed}), (Fit, _OF_FITS)):
        for name, member in members.items():
            setattr(owner, name, member)
