"""Test functions: validate data, compute, attach p-values, return a result."""
