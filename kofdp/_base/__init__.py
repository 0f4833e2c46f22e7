"""Small tools that every layer may use: input checks, optional imports, progress, seeds and safe writes."""
