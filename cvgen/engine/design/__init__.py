"""What is to be simulated: experiments, their grids and their cells."""
