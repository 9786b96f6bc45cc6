"""The report of `armswing progression`."""
