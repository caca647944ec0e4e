"""Periodic integration: del Barrio Castro, Camarero and Tamarit (2013) and the tests they use."""
