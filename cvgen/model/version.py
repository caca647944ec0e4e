"""The versions that stores and tables record."""

__version__ = "0.1.0"

# Rises whenever a seed would give other replications, so that a run never mixes two streams.
STREAM_VERSION = 1
