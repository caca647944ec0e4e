"""Turns the replications of a run into figures with standard errors."""
