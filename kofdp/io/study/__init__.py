"""The samples of a study: turning a table that has them in columns, and joining tables by their names."""
