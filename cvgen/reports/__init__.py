"""Summarises a run and compares it with print."""
