"""Sweeps: one scenario run many times on Dask, over a grid of values or random draws."""
