"""report.html and the display in notebooks, with their templates."""
