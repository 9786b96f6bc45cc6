"""Who takes part, under which settings, and who may see it."""
