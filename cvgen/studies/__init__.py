"""Runs and their summaries: quantiles, rejection rates, estimators, plots."""
