"""Plots. Matplotlib is imported on first use."""

from ._study_plots import plot_study

__all__ = ["plot_study"]
