"""Numerical methods that know nothing of tables or studies: one of each."""
