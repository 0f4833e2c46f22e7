"""Evidence of validity: how often the bounds fail, by simulation."""
