"""What samples share by descent: principal components, the kinship and its share of the noise, and close relatives."""
