"""Blocks that are due: their leases, attempts and results."""
