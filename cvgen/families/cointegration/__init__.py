"""Seasonal cointegration by reduced-rank regression: Cubadda and Omtzigt (2003)."""
