"""The raw archive: compressed frames of samples, in a file for each watch and day."""
