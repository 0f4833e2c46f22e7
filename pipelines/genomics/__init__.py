"""The validation and the benchmark of the genome-wide run."""
