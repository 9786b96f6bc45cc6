"""A simulated study that runs through the real pipeline."""
