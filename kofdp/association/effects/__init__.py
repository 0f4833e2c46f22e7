"""Each feature's effect with its interval, adjusted for the covariates but not for the other features."""
