"""Simulated watches, for the demo, the tests and the benchmarks. Nothing here is measured data."""
