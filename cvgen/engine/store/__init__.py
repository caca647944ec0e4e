"""Keeps replications in a Zarr store."""
