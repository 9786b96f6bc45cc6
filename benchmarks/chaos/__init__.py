"""Faults under load, and the check that nothing was lost: `python -m benchmarks.chaos`."""
