"""Work on files, with no server: one recording, the clinic methods and training."""
