"""The same stages and days as the stream, run over a file."""
