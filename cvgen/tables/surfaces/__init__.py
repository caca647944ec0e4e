"""Response surfaces: from simulated quantiles to a function of the parameters."""
