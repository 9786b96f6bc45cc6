"""The statistics of a study's reports."""
