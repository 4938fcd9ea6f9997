"""What a fit gives back."""

from .estimate import Estimate
from .fit import Fit
from .loading import load
from .losses import GeneralEntropy, Linex, SquaredError
from .mle import MLE
from .posterior import Posterior
from .sensitivity import prior_sensitivity

__all__ = [
    "MLE",
    "Estimate",
    "Fit",
    "GeneralEntropy",
    "Linex",
    "Posterior",
    "SquaredError",
    "load",
    "prior_sensitivity",
]
