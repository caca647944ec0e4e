"""Computes blocks of replications, and reads them as a run."""
