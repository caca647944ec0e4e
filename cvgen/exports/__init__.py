"""Writes a table for other programs."""
