"""Seasonal unit-root tests that allow one break in the seasonal means or the trend."""
