"""Rows and columns from CSV and Parquet, whatever they hold."""
