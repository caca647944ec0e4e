"""Reads the data files that people, spreadsheets and statistical offices save."""
