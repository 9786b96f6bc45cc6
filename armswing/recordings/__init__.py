"""Files as devices and people write them, read into samples."""
