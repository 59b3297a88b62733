"""Plants and laws that users write: finding their files, loading them, and calling them safely.

A record names code by its files and their hash, and holds none of it. A process runs only what its own `Library` was
given, which is what the user named.
"""
