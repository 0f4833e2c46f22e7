"""From the tables and flags of a command to the features, outcome, covariates and clusters of a fit."""
