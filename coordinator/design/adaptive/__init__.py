"""The adaptive observer: a gain for each set of sensors in use, and the thresholds of its supervisor."""
