"""Unit-root tests: Dickey-Fuller, HEGY, Engle-Granger and OCSB."""
