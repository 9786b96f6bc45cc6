"""From samples to a day's values. Pure functions: no database, broker or clock."""
