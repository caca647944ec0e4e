"""Models of a sample with the null hypothesis imposed, and the bootstrap's draws from them."""
