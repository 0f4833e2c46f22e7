"""Studies and benchmarks of loci from summary statistics."""
