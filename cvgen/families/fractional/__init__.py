"""Robinson's test of the orders of integration at the zero and the seasonal frequencies."""
