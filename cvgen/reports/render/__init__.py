"""Lays figures out as tables and plots."""
