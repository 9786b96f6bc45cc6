"""Uploads into the archive, and the record of where their frames lie."""
