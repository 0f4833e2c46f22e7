"""The statistics W, which compare each feature with its knockoff."""
