"""Matplotlib plots of any life model. Each takes `ax`, returns it, and never calls `show`."""

from .checks import plot_prior_predictive, plot_running_mean
from .decisions import plot_age_replacement, plot_burn_in, plot_forecast, plot_overhaul
from .life_curves import plot_cdf, plot_hazard, plot_pdf, plot_reliability

__all__ = [
    "plot_age_replacement",
    "plot_burn_in",
    "plot_cdf",
    "plot_forecast",
    "plot_hazard",
    "plot_overhaul",
    "plot_pdf",
    "plot_prior_predictive",
    "plot_reliability",
    "plot_running_mean",
]
