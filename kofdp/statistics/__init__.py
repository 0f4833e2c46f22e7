"""The lasso solvers, and the statistics W that compare each feature with its knockoff."""
