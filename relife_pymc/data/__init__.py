"""Life data, and how it is read."""

from .lifedata import LifeData
from .nonparametric import empirical_reliability

__all__ = ["LifeData", "empirical_reliability"]
