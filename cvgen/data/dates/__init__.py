"""Reads dates, and finds the columns that hold them."""
