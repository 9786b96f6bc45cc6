"""Windows, their features, and the files that hold a classifier."""
