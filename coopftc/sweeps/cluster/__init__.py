"""All that a sweep knows of Dask."""
