"""The doses that were taken, and diaries of them."""
