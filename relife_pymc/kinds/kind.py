"""What a kind of data supplies."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..core.dataset import Dataset
from ..core.flags import flag
from ..model.observations import Observations
from ..results import MLE, Fit
from .checks import Checks
from .plots import Plots
from .sentences import Sentences

Flags = Mapping[str, Mapping[str, Any]]  # by the name of an argument, the keywords for argparse


@dataclass(frozen=True)
class FileFormat:
    """A layout of file, as the command line reads it.

    A file has this format if its `switch` or any of its `flags` is given. The format with no switch
    is the default, and lends its flags to the others.
    """

    title: str
    flags: Flags
    read: Callable[[str, dict[str, Any], Sequence[str]], Dataset]  # path, flags, modelled columns
    switch: str | None = None


@dataclass(frozen=True)
class Kind:
    """All that the rest of the package knows of one kind of data."""

    name: str  # in a saved fit
    data: type[Dataset]
    observations: type[Observations]  # the likelihood, the scales for priors, and simulation
    checks: type[Checks] = Checks
    plots: type[Plots] = Plots
    sentences: type[Sentences] = Sentences
    fit: type[Fit] = Fit
    mle: type[MLE] = MLE
    families: tuple[str, ...] = ("weibull", "lognormal")  # those that are compared by default
    options: Flags = field(default_factory=dict)  # its own arguments of `fit`
    file_formats: tuple[FileFormat, ...] = ()
    examples: Mapping[str, Callable[[], Dataset]] = field(default_factory=dict)
    # For the kind that a bare path or frame is taken to be: of that and the modelled columns.
    read_table: Callable[[Any, Sequence[str]], Dataset] | None = None


def reading_with(reader: Callable[..., Dataset]) -> Callable[..., Dataset]:
    """A `FileFormat.read` from a public reader."""

    def read(path: str, flags: dict[str, Any], modelled: Sequence[str]) -> Dataset:
        if others := [name for name in flags if name not in inspect.signature(reader).parameters]:
            raise ValueError(f"{flag(others[0])} is for another kind of file")
        return reader(path, quiet=True, **flags)

    return read
