"""White noise and random walks: the null processes of most statistics."""
