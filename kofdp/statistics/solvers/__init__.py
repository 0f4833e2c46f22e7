"""The fits behind the statistics. They know nothing of knockoffs."""
