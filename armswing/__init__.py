"""Arm swing in Parkinson's disease, from smartwatch samples to daily values."""
