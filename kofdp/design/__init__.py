"""What happens to the data before any knockoff: encoding, covariates, redundancy, groups and the response."""
