"""Checks of the table and of the panel, whose findings refuse a run that no repair can save."""
