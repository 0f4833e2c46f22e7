"""Plots of envelopes, statistics, effects and loci."""
