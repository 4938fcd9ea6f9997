"""The three maps between a parameter's domain and the real line."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .. import ops
from ..ops import Value


@dataclass(frozen=True)
class Link:
    """A parameter's domain, and its natural map to the real line."""

    name: str
    bounds: tuple[float, float]
    domain: str  # in words
    normal: str  # the distribution that is normal on this scale
    to_real: Callable[[Value], Value] = field(compare=False, repr=False)
    from_real: Callable[[Value], Value] = field(compare=False, repr=False)
    slope: Callable[[Value], Value] = field(compare=False, repr=False)  # of `to_real`

    def __reduce__(self) -> str:
        return self.name.upper()  # pickled by name, so that `is` holds in a worker


def _same(x: Value) -> Value:
    return x


def _logit(p: Value) -> Value:
    return ops.log(p) - ops.log1p(-p)


IDENTITY = Link("identity", (-np.inf, np.inf), "finite", "Normal", _same, _same, lambda x: 1.0)
LOG = Link(
    "log", (0.0, np.inf), "positive and finite", "LogNormal", ops.log, ops.exp, lambda x: 1 / x
)
LOGIT = Link(
    "logit", (0.0, 1.0), "in (0, 1]", "LogitNormal", _logit, ops.sigmoid, lambda p: 1 / (p - p * p)
)
