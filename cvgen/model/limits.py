"""The largest inputs that cvgen accepts."""

MAX_NOBS = 100_000
MAX_SERIES = 50
MAX_PERIOD = 366
MAX_LAGS = 400
MAX_FILE_BYTES = 50_000_000
