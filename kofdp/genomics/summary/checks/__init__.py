"""Checks of the table and of the panel, which refuse a run or caution against its bounds."""
