"""Runs the parts of any number of units through a window of ticks, with no socket and no clock."""
