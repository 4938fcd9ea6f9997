"""The four papers' ten data sets, two of them also as repair logs, and a test of degradation."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, overload

from . import kinds
from .core.checks import choice
from .core.dataset import Dataset

if TYPE_CHECKING:
    from .kinds.degradation.data import DegradationData
    from .kinds.lifetime.data import LifeData
    from .kinds.recurrent.data import RepairData


def names() -> list[str]:
    """The names that `load` takes.

    Returns
    -------
    list of str
    """
    return list(_examples())


@overload
def load(name: Literal["halfbeak_repairs", "sys2_repairs"]) -> RepairData: ...  # type: ignore[overload-overlap]
@overload
def load(name: Literal["led_degradation"]) -> DegradationData: ...  # type: ignore[overload-overlap]
@overload
def load(name: str) -> LifeData: ...
def load(name: str) -> Dataset:
    """A data set, with its `source`, `unit` and `notes`.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    LifeData, RepairData or DegradationData
        The last two for the names that end in "_repairs" and in "_degradation".

    Examples
    --------
    >>> load("windshields").n_failures
    88
    """
    return _examples()[choice("data set", name, names())]()


def _examples() -> dict[str, Callable[[], Dataset]]:
    return {name: load for kind in kinds.KINDS.values() for name, load in kind.examples.items()}
