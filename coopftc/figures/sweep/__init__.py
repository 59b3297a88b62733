"""A sweep's figure."""
