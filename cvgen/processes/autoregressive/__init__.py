"""ARMA processes and seasonal autoregressions."""
