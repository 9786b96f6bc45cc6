"""What the manual takes from the code: its reference pages, and its pictures."""
