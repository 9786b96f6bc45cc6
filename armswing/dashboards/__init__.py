"""Grafana as code, the built-in pages and the offline report."""
