"""Bootstrap samples: a model fitted to one series, driven by its residuals with random signs."""
