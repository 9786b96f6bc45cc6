"""report.html. Plain strings and SVG, since `analyze` should load nothing large for it."""
