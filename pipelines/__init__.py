"""Experiments and benchmarks. Each runs as `python -m pipelines.NAME [--quick] [--out DIR]`."""
