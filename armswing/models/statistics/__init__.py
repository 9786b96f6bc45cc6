"""Dose response, change detection, rank tests and the ICC."""
