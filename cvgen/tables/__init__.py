"""Null distributions: looks them up, fits their tables and validates those."""
