"""The lasso, for squared error and for likelihoods."""
