"""A sensor's unit, held against what its samples show."""
