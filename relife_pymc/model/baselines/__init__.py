"""A baseline turns free variables into the family's parameters, before any term acts."""

from __future__ import annotations

from typing import Any

from ...families import Family
from ..request import Request
from ..terms import Term
from .by_b_life import ByBLife
from .by_rate import ByRate
from .centred import Centred
from .natural import Baseline

# The first that suits the request is used.
BASELINES: list[type[Baseline]] = [ByBLife, ByRate, Centred, Baseline]


def build_baseline(request: Request, terms: list[Term]) -> Baseline:
    kind = next(kind for kind in BASELINES if kind.suits(request, terms))
    return kind.build(request, terms)


def restore_baseline(record: dict[str, Any], family: type[Family], terms: list[Term]) -> Baseline:
    kinds = {kind.kind: kind for kind in BASELINES}
    return kinds[record["kind"]].restore(record, family, terms)
