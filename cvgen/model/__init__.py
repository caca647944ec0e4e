"""What a statistic, a process and a parameter are, and the errors."""
