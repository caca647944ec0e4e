"""Null distributions: an exact law, else a table, else a simulation."""
