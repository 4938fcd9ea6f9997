"""The public names."""

from . import datasets, ops
from ._released import keep_released_members
from .chi_square import ChiSquareBounds, chi_square_bounds
from .choosing import average, compare
from .concatenate import concat
from .core.checks import NoMLEError, ReliabilityWarning
from .core.profile import Profile
from .decisions import (
    AgeReplacement,
    BurnIn,
    DemonstrationTest,
    Forecast,
    Overhaul,
    Part,
    System,
    age_replacement,
    burn_in_time,
    demonstration_test,
    forecast_failures,
    k_of_n,
    optimal_burn_in,
    optimal_overhaul,
    parallel,
    prob_outlasts,
    prob_requirement_met,
    replacement_time,
    series,
)
from .families import (
    FAMILIES,
    LFR,
    NLFR,
    AdditiveWeibull,
    Exponential,
    ExponentialPower,
    Family,
    Gamma,
    GeneralizedGamma,
    Gompertz,
    Gumbel,
    LifeModel,
    LogBurr,
    LogLinear,
    LogLogistic,
    LogNormal,
    Normal,
    Parameter,
    Weibull,
    competing_risks,
    defective,
    finite_faults,
    get_family,
    mixture,
    repaired,
    shifted,
)
from .fitting import build_model, fit
from .fleet import Fleet, fit_many
from .kinds.degradation.data import DegradationData
from .kinds.degradation.plots import plot_degradation
from .kinds.degradation.reader import read_degradation_data
from .kinds.degradation.results import DegradationFit, DegradationMLE
from .kinds.lifetime.data import LifeData
from .kinds.lifetime.nonparametric import empirical_reliability
from .kinds.lifetime.plots.life_stress import plot_life_stress, plot_profile
from .kinds.lifetime.plots.paper import plot_probability
from .kinds.lifetime.plots.probability import plot_qq, plot_ttt
from .kinds.lifetime.rank_regression import RankRegression, rank_regression
from .kinds.lifetime.reader.read import read_life_data
from .kinds.lifetime.reader.replacements import read_replacements
from .kinds.lifetime.warranty.read import read_warranty
from .kinds.recurrent.data import RepairData
from .kinds.recurrent.plots import plot_duane, plot_events, plot_mean_cumulative, plot_rate
from .kinds.recurrent.reader import read_repair_data
from .kinds.recurrent.results import RepairFit, RepairMLE
from .kinds.recurrent.trend import mean_cumulative, trend_test
from .maximum_likelihood import mle
from .model import NEW_GROUP, between
from .plots import (
    plot_age_replacement,
    plot_burn_in,
    plot_cdf,
    plot_forecast,
    plot_hazard,
    plot_overhaul,
    plot_pdf,
    plot_prior_predictive,
    plot_reliability,
    plot_running_mean,
)
from .prior_recipes import named_priors
from .reporting import report
from .results import (
    MLE,
    Fit,
    GeneralEntropy,
    Linex,
    Posterior,
    SquaredError,
    load,
    prior_sensitivity,
)
from .results.average import Average
from .results.bounded import BoundedMLE
from .results.confidence import ConfidenceBounds
from .results.earlier import EarlierFit

keep_released_members()

__all__ = [
    "FAMILIES",
    "LFR",
    "MLE",
    "NEW_GROUP",
    "NLFR",
    "AdditiveWeibull",
    "AgeReplacement",
    "Average",
    "BoundedMLE",
    "BurnIn",
    "ChiSquareBounds",
    "ConfidenceBounds",
    "DegradationData",
    "DegradationFit",
    "DegradationMLE",
    "DemonstrationTest",
    "EarlierFit",
    "Exponential",
    "ExponentialPower",
    "Family",
    "Fit",
    "Fleet",
    "Forecast",
    "Gamma",
    "GeneralEntropy",
    "GeneralizedGamma",
    "Gompertz",
    "Gumbel",
    "LifeData",
    "LifeModel",
    "Linex",
    "LogBurr",
    "LogLinear",
    "LogLogistic",
    "LogNormal",
    "NoMLEError",
    "Normal",
    "Overhaul",
    "Parameter",
    "Part",
    "Posterior",
    "Profile",
    "RankRegression",
    "ReliabilityWarning",
    "RepairData",
    "RepairFit",
    "RepairMLE",
    "SquaredError",
    "System",
    "Weibull",
    "age_replacement",
    "average",
    "between",
    "build_model",
    "burn_in_time",
    "chi_square_bounds",
    "compare",
    "competing_risks",
    "concat",
    "datasets",
    "defective",
    "demonstration_test",
    "empirical_reliability",
    "finite_faults",
    "fit",
    "fit_many",
    "forecast_failures",
    "get_family",
    "k_of_n",
    "load",
    "mean_cumulative",
    "mixture",
    "mle",
    "named_priors",
    "ops",
    "optimal_burn_in",
    "optimal_overhaul",
    "parallel",
    "plot_age_replacement",
    "plot_burn_in",
    "plot_cdf",
    "plot_degradation",
    "plot_duane",
    "plot_events",
    "plot_forecast",
    "plot_hazard",
    "plot_life_stress",
    "plot_mean_cumulative",
    "plot_overhaul",
    "plot_pdf",
    "plot_prior_predictive",
    "plot_probability",
    "plot_profile",
    "plot_qq",
    "plot_rate",
    "plot_reliability",
    "plot_running_mean",
    "plot_ttt",
    "prior_sensitivity",
    "prob_outlasts",
    "prob_requirement_met",
    "rank_regression",
    "read_degradation_data",
    "read_life_data",
    "read_repair_data",
    "read_replacements",
    "read_warranty",
    "repaired",
    "replacement_time",
    "report",
    "series",
    "shifted",
    "trend_test",
]
