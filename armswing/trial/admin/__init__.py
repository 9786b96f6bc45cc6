"""What the study team changes: participants, settings and erasure."""
