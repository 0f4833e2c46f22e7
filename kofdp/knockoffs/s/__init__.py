"""The solvers for S."""
