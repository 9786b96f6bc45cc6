"""A recording's clock: which column it is, and how it is repaired."""
