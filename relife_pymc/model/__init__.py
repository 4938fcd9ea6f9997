"""Priors, regression and the likelihood."""

from .build import Formula, build_spec
from .priors import Prior, between
from .spec import NEW_GROUP, Spec

__all__ = ["NEW_GROUP", "Formula", "Prior", "Spec", "between", "build_spec"]
