"""Bytes to plain mappings, lists and rows, and back. Nothing here knows what a key means."""
