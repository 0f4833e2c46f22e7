"""Knockoff copies of the features."""
