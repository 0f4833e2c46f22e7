"""Missing values: finding them, filling them, and telling when they may mislead."""
