"""Finds the series and the dates in a data file."""
