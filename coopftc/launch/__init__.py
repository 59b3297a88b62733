"""Putting a run together: its coordinator, its folder and its processes."""
