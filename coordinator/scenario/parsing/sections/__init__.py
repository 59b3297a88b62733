"""The parts of a scenario. Each has a Spec, as it is written, and a function that resolves it."""
