"""Pages that show one participant: over time, on one day, and for a visit."""
