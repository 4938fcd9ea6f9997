"""Put parts in series, in parallel, or k out of n."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from ..core.checks import expect
from ..core.conditions import At
from ..families import LifeModel
from .part import Part
from .system import System

Member: TypeAlias = LifeModel | Part | tuple[LifeModel, At]


def as_member(given: Any, name: str | None = None) -> Part | System:
    if isinstance(given, System):
        return given if name is None else _named(given, name)
    if isinstance(given, tuple) and len(given) == 2:
        given = Part(*given)
    part = given if isinstance(given, Part) else Part(given)
    if isinstance(part.model, System):
        part.model._conditions(part.at)  # refuses covariates
        return as_member(part.model, part.name or name)
    expect(part.model, LifeModel, "a fit, a distribution, a system or (fit, covariates)")
    return replace(part, name=part.name or name)


def _named(system: System, name: str) -> System:
    """A system's name passes to those of its parts that have none."""
    return System(system.k, [as_member(member, name) for member in system.members])


def _members(unnamed: Sequence[Any], named: Mapping[str, Any]) -> list[Part | System]:
    only = unnamed[0] if len(unnamed) == 1 else None
    if isinstance(only, Mapping):
        unnamed, named = [], {**only, **named}
    elif isinstance(only, list):
        unnamed = only
    if not unnamed and not named:
        raise ValueError("a system needs at least one part")
    return [*map(as_member, unnamed), *(as_member(part, str(k)) for k, part in named.items())]


def series(*parts: Member, **named: Member) -> System:
    """A system that fails when any of its parts does.

    Parameters
    ----------
    *parts : Fit, MLE, Family, System, Part or tuple
        Give a fit with a formula its covariates, as in ``(fit, {"volts": 5})``. A list or a dict
        of parts will do too. Each mention is another unit.
    **named
        More parts, with names for `System.importance`.

    Returns
    -------
    System

    Examples
    --------
    >>> from relife_pymc import Exponential
    >>> round(series(Exponential(0.01), Exponential(0.03)).mttf(), 6)
    25.0
    """
    members = _members(parts, named)
    return System(len(members), members)


def parallel(*parts: Member, **named: Member) -> System:
    """A system that works while any of its parts does. All of them run from the start.

    Parameters
    ----------
    *parts, **named
        As for `series`.

    Returns
    -------
    System

    Examples
    --------
    >>> from relife_pymc import Exponential
    >>> fan = Exponential(0.01)
    >>> round(parallel(fan, fan).mttf(), 6)
    150.0
    """
    return System(1, _members(parts, named))


def k_of_n(k: int, *parts: Member | Sequence[Member], **named: Member) -> System:
    """A system that works while at least `k` of its parts do.

    Parameters
    ----------
    k : int
        The number of parts that must work.
    *parts, **named
        As for `series`.

    Returns
    -------
    System

    Examples
    --------
    >>> from relife_pymc import Exponential
    >>> round(k_of_n(2, [Exponential(0.01)] * 3).mttf(), 4)
    83.3333
    """
    return System(k, _members(parts, named))
