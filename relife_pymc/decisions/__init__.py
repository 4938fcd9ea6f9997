"""Decisions, computed over the posterior."""

from .burn_in import BurnIn, optimal_burn_in
from .failure_rate import burn_in_time, replacement_time
from .forecast import Forecast, forecast_failures
from .overhaul import Overhaul, optimal_overhaul
from .replacement import AgeReplacement, age_replacement
from .requirement import DemonstrationTest, demonstration_test, prob_requirement_met

__all__ = [
    "AgeReplacement",
    "BurnIn",
    "DemonstrationTest",
    "Forecast",
    "Overhaul",
    "age_replacement",
    "burn_in_time",
    "demonstration_test",
    "forecast_failures",
    "optimal_burn_in",
    "optimal_overhaul",
    "prob_requirement_met",
    "replacement_time",
]
