"""Tasks about one participant, recurring jobs, and the threads that run both."""
