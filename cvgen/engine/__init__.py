"""From an experiment to cells, blocks, Dask and Zarr. Knows no family by name."""
