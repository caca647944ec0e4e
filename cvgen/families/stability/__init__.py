"""Stability tests: Busetti (2003), Canova and Hansen (1995), Nyblom and Harvey (2000)."""
