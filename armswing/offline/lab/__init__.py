"""The clinic methods on files: reading them, and results as text, JSON and plots."""
