from . import datasets, ops
from ._checks import NoMLEError, ReliabilityWarning
from .data import *
from .families import *
from .fitting import build_model, compare, fit, mle, named_priors
from .model import NEW_GROUP, between
from .results import *
