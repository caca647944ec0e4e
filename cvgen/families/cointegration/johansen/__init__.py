"""Johansen's (1988, 1991) tests of the cointegration rank at frequency zero."""
