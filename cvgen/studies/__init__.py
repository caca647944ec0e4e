"""Starts runs: `simulate`, `run` and `sample`."""
