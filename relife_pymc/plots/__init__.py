"""Matplotlib plots. Each takes `ax`, returns it, and never calls `show`."""

from ..kinds.recurrent.plots import plot_duane, plot_events, plot_mean_cumulative, plot_rate
from .checks import plot_prior_predictive, plot_probability, plot_qq, plot_running_mean, plot_ttt
from .decisions import plot_age_replacement, plot_burn_in, plot_forecast, plot_overhaul
from .life_curves import plot_cdf, plot_hazard, plot_pdf, plot_reliability
from .life_stress import plot_life_stress, plot_profile

__all__ = [
    "plot_age_replacement",
    "plot_burn_in",
    "plot_cdf",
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
]
