"""Turns a user's function into a statistic or a process."""
