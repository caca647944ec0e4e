"""Arithmetic, random numbers and small linear algebra, vectorised across replications."""
