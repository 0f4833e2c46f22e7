"""The spike-and-slab posterior behind the masked likelihood ratio, and its Gibbs sampler."""
