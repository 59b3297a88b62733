"""Finding a live run, and steering it."""
