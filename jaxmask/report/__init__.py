"""Plots and the HTML report. Matplotlib is imported on first use."""

from ._axes import picture
from ._block_diagram import plot_structure
from ._curve_plots import plot_causes, plot_hazard, plot_reliability
from ._effect_plots import plot_life_stress, plot_sensitivity
from ._fit_plots import plot_fit, plot_probability
from ._forecast_plots import plot_forecast
from ._group_plots import plot_groups
from ._posterior_plots import plot_posterior, plot_predictive
from ._profile_plots import plot_contour, plot_profile
from ._report import render, write_report
from ._study_plots import plot_study
from ._timeline import plot_timeline
