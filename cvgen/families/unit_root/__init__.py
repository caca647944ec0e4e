"""Unit-root tests: Dickey and Fuller (1979); Hylleberg, Engle, Granger and Yoo (1990)."""
