"""Zarr jobs, which can be stopped and finished later, on disk or behind a URL."""
