"""Life data, and how it is read."""

from .lifedata import Doubt, LifeData
from .nonparametric import empirical_reliability
from .reader import read_life_data, to_life_data

__all__ = ["Doubt", "LifeData", "empirical_reliability", "read_life_data", "to_life_data"]
