"""A seasonal autoregression around seasonal means and a trend that break once."""
