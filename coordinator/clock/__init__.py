"""The committed run, and the windows of ticks by which it advances."""
