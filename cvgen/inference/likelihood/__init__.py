"""The likelihood of a grid of seasonal ARIMA models, for `seasonal_change` and `differences`."""
