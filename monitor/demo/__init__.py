"""A simulated ward with its own broker and station, for a first look."""
