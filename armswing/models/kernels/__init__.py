"""Compiled vector code, behind plain functions."""
