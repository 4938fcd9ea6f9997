"""Decisions, computed over the posterior."""

from .arrangements import k_of_n, parallel, series
from .burn_in import BurnIn, optimal_burn_in
from .failure_rate import burn_in_time, replacement_time
from .forecast import Forecast, forecast_failures
from .outlast import prob_outlasts
from .overhaul import Overhaul, optimal_overhaul
from .part import Part
from .replacement import AgeReplacement, age_replacement
from .requirement import DemonstrationTest, demonstration_test, prob_requirement_met
from .system import System

__all__ = [
    "AgeReplacement",
    "BurnIn",
    "DemonstrationTest",
    "Forecast",
    "Overhaul",
    "Part",
    "System",
    "age_replacement",
    "burn_in_time",
    "demonstration_test",
    "forecast_failures",
    "k_of_n",
    "optimal_burn_in",
    "optimal_overhaul",
    "parallel",
    "prob_outlasts",
    "prob_requirement_met",
    "replacement_time",
    "series",
]
