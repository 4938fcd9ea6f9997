"""The list of the kinds of data.

The layers below `kinds` reach a kind only through this list, and never ask which one they have.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .dataset import Dataset

if TYPE_CHECKING:
    from ..kinds.kind import Kind

KINDS: dict[str, Kind] = {}


class UnknownKind(ValueError):
    """A saved fit has a kind of data that this process lacks."""


def register(kind: Kind) -> None:
    """Call it in the module that defines the kind, so that worker processes have it too."""
    KINDS[kind.name] = kind


def kind_of(data: Any) -> Kind:
    for kind in reversed(KINDS.values()):
        if isinstance(data, kind.data):
            return kind
    classes = " or ".join(kind.data.__name__ for kind in KINDS.values())
    raise ValueError(f"data must be {classes}, not {type(data).__name__}")


def own_options(kind: Kind, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, once it is known that this kind takes them."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() - kind.options.keys():
        owners = [other.data.__name__ for other in KINDS.values() if name in other.options]
        if not owners:
            raise TypeError(f"unexpected keyword argument {name!r}")
        raise ValueError(f"{name}= needs {' or '.join(owners)}, not {kind.data.__name__}")
    return given


def to_data(source: Any, used_columns: Sequence[str] = ()) -> Dataset:
    """Data as they are, or a table read for a model that uses some of its columns."""
    if isinstance(source, Dataset):
        return source
    return next(kind.read_table for kind in KINDS.values() if kind.read_table)(source, used_columns)
