"""Reading, judging and exporting a stored run."""
