"""Arm swing set against the doses."""
