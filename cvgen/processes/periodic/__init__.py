"""Periodic autoregressions."""
