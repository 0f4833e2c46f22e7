"""Plots, the terminal summary, the HTML page and result files."""

from kofdp.report.figures.plots import plot_envelopes, plot_selector, plot_statistics

__all__ = ["plot_envelopes", "plot_selector", "plot_statistics"]
