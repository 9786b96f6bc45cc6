"""What happens to participants, and what clinicians measure in them."""
