"""One reader for each device's format, and the choice between them."""
