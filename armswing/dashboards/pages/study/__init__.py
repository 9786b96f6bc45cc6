"""Pages about everyone: the cohort, the participants, alerts, downloads and operations."""
