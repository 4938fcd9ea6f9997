"""Lifetime distributions."""

from .base import Family
from .composite import AdditiveWeibull
from .exponential import Exponential
from .exponential_power import ExponentialPower
from .gamma import Gamma
from .generalized_gamma import GeneralizedGamma
from .gompertz import Gompertz
from .lfr import LFR
from .life_model import LifeModel
from .log_burr import LogBurr, LogLogistic
from .log_linear import LogLinear
from .lognormal import LogNormal
from .nlfr import NLFR
from .normal import Gumbel, Normal
from .parameter import Parameter
from .registry import (
    FAMILIES,
    FamilyLike,
    competing_risks,
    defective,
    finite_faults,
    get_family,
    mixture,
    repaired,
    shifted,
)
from .weibull import Weibull

__all__ = [
    "FAMILIES",
    "LFR",
    "NLFR",
    "AdditiveWeibull",
    "Exponential",
    "ExponentialPower",
    "Family",
    "FamilyLike",
    "Gamma",
    "GeneralizedGamma",
    "Gompertz",
    "Gumbel",
    "LifeModel",
    "LogBurr",
    "LogLinear",
    "LogLogistic",
    "LogNormal",
    "Normal",
    "Parameter",
    "Weibull",
    "competing_risks",
    "defective",
    "finite_faults",
    "get_family",
    "mixture",
    "repaired",
    "shifted",
]
