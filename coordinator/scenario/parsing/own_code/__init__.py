"""The plants and laws that a scenario names: their keys, their files, and what trying them shows."""
