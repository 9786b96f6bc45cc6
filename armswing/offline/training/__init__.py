"""Fit and score the two classifiers of Post 2025 on labelled recordings."""
