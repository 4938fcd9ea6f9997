"""Join data sets of one kind."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from .core.checks import listing
from .core.dataset import Dataset
from .io.account import joined_readings
from .io.columns import standard_unit
from .io.reading import SECONDS

Data = TypeVar("Data", bound=Dataset)
_DISTANCES = {"km": 1.0, "miles": 1.609344}
_CYCLES = {"cycles": 1.0, "kilocycles": 1000.0}


def concat(
    parts: Sequence[Data] | Mapping[Any, Data], *, name: str = "source", unit: str | None = None
) -> Data:
    """Several data sets of one kind as one, with their times in one unit.

    Parameters
    ----------
    parts : list or dict of LifeData or of RepairData
        The keys of a dict become a covariate. In a list of repair logs, systems of one name are
        one system; in a dict, each part's systems are its own.
    name : str
        What to call that covariate.
    unit : str, optional
        The unit of the result, and of any part that has none. By default the first part's.

    Returns
    -------
    LifeData or RepairData
        A covariate that some parts lack is missing in their rows.

    Raises
    ------
    ValueError
        If the units of time differ and cannot be converted.

    Examples
    --------
    >>> from relife_pymc import LifeData
    >>> both = concat({"old": LifeData([48], unit="hours"), "new": LifeData([3], unit="days")})
    >>> both.time.tolist(), both.covariates["source"].tolist()
    ([48.0, 72.0], ['old', 'new'])
    """
    every = list(parts.values()) if isinstance(parts, Mapping) else parts
    if (
        not isinstance(every, list | tuple)
        or not every
        or not all(isinstance(x, Dataset) for x in every)
    ):
        raise ValueError("concat takes a list or a dict of data sets, such as LifeData")
    if len(kinds := {type(part).__name__ for part in every}) > 1:
        raise ValueError(f"data of different kinds cannot be joined: {listing(sorted(kinds))}")
    target = unit or next((part.unit for part in every if part.unit), None)
    scales = [_scale(part.unit or unit, target) for part in every]
    keys = list(parts) if isinstance(parts, Mapping) else None
    if keys:
        if any(name in part.covariates for part in every):
            raise ValueError(f"{name!r} is a covariate already; give name= another for the keys")
        every = [copy.copy(part) for part in every]
        for key, part in zip(keys, every, strict=True):
            part.covariates = part.covariates.assign(**{name: [key] * len(part)})
    data = every[0]._joined(every, scales, keys)
    converted = {part.unit for part, scale in zip(every, scales, strict=True) if scale != 1}
    notes = [note for part in every for note in part.notes]
    notes += [f"Times in {own} are converted to {target}." for own in sorted(map(str, converted))]
    data.unit, data.notes = target, tuple(dict.fromkeys(notes))
    data.doubts = tuple(dict.fromkeys(doubt for part in every for doubt in part.doubts))
    if all(part.reading is not None for part in every):
        titles = keys or range(1, len(every) + 1)
        data.reading = joined_readings(dict(zip(titles, [x.reading for x in every], strict=True)))
    data.bad_cells = {k: cell for part in every for k, cell in part.bad_cells.items()}
    data.source = "; ".join(dict.fromkeys(part.source for part in every if part.source)) or None
    return data


def _scale(own: str | None, target: str | None) -> float:
    if own is None or target is None:
        if target:
            raise ValueError(
                f"one part has no unit of time; if it is in {target}, give unit={target!r}"
            )
        return 1.0
    own, target = (
        standard_unit(x) or standard_unit(f"{x}s") or x.casefold() for x in (own, target)
    )
    sizes: Mapping[str, float]
    for sizes in ({own: 1.0}, SECONDS, _DISTANCES, _CYCLES):
        if own in sizes and target in sizes:
            return sizes[own] / sizes[target]
    raise ValueError(f"times in {own} cannot be converted to {target}, so these cannot be joined")
