"""Grafana as code: four dashboards, alert rules, and the files or calls that install them."""
