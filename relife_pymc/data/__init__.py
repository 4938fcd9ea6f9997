"""Lives, repairs and warranty returns, and how they are read."""

from .lifedata import LifeData
from .nonparametric import empirical_reliability
from .profile import Profile
from .reader import read_life_data, to_data
from .records import Doubt, Records
from .repair_reader import read_repair_data
from .repairdata import RepairData
from .trend import mean_cumulative, trend_test
from .warranty import read_warranty

__all__ = [
    "Doubt",
    "LifeData",
    "Profile",
    "Records",
    "RepairData",
    "empirical_reliability",
    "mean_cumulative",
    "read_life_data",
    "read_repair_data",
    "read_warranty",
    "to_data",
    "trend_test",
]
