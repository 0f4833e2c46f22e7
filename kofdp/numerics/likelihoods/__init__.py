"""Likelihoods of classes, counts and censored times."""
