"""A term turns a row's covariates into a shift of log life, of log hazard, or of a parameter."""

from __future__ import annotations

from typing import Any

from ...families import Family
from ..observations import Observations
from ..request import Request
from .base import Term
from .group import NEW_GROUP, GroupEffect
from .linear import Linear, main_term

__all__ = ["NEW_GROUP", "GroupEffect", "Linear", "Term", "main_term"]

TERMS: list[type[Term]] = [Linear, GroupEffect]


def build_terms(request: Request) -> list[Term]:
    return [term for kind in TERMS for term in kind.build(request)]


def restore_term(record: dict[str, Any], family: type[Family], observations: Observations) -> Term:
    kinds = {kind.kind: kind for kind in TERMS}
    return kinds[record["kind"]].restore(record, family, observations)
