"""Participants: their records, sites and watches."""
