"""What raises an alert, what becomes of it, and how it is delivered."""
