"""A model is a family, a baseline, terms and observations; `Spec` composes them."""

from .build import build_spec
from .priors import Prior, between
from .request import Formula
from .spec import Spec
from .terms import NEW_GROUP

__all__ = ["NEW_GROUP", "Formula", "Prior", "Spec", "between", "build_spec"]
