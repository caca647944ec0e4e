"""Statistics from other papers, written with the public names of cvgen alone."""
